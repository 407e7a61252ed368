"""Clean latitude and longitude."""

import numpy as np

from processors.arrays import Field
from storage.errors import FormatError
from storage.readers.decoding import Variable, unpack
from storage.readers.frame import Frame


def swath_positions(frame: Frame) -> tuple[Field, Field]:
    """Longitude in -180..180. Fill, impossible values and runs of zeros all become NaN."""
    lat, lon = _image(frame.lat, frame), _image(frame.lon, frame)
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


def _image(variable: Variable, frame: Frame) -> Field:
    stored = np.asarray(variable[(0,) * (variable.ndim - 2) + (slice(None), slice(None))])
    first, second = variable.dimensions[-2:]
    transposed = first == frame.column_dimension or second == frame.row_dimension or stored.shape != frame.shape
    return unpack(variable, stored.T if transposed else stored)
