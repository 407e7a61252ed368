"""Clean latitude and longitude."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from processors.arrays import Field, as_field
from processors.kernels.strips import each_strip
from storage.errors import FormatError
from storage.netcdf.chunk_reading import read_whole
from storage.netcdf.decoding import Variable, attribute, fill_values, unpack
from storage.readers.frame import Frame


def swath_positions(frame: Frame) -> tuple[Field, Field]:
    """Longitude in -180..180. Fill, impossible values and runs of zeros all become NaN."""
    stored_lat, stored_lon = _stored_image(frame.lat, frame), _stored_image(frame.lon, frame)
    if _are_clean(frame.lat, stored_lat, 90) and _are_clean(frame.lon, stored_lon, 180):
        lat, lon = as_field(stored_lat), as_field(stored_lon)
        if not any(each_strip(lambda rows: ((lat[rows] == 0) & (lon[rows] == 0)).any(), lat.shape)):
            return lat, lon
    lat, lon = unpack(frame.lat, stored_lat), unpack(frame.lon, stored_lon)
    zero = (lat == 0) & (lon == 0)
    unknown = ~(np.abs(lat) <= 90) | ~((lon >= -180) & (lon <= 360))
    # One pixel may really lie at 0, 0; two cannot.
    if np.count_nonzero(zero) > 1:
        unknown |= zero
    lat[unknown] = lon[unknown] = np.nan
    lon[lon > 180] -= 360
    return lat, lon


def grid_axes(frame: Frame) -> tuple[Field, Field]:
    """In the file's order. Longitude runs on, without a jump, across the date line."""
    lat, lon = (unpack(axis, np.asarray(axis[:]), np.float64) for axis in (frame.lat, frame.lon))
    lon = np.unwrap(lon, period=360)
    for axis, variable in ((lat, frame.lat), (lon, frame.lon)):
        steps = np.diff(axis)
        if not np.isfinite(axis).all() or not ((steps > 0).all() or (steps < 0).all()):
            raise FormatError(f"{variable.name} has gaps or is not in order")
    if np.abs(lat).max() > 90.001 or np.abs(lon).max() > 720:
        raise FormatError(f"{frame.lat.name} and {frame.lon.name} are not in degrees")
    return lat, lon


def _stored_image(variable: Variable, frame: Frame) -> NDArray[Any]:
    is_one_image = variable.size == math.prod(frame.shape)
    stored = (read_whole(variable) if is_one_image else variable)[(0,) * (variable.ndim - 2) + np.s_[:, :]]
    first, second = variable.dimensions[-2:]
    transposed = first == frame.column_dimension or second == frame.row_dimension or stored.shape != frame.shape
    return np.asarray(stored.T if transposed else stored)


def _are_clean(variable: Variable, stored: NDArray[Any], limit: float) -> bool:
    """As they nearly always are: plain degrees, all within range."""
    if stored.dtype.kind != "f" or attribute(variable, "scale_factor", "add_offset") is not None:
        return False
    within_range = any(abs(fill) <= limit for fill in fill_values(variable))
    return not within_range and bool(-limit <= stored.min() and stored.max() <= limit)
