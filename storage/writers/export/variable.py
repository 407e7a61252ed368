"""One variable of a gridded product, ready to be read piece by piece."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from processors.arrays import Field, keep_where
from processors.geometry.axes import Axes
from storage.errors import FormatError, InputError
from storage.netcdf.container import open_netcdf, plain_netcdf
from storage.netcdf.decoding import Variable, all_variables, text_attribute, unpack
from storage.readers.cutouts import Cutout, spans_globe
from storage.readers.file_source import open_source
from storage.readers.geolocation import grid_axes
from storage.readers.layout import layout_of, time_variable
from storage.readers.options import ReadOptions
from storage.readers.quantities import find_field, to_kelvin
from storage.readers.source import Source
from storage.readers.times import decode_times
from storage.writers.export.raster import Measure

_SWATH = "is a swath, and only grids can be exported; `seafront grid` makes one of SST"


@dataclass(frozen=True)
class GriddedVariable:
    """A variable over the part of its grid that is worth reading."""

    measure: Measure
    axes: Axes
    times: Sequence[datetime | None]
    read: Callable[[Cutout], Field]
    """Gives the values of a cutout of `axes`, with NaN where there are none."""


def measure_of(name: str, attributes: Mapping[str, Any]) -> Measure:
    """Tell from its attributes what a variable's values are."""
    units, kind = str(attributes.get("units", "")), str(attributes.get("standard_name", name)).lower()
    is_flags = any(key in attributes for key in ("flag_values", "flag_masks"))
    is_direction = name == "grad_dir" or kind.endswith("direction")
    is_temperature = kind.endswith("temperature")
    long_name = str(attributes.get("long_name", name))
    return Measure(name, long_name, "K" if is_temperature else units, is_temperature, not (is_flags or is_direction))


@contextmanager
def variable_in(path: Path, wanted: str | None, options: ReadOptions, *, name: str) -> Iterator[GriddedVariable]:
    """Open one variable of a netCDF file. Its SST or chlorophyll, which is the default, is screened; others are not."""
    if wanted is not None:
        try:
            with plain_netcdf(path, options.max_file_bytes) as plain, _opened(plain) as dataset:
                variables = {variable.name.lower(): variable for variable in all_variables(dataset)}
                if not _is_the_quantity(wanted, variables):
                    yield _as_stored(dataset, variables, wanted)
                    return
        except FormatError as error:
            raise InputError(name, str(error)) from error
    with open_source(path, options, name=name) as source:
        yield _screened(source)


def _opened(path: Path) -> netCDF4.Dataset:
    try:
        return open_netcdf(path)
    except OSError as error:
        raise FormatError(f"the file is damaged ({error.strerror})") from error


def _is_the_quantity(wanted: str, variables: Mapping[str, Variable]) -> bool:
    try:
        return bool(find_field(variables, None)[0].name.lower() == wanted.lower())
    except FormatError:
        return False


def _screened(source: Source) -> GriddedVariable:
    if source.is_swath:
        raise FormatError(_SWATH)

    def read(cutout: Cutout) -> Field:
        scene = source.scene(_within(source.extent, cutout), with_reference=False)
        return keep_where(scene.usable if scene.filled is None else scene.usable | scene.filled, scene.values)

    measure = Measure(source.variable, "sea surface temperature", "K", is_temperature=True)
    if source.quantity != "sst":
        measure = Measure(source.variable, "chlorophyll", "mg m-3")
    times = [origin.start for origin in source.origins()]
    return GriddedVariable(measure, Axes(*source.positions(source.extent)), times, read)


def _as_stored(dataset: netCDF4.Dataset, variables: Mapping[str, Variable], wanted: str) -> GriddedVariable:
    images = {name: variable for name, variable in variables.items() if variable.ndim >= 2}
    if (field := images.get(wanted.lower())) is None:
        raise FormatError(f"has no image named {wanted}; it has {', '.join(each.name for each in images.values())}")
    layout = layout_of(field, variables)
    if layout.is_swath:
        raise FormatError(_SWATH)
    measure = measure_of(field.name, {name: text_attribute(field, name) for name in field.ncattrs()})

    def values(cutout: Cutout) -> Field:
        try:
            stored = unpack(field, layout.read(field, cutout))
        except (OSError, RuntimeError) as error:
            raise FormatError(f"the file is damaged ({error})") from error
        return to_kelvin(field, stored) if measure.is_temperature else stored

    (lat, lon), extent = grid_axes(layout), Cutout.whole(layout.shape)
    if spans_globe(lon):
        extent = layout.extent_on_globe(dataset, field)
    turns, columns = np.divmod(np.array(extent.columns), len(lon))
    axes = Axes(lat[extent.rows.start : extent.rows.stop], lon[columns] + 360 * turns * np.sign(lon[-1] - lon[0]))
    time = time_variable(field, variables)
    times = decode_times(time) if time is not None and time.size == layout.steps else [None] * layout.steps
    return GriddedVariable(measure, axes, times, lambda cutout: values(_within(extent, cutout)))


def _within(extent: Cutout, part: Cutout) -> Cutout:
    rows, columns = (slice(along.start, along.stop) for along in (part.rows, part.columns))
    return replace(part, rows=extent.rows[rows], columns=extent.columns[columns])
