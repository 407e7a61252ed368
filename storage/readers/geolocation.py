"""Read and clean the latitude and longitude of a swath or a grid."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from processors.arrays import Field, as_field
from processors.geometry.scan_direction import changes_along_rows, transposed_by_bow_tie, transposed_by_growth
from processors.geometry.strays import stray_positions
from processors.kernels.compiled import kernel
from processors.kernels.strips import each_strip
from storage.errors import FormatError
from storage.netcdf.decoding import Variable, attribute, fill_values, text_attribute, unpack
from storage.readers.layout import Layout
from storage.readers.units import linear
from storage.readers.wording import quoted


def swath_positions(layout: Layout) -> tuple[Field, Field]:
    """Read a swath's positions, with longitude in -180..180. Fill, impossible values and runs of zeros become NaN."""
    stored_lat, stored_lon = layout.read_positions(layout.lat), layout.read_positions(layout.lon)
    if _is_plain(layout.lat, stored_lat, 90) and _is_plain(layout.lon, stored_lon, 180):
        lat, lon = as_field(stored_lat), as_field(stored_lon)
        if not any(each_strip(lambda rows: _any_unusual(lat[rows].ravel(), lon[rows].ravel()), lat.shape)):
            return lat, lon
    lat, lon = _degrees(layout.lat, stored_lat, np.float32), _degrees(layout.lon, stored_lon, np.float32)
    zero = (lat == 0) & (lon == 0)
    unknown = ~(np.abs(lat) <= 90) | ~((lon >= -180) & (lon <= 360))
    # One pixel may really lie at 0, 0; two cannot.
    if np.count_nonzero(zero) > 1:
        unknown |= zero
    lat[unknown] = lon[unknown] = np.nan
    lon[lon > 180] -= 360
    return lat, lon


def as_scanned(
    lat: Field, lon: Field, *, named: bool, geostationary: bool, pixel_times: Callable[[], Field | None]
) -> tuple[Field, Field, bool, int]:
    """A swath's positions with its scans along the rows and no strays; whether they were turned; and how many strayed.

    A plain bow-tie always decides which way the scans run. Weaker signs count only if no dimension is `named` for them.
    """
    if geostationary:
        is_turned = not named and changes_along_rows(lat)
    elif (is_turned := transposed_by_bow_tie(lat, lon, beyond_doubt=named)) is None and not named:
        is_turned = None if (times := pixel_times()) is None else changes_along_rows(times)
        is_turned = transposed_by_growth(lat, lon) if is_turned is None else is_turned
    if is_turned:
        lat, lon = as_field(lat.T), as_field(lon.T)
    if (strays := stray_positions(lat, lon, geostationary=geostationary)) is not None:
        lat[strays] = lon[strays] = np.nan
    return lat, lon, bool(is_turned), 0 if strays is None else int(np.count_nonzero(strays))


def grid_axes(layout: Layout) -> tuple[Field, Field]:
    """Read a grid's axes in the file's order. Longitude runs on, without a jump, across the date line."""
    lat, lon = (_degrees(axis, np.asarray(axis[:]), np.float64) for axis in (layout.lat, layout.lon))
    lon = np.unwrap(lon, period=360)
    for axis, variable in ((lat, layout.lat), (lon, layout.lon)):
        steps = np.diff(axis)
        if not np.isfinite(axis).all() or not ((steps > 0).all() or (steps < 0).all()):
            raise FormatError(f"{variable.name} has gaps or is not in order")
    if np.abs(lat).max() > 90.001 or np.abs(lon).max() > 720:
        raise FormatError(f"{layout.lat.name} and {layout.lon.name} are not in degrees")
    return lat, lon


def _degrees(variable: Variable, stored: NDArray[Any], dtype: type[np.floating[Any]]) -> Field:
    values, factor = unpack(variable, stored, dtype), _degrees_per_unit(variable)
    if factor != 1:
        values *= factor
    return values


def _degrees_per_unit(variable: Variable) -> float:
    stated = text_attribute(variable, "units")
    if not stated or stated.lower().startswith("deg"):
        return 1
    if (found := linear(stated, "degree")) is None:
        raise FormatError(f"{variable.name} has units {quoted(stated)}, which is no known unit of angle")
    return found.factor


def _is_plain(variable: Variable, stored: NDArray[Any], limit: float) -> bool:
    """Whether positions are stored as degrees, with no fill that could pass for one, as they nearly always are."""
    if stored.dtype.kind != "f" or attribute(variable, "scale_factor", "add_offset") is not None:
        return False
    return _degrees_per_unit(variable) == 1 and not any(abs(fill) <= limit for fill in fill_values(variable))


@kernel
def _any_unusual(lat: Field, lon: Field) -> bool:
    usual = 0
    for at in range(len(lat)):
        usual += (abs(lat[at]) <= 90) & (abs(lon[at]) <= 180) & ((lat[at] != 0) | (lon[at] != 0))
    return usual < len(lat)
