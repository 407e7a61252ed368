"""Short distances on the Earth, right over the poles and the date line."""

import math
import warnings
from dataclasses import dataclass

import numpy as np

from processors.arrays import Field
from processors.kernels.compiled import inlined, kernel

F = np.float32

EARTH_RADIUS_KM = 6371.0
KM_PER_DEGREE = math.radians(EARTH_RADIUS_KM)


@dataclass(frozen=True)
class Spacing:
    """For each column of a swath, the typical distance to the next column and to the next row."""

    column_km: Field
    row_km: Field
    """Averaged over a whole scan, so it is the spacing once the bow-tie is undone."""


def pixel_spacing(lat: Field, lon: Field, rows_per_scan: int) -> Spacing:
    """Measure the spacing of a swath's pixels, from a sample of its rows."""
    rows = len(lat)
    stride = rows_per_scan if rows > rows_per_scan else min(1, rows - 1)
    located = np.flatnonzero(np.isfinite(lat[: rows - stride, :: max(1, lat.shape[1] // 200)]).any(axis=1))
    sample = located[:: max(1, len(located) // 30)]
    across = distance_km(lat[sample, :-1], lon[sample, :-1], lat[sample, 1:], lon[sample, 1:])
    along = distance_km(lat[sample], lon[sample], lat[sample + stride], lon[sample + stride])
    columns = lat.shape[1]
    return Spacing(_typical(across, columns), _typical(along / max(stride, 1), columns))


def distance_km(lat: Field, lon: Field, other_lat: Field, other_lon: Field) -> Field:
    """The great-circle distance between positions."""
    phi, other_phi = np.radians(lat, dtype=float), np.radians(other_lat, dtype=float)
    d_lambda = np.radians(other_lon, dtype=float) - np.radians(lon, dtype=float)
    haversine = np.sin((other_phi - phi) / 2) ** 2 + np.cos(phi) * np.cos(other_phi) * np.sin(d_lambda / 2) ** 2
    return np.asarray(2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.clip(haversine, 0, 1))))


def unit_vectors(lat: Field, lon: Field) -> Field:
    """Positions as vectors from the Earth's centre, along a new last axis."""
    phi, theta = np.radians(lat, dtype=float), np.radians(lon, dtype=float)
    return np.stack([np.cos(phi) * np.cos(theta), np.cos(phi) * np.sin(theta), np.sin(phi)], axis=-1)


def position_of(vectors: Field) -> tuple[Field, Field]:
    """The latitudes and longitudes that some vectors point to."""
    x, y, z = np.moveaxis(vectors, -1, 0)
    return np.degrees(np.arctan2(z, np.hypot(x, y))), np.degrees(np.arctan2(y, x))


def east_and_north(vectors: Field, places: Field) -> tuple[Field, Field]:
    """The parts of some vectors that point east and north, at places that are given as unit vectors."""
    (x, y, z), (across, along, up) = np.moveaxis(places, -1, 0), np.moveaxis(vectors, -1, 0)
    parallel = np.maximum(np.hypot(x, y), 1e-12)
    return (x * along - y * across) / parallel, up * parallel - z * (x * across + y * along) / parallel


def wrap_degrees(angle: Field) -> Field:
    """The same angle in [-180, 180)."""
    return np.asarray(angle - 360 * np.floor((angle + 180) / 360))


@kernel
def offset_km(sin_lat: float, cos_lat: float, d_lat: float, d_lon: float) -> tuple[float, float]:
    """East and north, in the plane tangent at a point, of a neighbour `d_lat`, `d_lon` degrees away."""
    d_phi = math.radians(d_lat)
    d_lambda = math.radians(d_lon - 360.0 * np.floor((d_lon + 180.0) * (1 / 360)))
    parallel = cos_lat * (1 - d_phi * d_phi / 2) - sin_lat * d_phi
    if abs(d_lambda) < 0.02:
        sine, versine = d_lambda, d_lambda * d_lambda / 2
    else:
        sine, versine = math.sin(d_lambda), 1 - math.cos(d_lambda)
    return EARTH_RADIUS_KM * parallel * sine, EARTH_RADIUS_KM * (d_phi + sin_lat * parallel * versine)


@inlined
def sine_and_cosine(degrees: F) -> tuple[F, F]:
    """The sine and cosine of an angle within 90 degrees of zero, to float32's precision.

    Unlike the library's, a loop over these is vectorised.
    """
    return _sine(degrees), _sine(F(90) - abs(degrees))


@inlined
def vector_offset_km(sin_lat: F, cos_lat: F, d_lat: F, d_lon: F) -> tuple[F, F]:
    """`offset_km` in float32 and without a branch, for loops over whole rows."""
    d_phi = d_lat * F(math.pi / 180)
    half_sine, half_cosine = sine_and_cosine((d_lon - F(360) * np.rint(d_lon * F(1 / 360))) * F(0.5))
    parallel = F(2) * half_sine * (cos_lat * (F(1) - d_phi * d_phi * F(0.5)) - sin_lat * d_phi)
    return F(EARTH_RADIUS_KM) * parallel * half_cosine, F(EARTH_RADIUS_KM) * (d_phi + sin_lat * parallel * half_sine)


@inlined
def _sine(degrees: F) -> F:
    x = degrees * F(math.pi / 180)
    s = x * x
    return x + x * s * (F(-0.1666665709) + s * (F(0.008333017292) + s * (F(-0.0001980661520) + s * F(2.600054768e-6))))


def _typical(distances_km: Field, columns: int) -> Field:
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # columns with no position
        medians = np.nanmedian(distances_km, axis=0)
    known = np.flatnonzero(medians > 0)
    if not known.size:
        return np.ones(columns)
    return np.asarray(np.interp(np.arange(columns), known, medians[known]))
