"""A turbulent sea: a front, eddies and coastal upwelling, stirred by a random incompressible flow."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from processors.arrays import Field, Mask, as_field
from seafront.simulator.plane import Plane

_STIRRING_KM, _STIRRING_STEPS = 22.0, 10
_KM2_PER_EDDY = 200.0**2


@dataclass(frozen=True)
class Sea:
    """The true SST of a simulated sea, with its reference SST and its land."""

    plane: Plane
    sst: Field
    reference: Field
    """What a coarse analysis knows: the large scales, and only a hint of the eddies and the upwelling."""
    land: Mask


def make_sea(plane: Plane, rng: np.random.Generator, *, coast: bool = True) -> Sea:
    """Make a random sea on a plane. With `coast`, the real shoreline is there, and cold water wells up along it."""
    land = plane.real_land() if coast else np.zeros((plane.cells, plane.cells), bool)
    north_km, east_km = np.indices(land.shape) * plane.cell_km - plane.size_km / 2
    meander_km = 35 * plane.noise(rng, longest_km=400, shortest_km=200, slope=2)
    large = 289.5 - 0.003 * north_km - 1.2 * np.tanh((north_km + meander_km) / 5)
    small = _eddies(north_km, east_km, plane, rng) + _upwelling(land, plane, rng)
    small += 0.2 * plane.noise(rng, longest_km=120, shortest_km=15, slope=2)

    departure = _departure_points(plane, rng)
    fine = _fine_structure(large + small, plane, rng)
    sst = ndimage.map_coordinates(large + small + fine, departure, order=1, mode="mirror")
    reference = ndimage.gaussian_filter(large + 0.25 * small, 25 / plane.cell_km, truncate=2.5)
    return Sea(plane, as_field(sst), as_field(reference), land)


def _eddies(north_km: Field, east_km: Field, plane: Plane, rng: np.random.Generator) -> Field:
    anomaly = np.zeros_like(north_km)
    for _ in range(max(1, round(plane.size_km**2 / _KM2_PER_EDDY))):
        centre = rng.uniform(-0.45, 0.45, 2) * plane.size_km
        radius_km, rim_km = rng.uniform(15, 45), rng.uniform(3, 9)
        strength_k = rng.uniform(-4.2, -2.2) if rng.random() < 0.75 else rng.uniform(1, 2)
        distance_km = np.hypot(north_km - centre[0], east_km - centre[1])
        eddy = strength_k * (1 - np.tanh((distance_km - radius_km) / rim_km)) / 2
        anomaly = np.where(np.abs(eddy) > np.abs(anomaly), eddy, anomaly)
    return anomaly


def _upwelling(land: Mask, plane: Plane, rng: np.random.Generator) -> Field:
    if not land.any():
        return np.zeros(land.shape)
    offshore_km = ndimage.distance_transform_edt(~land) * plane.cell_km
    width_km = 42 + 14 * plane.noise(rng, longest_km=200, shortest_km=80, slope=2)
    return np.asarray(-1.4 * (1 - np.tanh((offshore_km - width_km) / 6)) - 1.5 * np.exp(-offshore_km / 25))


def _fine_structure(sst: Field, plane: Plane, rng: np.random.Generator) -> Field:
    """Small patches with sharp rims, strongest near the fronts of `sst`. Stirring draws them out into filaments.

    The sizes are fitted to real files, which `benchmarks.validate_sea` compares with the result.
    """
    slope_k_km = np.hypot(*np.gradient(sst, plane.cell_km))
    nearby_slope_k_km = ndimage.gaussian_filter(slope_k_km, 12 / plane.cell_km, truncate=2.5)
    patches = plane.noise(rng, longest_km=35, shortest_km=2.5, slope=1.7)
    return np.asarray(np.minimum(0.04 + 4 * nearby_slope_k_km, 0.35) * (np.tanh(3 * patches) + 0.3 * patches))


def _departure_points(plane: Plane, rng: np.random.Generator) -> Field:
    """Where each cell's water came from. Stirring draws smooth rims out into filaments and sharp fronts."""
    stream = plane.noise(rng, longest_km=150, shortest_km=30, slope=3)
    along_rows, along_columns = np.gradient(stream)
    velocity = np.stack([along_columns, -along_rows])
    velocity *= _STIRRING_KM / _STIRRING_STEPS / plane.cell_km / np.sqrt(np.mean(velocity**2) * 2)
    points = np.indices(stream.shape).astype(np.float32)
    for _ in range(_STIRRING_STEPS):
        points -= [ndimage.map_coordinates(part, points, order=1, mode="grid-wrap") for part in velocity]
    return points
