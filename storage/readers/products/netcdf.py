"""Read a product's netCDF file, or any other that Seafront can read."""

from abc import abstractmethod
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from processors.arrays import Field, Indices, keep_where
from processors.geometry.axes import Axes
from processors.geometry.footprint import Bounds
from processors.geometry.map_pixels import MAX_SIDE_PX, MapPixels, map_pixels
from processors.scene import Scene
from storage.errors import FormatError, InputError
from storage.netcdf.container import open_netcdf, plain_netcdf, reporting_damage
from storage.netcdf.decoding import Variable, all_variables, text_attribute, unpack
from storage.readers.cutouts import Cutout, spans_globe
from storage.readers.file_source import open_source, open_stored
from storage.readers.geolocation import grid_axes
from storage.readers.layout import layout_of, time_variable
from storage.readers.options import ReadOptions
from storage.readers.products.reader import MEASURED, VALUE, Pixels, ProductReader, in_blocks, is_temperature, resampled
from storage.readers.quantities import find_field, to_kelvin
from storage.readers.source import Source
from storage.readers.times import decode_times
from storage.volumes.volume import Volume

_BLOCK_SIDE = 2000
_SWATH = "is a swath, and only grids can be exported; `seafront grid` makes one of SST"


def reader_of(source: Source, region: Bounds | None = None, max_side_px: int = MAX_SIDE_PX) -> ProductReader:
    """The reader of an open file. A swath is laid on regular cells, over a region or else over its data."""
    return _SwathReader(source, region, max_side_px) if source.is_swath else _GridReader(source, screened=False)


@contextmanager
def open_product(
    volume: Volume, key: str, max_side_px: int = MAX_SIDE_PX, *, max_pixels: int = ReadOptions.max_pixels
) -> Iterator[ProductReader]:
    """Open a product's file in a store."""
    with open_stored(volume, key, ReadOptions(max_pixels=max_pixels)) as source:
        yield reader_of(source, None, max_side_px)


@contextmanager
def open_grid(
    path: Path, wanted: str | None, options: ReadOptions, *, name: str
) -> Iterator[tuple[ProductReader, str]]:
    """Open a gridded file for one variable, and yield the name by which to read it.

    The SST or chlorophyll, which is the default, has its cloud and land masked. Other variables are read as stored.
    """
    if wanted not in (None, MEASURED):
        try:
            with plain_netcdf(path, options.max_file_bytes) as plain, _opened(plain) as dataset:
                variables = {variable.name.lower(): variable for variable in all_variables(dataset)}
                if not _is_the_quantity(wanted, variables):
                    yield _PlainReader(dataset, variables, wanted), wanted.lower()
                    return
        except FormatError as error:
            raise InputError(name, str(error)) from error
    with open_source(path, options, name=name) as source:
        if source.is_swath:
            raise FormatError(_SWATH)
        reader = _GridReader(source, screened=True)
        # Beside an estimate, the SST's own variable is the measurement.
        is_measured = wanted == MEASURED or (
            wanted and reader.kind(VALUE) == "estimate" and reader.stored_name(MEASURED) == source.variable
        )
        yield reader, MEASURED if is_measured else VALUE


class _SwathReader(ProductReader):
    """A swath, laid on regular cells."""

    def __init__(self, source: Source, region: Bounds | None, max_side_px: int) -> None:
        self._source, self.field, self.quantity = source, source.variable, source.quantity
        self.origins = source.origins()
        self.times = [origin.start for origin in self.origins]
        self._region, self._max_side_px = region, max_side_px

    @cached_property
    def _scene(self) -> Scene:
        return self._source.scene(replace(self._source.extent, step=self._source.steps - 1), with_reference=False)

    @cached_property
    def _pixels(self) -> MapPixels:
        return map_pixels(self._scene, self._region, max_side_px=self._max_side_px)

    @cached_property
    def axes(self) -> Axes:
        return Axes.dividing(self._pixels.bounds, self._pixels.source.shape)

    @property
    def names(self) -> Collection[str]:
        return self._source.names

    def pixels(self, names: Sequence[str], step: int = -1) -> Iterator[Pixels]:
        stored = {name: found for name in names if (found := self.stored_name(name))}
        for block in self._source.blocks(step % len(self.times)):
            images = {name: self._source.read(found, block.cutout) for name, found in stored.items()}
            yield Pixels(*self._source.positions(block.cutout), images)

    def _read(self, stored: str, at: Axes, step: int) -> Field:
        if stored == self.field and step == self._source.steps - 1:
            image = self._pixels.paint(self._scene.values)
        else:
            image = self._pixels.paint(self._source.read(stored, replace(self._source.extent, step=step)))
        return image if at is self.axes else resampled(image, self.axes, at)


class _BlockReader(ProductReader):
    """A grid, of which only the blocks that are asked for are read."""

    _extent: Cutout
    """Where its `axes` lie in the file."""

    @abstractmethod
    def _cutout(self, stored: str, cutout: Cutout) -> Field: ...

    def _read(self, stored: str, at: Axes, step: int) -> Field:
        def read(rows: Indices, columns: Indices) -> Field:
            top, left = int(rows.min()), int(columns.min())
            cutout = Cutout(
                self._extent.rows[top : rows.max() + 1], self._extent.columns[left : columns.max() + 1], step
            )
            return np.asarray(self._cutout(stored, cutout)[rows[:, None] - top, columns - left])

        return in_blocks(*self.axes.nearest(at), _BLOCK_SIDE, read)


class _GridReader(_BlockReader):
    """A grid of SST or chlorophyll. If it is `screened`, that quantity is empty under cloud and on land."""

    def __init__(self, source: Source, *, screened: bool) -> None:
        self._source, self._extent, self._screened = source, source.extent, screened
        self.field, self.quantity = source.variable, source.quantity
        self.origins = source.origins()
        self.times = [origin.start for origin in self.origins]

    @cached_property
    def axes(self) -> Axes:
        return Axes(*self._source.positions(self._extent))

    @property
    def is_analysis(self) -> bool:
        return self._source.origin().analysis

    @property
    def names(self) -> Collection[str]:
        return self._source.names

    def _cutout(self, stored: str, cutout: Cutout) -> Field:
        if stored != self.field:
            return self._source.read(stored, cutout)
        if not self._screened:
            return self._source.values(cutout)
        scene = self._source.scene(cutout, with_reference=False)
        return keep_where(scene.usable if scene.filled is None else scene.usable | scene.filled, scene.values)


class _PlainReader(_BlockReader):
    """The variables that share the cells of a `wanted` one. The file need hold no SST, and no time."""

    def __init__(self, dataset: netCDF4.Dataset, variables: Mapping[str, Variable], wanted: str) -> None:
        images = {name: variable for name, variable in variables.items() if variable.ndim >= 2}
        if (field := images.get(wanted.lower())) is None:
            raise FormatError(f"has no image named {wanted}; it has {', '.join(each.name for each in images.values())}")
        self._layout = layout = layout_of(field, variables)
        if layout.is_swath:
            raise FormatError(_SWATH)
        self._images = {name: variable for name, variable in images.items() if layout.fits(variable)}
        (lat, lon), extent = grid_axes(layout), Cutout.whole(layout.shape)
        self._extent = extent = layout.extent_on_globe(dataset, field) if spans_globe(lon) else extent
        turns, columns = np.divmod(np.array(extent.columns), len(lon))
        self._axes = Axes(lat[list(extent.rows)], lon[columns] + 360 * turns * np.sign(lon[-1] - lon[0]))
        time = time_variable(field, variables)
        self.times = decode_times(time) if time is not None and time.size == layout.steps else [None] * layout.steps

    @property
    def axes(self) -> Axes:
        return self._axes

    def stored_name(self, name: str) -> str | None:
        return name if name in self._images else super().stored_name(name)

    def attributes(self, name: str) -> Mapping[str, Any]:
        variable = self._images[name]
        return {"name": variable.name} | {key: text_attribute(variable, key) for key in variable.ncattrs()}

    @property
    def names(self) -> Collection[str]:
        return self._images

    def _cutout(self, stored: str, cutout: Cutout) -> Field:
        variable = self._images[stored]
        with reporting_damage():
            values = unpack(variable, self._layout.read(variable, cutout))
        return to_kelvin(variable, values) if is_temperature(stored, self.attributes(stored)) else values


def _is_the_quantity(wanted: str, variables: Mapping[str, Variable]) -> bool:
    try:
        return bool(find_field(variables, None)[0].name.lower() == wanted.lower())
    except FormatError:
        return False


@reporting_damage()
def _opened(path: Path) -> netCDF4.Dataset:
    return open_netcdf(path)
