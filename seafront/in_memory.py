"""Restore and find fronts on xarray objects, with no file in between.

An object is read by the same rules as a file, so it gives the same result. One that cannot be used raises `InputError`.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Literal

import numpy as np
import xarray
from numpy.typing import NDArray

from processors.geometry.tiles import SST
from seafront.products import front_files
from seafront.products.masked import masking_of
from seafront.settings.model import Settings
from storage.errors import FormatError, InputError
from storage.netcdf.variables import MASK_VARIABLES, Spec
from storage.readers.file_source import FileSource
from storage.readers.labelled import labelled_source
from storage.readers.layout import Layout
from storage.writers.held import HeldProduct, attributes_of_values

_NAME = "xarray object"
_ANY_TIME = {"time_coverage_start": "2000-01-01T00:00:00Z"}


def restore(swath: xarray.Dataset | xarray.DataArray, *, settings: Settings | None = None) -> xarray.Dataset:
    """Run the SST Pattern Test on a swath, and return it with `clear_sky`, `spt_restored` and the rest added."""
    settings, dataset = settings or Settings(), _as_dataset(swath)
    with _reading(dataset, settings) as source:
        _, _, images, attributes = masking_of(source, settings)
    added = {}
    for name, image in images.items():
        values = image if image.dtype.kind == "f" else image.astype(np.int8)
        added[name] = _beside(dataset[source.field_name], source.layout, values[None], MASK_VARIABLES[name])
    return dataset.assign(added).assign_attrs(attributes)


def find_fronts(
    field: xarray.Dataset | xarray.DataArray,
    *,
    method: Literal["boasnra", "mmf"] = "boasnra",
    settings: Settings | None = None,
) -> xarray.Dataset:
    """Find the SST or chlorophyll fronts of a swath or a grid, at each of its times.

    The result has the variables of a fronts file, on the input's own dimensions and coordinates, whatever the `area`.
    """
    if method not in ("boasnra", "mmf"):
        raise ValueError(f"unknown method {method!r}; choose boasnra or mmf")
    settings, dataset, held = settings or Settings(), _as_dataset(field), HeldProduct()
    with _reading(dataset, settings) as source:
        is_timeless = _is_timeless(source)
    with _reading(dataset.assign_attrs(_ANY_TIME) if is_timeless else dataset, settings) as source:
        front_files.find_fronts(source, held, None, settings.model_copy(update={"area": None}), method=method)
    like, variables = dataset[source.field_name], {}
    rows, columns = np.ix_(source.extent.rows, np.array(source.extent.columns) % source.shape[1])
    for name, spec in held.variables.items():
        values = np.full((source.steps, *source.shape), np.nan, np.float32)
        values[:, rows, columns] = spec.unpack(held.images.pop(name))
        variables[name] = _beside(like, source.layout, values, spec)
    positions = {name: dataset[name].variable for name in (source.layout.lat.name, source.layout.lon.name)}
    attributes = {key: value for key, value in held.attributes.items() if not (is_timeless and "time_cov" in key)}
    return xarray.Dataset(variables, like.coords, attributes).assign_coords(positions)


def _as_dataset(given: xarray.Dataset | xarray.DataArray) -> xarray.Dataset:
    if isinstance(given, xarray.DataArray):
        return given.to_dataset(name=given.name or SST)
    if not isinstance(given, xarray.Dataset):
        raise TypeError(f"expected an xarray Dataset or DataArray, not {type(given).__name__}")
    return given


@contextmanager
def _reading(dataset: xarray.Dataset, settings: Settings) -> Iterator[FileSource]:
    try:
        yield labelled_source(dataset, _NAME, settings.read)
    except FormatError as error:
        raise InputError(_NAME, str(error)) from error


def _is_timeless(source: FileSource) -> bool:
    """Fronts do not depend on the time, so a bare array need not give one."""
    try:
        source.origin()
    except FormatError:
        return True
    return False


def _beside(field: xarray.DataArray, layout: Layout, images: NDArray[Any], spec: Spec) -> xarray.Variable:
    """Images of (times, rows, columns), with the dimensions of a field and in its order."""
    image = (layout.row_dimension, layout.column_dimension)
    others = [name for name in field.dims if name not in image]
    shape = (*(field.sizes[name] for name in others), *images.shape[1:])
    return xarray.Variable((*others, *image), images.reshape(shape), attributes_of_values(spec)).transpose(*field.dims)
