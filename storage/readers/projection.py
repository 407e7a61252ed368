"""Positions from a CF grid mapping: a geostationary imager's scan angles, or the axes of any other projection."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from processors.arrays import Field
from processors.geometry.sphere import EARTH_RADIUS_KM
from processors.kernels.packed_image import PackedImage
from processors.kernels.strips import each_strip, in_strips
from storage.errors import FormatError
from storage.netcdf.decoding import Variable, attribute, numbers_in, text_attribute, unpack
from storage.readers.names import key_of
from storage.readers.units import linear
from storage.readers.wording import quoted

_WKT = ("crs_wkt", "spatial_ref")
_ORBIT_HEIGHTS_M = (3.5e7, 3.65e7)
_ZENITH_STEP, _NO_ZENITH = 0.5, 255


def grid_mapping(field: Variable, variables: Mapping[str, Variable]) -> "Variable | None":
    """The variable that describes a field's coordinate system. Tools often lose the attribute that names it."""
    named = key_of(text_attribute(field, "grid_mapping").partition(":")[0], variables)
    candidates = [variables[named]] if named else variables.values()
    return next((each for each in candidates if text_attribute(each, "grid_mapping_name", *_WKT)), None)


def is_geographic(mapping: Variable) -> bool:
    name = text_attribute(mapping, "grid_mapping_name")
    return name == "latitude_longitude" if name else text_attribute(mapping, *_WKT).upper().startswith("GEO")


def is_geostationary(mapping: "Variable | None") -> bool:
    return mapping is not None and "geostationary" in text_attribute(mapping, "grid_mapping_name", *_WKT).lower()


def projected_positions(mapping: Variable, y: Variable, x: Variable, *, usual_sweep: str) -> tuple[Field, Field]:
    """The latitude and longitude of each pixel, with `y` down the rows. Those in space are NaN."""
    import pyproj  # slow to import, and most files have their positions

    parameters = _parameters(mapping, usual_sweep)
    try:
        crs = pyproj.CRS.from_cf(parameters)
        ground = crs.source_crs if crs.is_geographic and crs.is_derived else crs.geodetic_crs
        transformer = pyproj.Transformer.from_crs(crs, ground, always_xy=True)
        height_m = float(crs.to_cf()["perspective_point_height"]) if is_geostationary(mapping) else None
    except (pyproj.exceptions.ProjError, KeyError, ValueError, TypeError) as error:
        cause = f"it has no {error.args[0]}" if isinstance(error, KeyError) else "it describes no known projection"
        raise FormatError(f"cannot use the grid mapping {mapping.name}: {cause}") from error
    if height_m and not _ORBIT_HEIGHTS_M[0] < height_m < _ORBIT_HEIGHTS_M[1]:
        raise FormatError(f"{mapping.name}:perspective_point_height is {height_m:g}, not the metres of that orbit")
    north, east = (_axis(axis, "degree" if crs.is_geographic else "m", height_m) for axis in (y, x))
    lat, lon = (np.empty((len(north), len(east)), np.float32) for _ in range(2))

    def project(rows: slice) -> None:
        lam, phi = transformer.transform(*np.meshgrid(east, north[rows]))
        on_earth = np.isfinite(phi) & np.isfinite(lam)
        lat[rows], lon[rows] = np.where(on_earth, phi, np.nan), np.where(on_earth, lam, np.nan)

    each_strip(project, lat.shape)
    return lat, lon


def zenith_angles(mapping: Variable, lat: Field, lon: Field) -> PackedImage:
    """The angle at which a geostationary imager sees each pixel, in degrees."""
    below = numbers_in(attribute(mapping, "longitude_of_projection_origin")) or [np.nan]

    def codes(lat: Field, lon: Field) -> Any:
        cosine = np.cos(np.radians(lat)) * np.cos(np.radians(lon - float(below[0])))
        zenith = np.degrees(np.arctan2(np.sqrt(1 - cosine**2), cosine - EARTH_RADIUS_KM / 42164))
        return np.nan_to_num(np.rint(zenith / _ZENITH_STEP), nan=_NO_ZENITH).clip(0, _NO_ZENITH).astype(np.uint8)

    table = np.append(np.arange(_NO_ZENITH) * _ZENITH_STEP, np.nan).astype(np.float32)
    return PackedImage(in_strips(codes, lat, lon), table)


def _parameters(mapping: Variable, usual_sweep: str) -> dict[str, Any]:
    given = {name: mapping.getncattr(name) for name in mapping.ncattrs()}
    parameters = {
        name: value if isinstance(value, str) else np.asarray(value).tolist() for name, value in given.items()
    }
    if is_geostationary(mapping) and "fixed_angle_axis" not in parameters:
        parameters.setdefault("sweep_angle_axis", usual_sweep)
    if parameters.keys() >= {"semi_major_axis", "semi_minor_axis"}:
        # With these named as unknown, PROJ spends half a second searching its database for them.
        parameters = {"horizontal_datum_name": "unknown", "longitude_of_prime_meridian": 0.0} | parameters
    return parameters


def _axis(variable: Variable, wanted: str, height_m: float | None) -> Field:
    """An axis in the projection's own unit. A scan angle is multiplied by the satellite's height."""
    values, stated = unpack(variable, np.asarray(variable[:]), np.float64), text_attribute(variable, "units")
    if not np.isfinite(values).all():
        raise FormatError(f"{variable.name} has gaps")
    if height_m and (angle := linear(stated or "rad", "rad")) and (stated or np.abs(values).max() < 1):
        values = values * angle.factor * height_m
    elif length := linear(stated or wanted, wanted):
        values = values * length.factor
    else:
        raise FormatError(f"{variable.name} has units {quoted(stated)}, which is no known unit of a projection's axis")
    step_m = abs(values[-1] - values[0]) / max(1, len(values) - 1)
    if height_m and len(values) > 1 and not 100 < step_m < 1e6:
        raise FormatError(f"{variable.name} has units {quoted(stated)}, but its pixels are then {step_m:.3g} m wide")
    return values
