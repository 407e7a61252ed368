"""Define coordinates and variables in a netCDF file, from the table."""

from collections.abc import Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from processors.arrays import Field
from processors.geometry.tiles import TILE_CELLS
from storage.netcdf.container import open_netcdf
from storage.netcdf.decoding import Variable
from storage.netcdf.variables import COORDINATES, TIME_EPOCH_S, Spec

_AXES = {"time": "T", "lat": "Y", "lon": "X"}


def create(path: Path) -> netCDF4.Dataset:
    """Create an empty netCDF-4 file."""
    return open_netcdf(path, "w")


def define_time(
    dataset: netCDF4.Dataset, times: Sequence[datetime], *, scalar: bool = False, unlimited: bool = False
) -> None:
    """Define and write the time coordinate, in whole seconds. `ncrcat` joins files only along an `unlimited` one."""
    if not scalar:
        dataset.createDimension("time", None if unlimited else len(times))
    seconds = np.array([round(time.timestamp()) - TIME_EPOCH_S for time in times])
    dtype = "i4" if np.abs(seconds).max() < 2**31 - 1 else "f8"
    variable = dataset.createVariable("time", dtype, () if scalar else ("time",))
    variable.setncatts(COORDINATES["time"] | {"axis": "T"})
    variable[...] = seconds[0] if scalar else seconds


def define_positions(
    dataset: netCDF4.Dataset, lat: Field, lon: Field, *, axis_type: np.dtype[Any] | str = "f4"
) -> tuple[str, str]:
    """Define latitude and longitude, and return the names of the row and column dimensions.

    A grid's axes are written too. A swath's positions are images, and are left for the caller to write.
    """
    if lat.ndim == 2:
        for dimension, size in zip(("nj", "ni"), lat.shape, strict=True):
            dataset.createDimension(dimension, size)
    for name, values in (("lat", lat), ("lon", lon)):
        if values.ndim == 1:
            put_array(dataset, name, (name,), values.astype(axis_type), axis=_AXES[name], **COORDINATES[name])
        else:
            define(dataset, name, Spec("f4", name, content="coordinate"), ("nj", "ni")).setncatts(COORDINATES[name])
    return ("nj", "ni") if lat.ndim == 2 else ("lat", "lon")


def define(
    dataset: netCDF4.Dataset, name: str, spec: Spec, dimensions: tuple[str, ...], *, fill: bool = True
) -> Variable:
    """Define a compressed variable that takes packed values. Chunks that are never written take no space."""
    sizes = [len(dataset.dimensions[dimension]) for dimension in dimensions]
    chunks = [1] * (len(sizes) - 2) + [min(size, TILE_CELLS) for size in sizes[-2:]]
    variable = dataset.createVariable(
        name, spec.dtype, dimensions, compression="zlib", complevel=1, shuffle=True, chunksizes=chunks,
        fill_value=spec.fill if fill else None,
    )  # fmt: skip
    variable.set_auto_maskandscale(False)
    variable.setncatts(spec.attributes())
    if dataset.data_model.startswith("NETCDF4"):
        # Each chunk is written once, so a cache would only hold memory.
        variable.set_var_chunk_cache(size=1 << 20)
    return variable


def put_array(group: netCDF4.Dataset, name: str, dimensions: tuple[str, ...], values: Any, **attributes: str) -> None:
    """Write an array as it is, with any of its dimensions that the group lacks."""
    for dimension, size in zip(dimensions, values.shape, strict=True):
        if dimension not in group.dimensions:
            group.createDimension(dimension, size)
    variable = group.createVariable(name, values.dtype, dimensions)
    variable.setncatts(attributes)
    if values.size:
        variable[...] = values
