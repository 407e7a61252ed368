"""Read and clean the latitude and longitude of a swath or a grid."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from processors.arrays import Field, as_field
from processors.kernels.strips import each_strip
from storage.errors import FormatError
from storage.netcdf.chunk_reading import read_whole
from storage.netcdf.decoding import Variable, attribute, fill_values, unpack
from storage.readers.layout import Layout


def swath_positions(layout: Layout) -> tuple[Field, Field]:
    """Read a swath's positions, with longitude in -180..180. Fill, impossible values and runs of zeros become NaN."""
    stored_lat, stored_lon = _stored_image(layout.lat, layout), _stored_image(layout.lon, layout)
    if _are_clean(layout.lat, stored_lat, 90) and _are_clean(layout.lon, stored_lon, 180):
        lat, lon = as_field(stored_lat), as_field(stored_lon)
        if not any(each_strip(lambda rows: ((lat[rows] == 0) & (lon[rows] == 0)).any(), lat.shape)):
            return lat, lon
    lat, lon = unpack(layout.lat, stored_lat), unpack(layout.lon, stored_lon)
    zero = (lat == 0) & (lon == 0)
    unknown = ~(np.abs(lat) <= 90) | ~((lon >= -180) & (lon <= 360))
    # One pixel may really lie at 0, 0; two cannot.
    if np.count_nonzero(zero) > 1:
        unknown |= zero
    lat[unknown] = lon[unknown] = np.nan
    lon[lon > 180] -= 360
    return lat, lon


def grid_axes(layout: Layout) -> tuple[Field, Field]:
    """Read a grid's axes in the file's order. Longitude runs on, without a jump, across the date line."""
    lat, lon = (unpack(axis, np.asarray(axis[:]), np.float64) for axis in (layout.lat, layout.lon))
    lon = np.unwrap(lon, period=360)
    for axis, variable in ((lat, layout.lat), (lon, layout.lon)):
        steps = np.diff(axis)
        if not np.isfinite(axis).all() or not ((steps > 0).all() or (steps < 0).all()):
            raise FormatError(f"{variable.name} has gaps or is not in order")
    if np.abs(lat).max() > 90.001 or np.abs(lon).max() > 720:
        raise FormatError(f"{layout.lat.name} and {layout.lon.name} are not in degrees")
    return lat, lon


def _stored_image(variable: Variable, layout: Layout) -> NDArray[Any]:
    is_one_image = variable.size == math.prod(layout.shape)
    stored = (read_whole(variable) if is_one_image else variable)[(0,) * (variable.ndim - 2) + np.s_[:, :]]
    first, second = variable.dimensions[-2:]
    transposed = first == layout.column_dimension or second == layout.row_dimension or stored.shape != layout.shape
    return np.asarray(stored.T if transposed else stored)


def _are_clean(variable: Variable, stored: NDArray[Any], limit: float) -> bool:
    """Whether positions are plain degrees and all within range, as they nearly always are."""
    if stored.dtype.kind != "f" or attribute(variable, "scale_factor", "add_offset") is not None:
        return False
    within_range = any(abs(fill) <= limit for fill in fill_values(variable))
    return not within_range and bool(-limit <= stored.min() and stored.max() <= limit)
