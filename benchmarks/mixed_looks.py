"""Gridded looks at a drifting sea, which differ as real ones do: in blur, bias, noise, time and leaked cloud."""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

import numpy as np
from scipy import ndimage

from processors.arrays import Field, Mask, as_field
from processors.geometry.sphere import EARTH_RADIUS_KM
from processors.geometry.tiles import SST, Box, Patch
from processors.kernels.neighbourhood import erode
from processors.l3s.looks import Look
from processors.scene import Origin
from seafront.simulator.plane import Plane
from seafront.simulator.sea import make_sea

MIDNIGHT = datetime(2026, 4, 23, tzinfo=UTC)
PLANE = Plane(0, 0, cells=300, cell_km=2.2)
_BOX = Box(4350, 8850, PLANE.cells, PLANE.cells)
# Platform, sensor, local hour, and the pixel at nadir in km.
_POLAR = (
    ("MetOpB", "AVHRR", -2.5, 1.1), ("MetOpC", "AVHRR", -1.8, 1.1), ("Terra", "MODIS", -1.3, 1.0),
    ("N20", "VIIRS", 0.9, 0.75), ("NPP", "VIIRS", 1.7, 0.75), ("Aqua", "MODIS", 2.1, 1.0), ("N21", "VIIRS", 2.5, 0.75),
)  # fmt: skip
_ORBIT_KM, _SWATH_EDGE_DEGREES = 800.0, 68.0
_SHARP_PIXEL_KM, _LEAK_K = 1.6, 0.1


@dataclass(frozen=True, kw_only=True)
class Mix:
    """What sees the sea on a night."""

    polar: int = 4
    geostationary: int = 0
    """Hourly looks of one imager."""
    microwave: int = 0
    sea_km_h: float = 1.0
    extra_blur: float = 1.0
    """How many times wider the pixels are than their sensor and view angle would have them."""
    leak_share: float = 0.15
    """Of the clear cells. A leak fades in from nothing, so many of these are cooled by very little."""


@dataclass(frozen=True, eq=False)
class MixedNight:
    """The looks of one night, with the truth."""

    looks: list[Look]
    midnight_sst: Field
    flow_cells_h: Field
    clean: Mask
    """Where some infrared look is clear and has no leak."""
    sharp: Mask
    """Where such a look, with pixels well under a cell, has all that a gradient needs."""
    leaked: Mask

    def drifted(self, at_midnight: Field, hours: Field) -> Field:
        """A property of the water at a time after midnight, which may differ from cell to cell."""
        return _drifted(at_midnight, self.flow_cells_h, hours)


def simulate_mixed_night(seed: int, mix: Mix) -> MixedNight:
    """Simulate one night. Its infrared looks are 55% clear, under one sky that blows past and changes."""
    rng = np.random.default_rng(seed)
    sea, sky = make_sea(PLANE, rng, coast=False).sst, _Sky(rng)
    stream = PLANE.noise(rng, longest_km=500, shortest_km=150, slope=3)
    flow = np.stack([np.gradient(stream, axis=1), -np.gradient(stream, axis=0)])
    flow *= mix.sea_km_h / PLANE.cell_km / np.sqrt(2 * np.mean(flow**2))
    views = [_polar(index, rng) for index in rng.permutation(len(_POLAR))[: mix.polar]]
    views += _geostationary(mix.geostationary, rng) + [_microwave(index, rng) for index in range(mix.microwave)]
    looks, (clean, sharp, leaked) = [], np.zeros((3, *sea.shape), bool)
    for view in views:
        sst = _blurred(_drifted(sea, flow, view.hours), view.pixel_km * mix.extra_blur) + view.error_k
        if view.sensor == "AMSR2":
            seen = PLANE.noise(rng, longest_km=300, shortest_km=60, slope=2) < 1.3  # no rain
        else:
            seen, cooling_k = sky.at(view.hours, mix.leak_share, rng)
            seen &= view.zenith <= _SWATH_EDGE_DEGREES
            sst, good = sst - cooling_k, seen & (cooling_k < _LEAK_K)
            clean, leaked = clean | good, leaked | (seen & ~good)
            sharp |= erode(good, 1) & (view.pixel_km.max(axis=0) <= _SHARP_PIXEL_KM)
        start = MIDNIGHT + timedelta(hours=view.hours)
        layers = {SST: sst, "satellite_zenith_angle": 0 * sst + view.zenith, "sst_dtime": 0 * sst, "l2p_flags": 0 * sst}
        patch = Patch(_BOX, {name: as_field(layer) for name, layer in layers.items()}).only(seen)
        looks.append(Look(Origin(view.platform, view.sensor, "L3U", start, start, simulated=True), patch).graded())
    return MixedNight(looks, sea, flow, clean, sharp, leaked)


@dataclass(frozen=True)
class _View:
    platform: str
    sensor: str
    hours: float
    zenith: Field
    """For each column."""
    pixel_km: Field
    """Down and across, for each column."""
    error_k: Field
    """Bias and noise."""


class _Sky:
    def __init__(self, rng: np.random.Generator) -> None:
        self._shapes = [PLANE.noise(rng, longest_km=300, shortest_km=4, slope=1.8) for _ in range(2)]
        bearing = rng.uniform(0, 2 * np.pi)
        self._wind_cells_h = rng.uniform(15, 40) / PLANE.cell_km * np.array([np.cos(bearing), np.sin(bearing)])

    def at(self, hours: float, leak_share: float, rng: np.random.Generator) -> tuple[Mask, Field]:
        """The cells that a mask passes, and their cooling by the thin cloud that it misses near the thick."""
        shape = np.cos(hours / 5) * self._shapes[0] + np.sin(hours / 5) * self._shapes[1]
        cloud = np.roll(shape, np.round(self._wind_cells_h * hours).astype(int), axis=(0, 1))
        clear = cloud < np.quantile(cloud, 0.55)
        haze = cloud + PLANE.noise(rng, longest_km=60, shortest_km=4, slope=1.6)
        return clear, np.maximum(haze - np.quantile(haze[clear], 1 - leak_share), 0) * rng.uniform(0.5, 2)


def _polar(index: int, rng: np.random.Generator) -> _View:
    platform, sensor, hours, nadir_km = _POLAR[index]
    half_swath_km = 1450
    ground_km = np.abs(rng.uniform(-1100, 1100) + (np.arange(PLANE.cells) - PLANE.cells / 2) * PLANE.cell_km)
    arc, orbit_km = np.minimum(ground_km, half_swath_km) / EARTH_RADIUS_KM, EARTH_RADIUS_KM + _ORBIT_KM
    range_km = np.sqrt(EARTH_RADIUS_KM**2 + orbit_km**2 - 2 * EARTH_RADIUS_KM * orbit_km * np.cos(arc))
    zenith = np.arcsin(orbit_km * np.sin(arc) / range_km)
    down_km = nadir_km * range_km / _ORBIT_KM
    across_km = down_km / np.cos(zenith)
    if sensor == "VIIRS":  # it adds up three samples near nadir, then two, then one
        across_km *= (3 - np.digitize(np.degrees(zenith - arc), (31.6, 44.7))) / 3
    error_k = _bias(zenith, rng) + rng.normal(0, rng.uniform(0.04, 0.12), _BOX.shape)
    return _View(platform, sensor, hours, np.degrees(zenith), np.stack([down_km, across_km]), error_k)


def _geostationary(count: int, rng: np.random.Generator) -> list[_View]:
    """The looks share their view angle, and nearly all of their bias."""
    zenith = np.radians(rng.uniform(30, 60) + np.linspace(-3, 3, PLANE.cells))
    pixel_km = 2.1 * rng.uniform(1, 1.5) * np.stack([1 / np.cos(zenith), np.ones_like(zenith)])
    bias_k = _bias(zenith, rng)
    return [
        _View("GOES19", "ABI", hour - (count - 1) / 2, np.degrees(zenith), pixel_km, bias_k + error_k)
        for hour in range(count)
        for error_k in [rng.normal(0, 0.04) + 0.13 * PLANE.noise(rng, longest_km=5, shortest_km=5, slope=0)]
    ]


def _microwave(index: int, rng: np.random.Generator) -> _View:
    zenith, footprint_km = np.full(PLANE.cells, 55.0), np.array([[62.0], [35.0]]).repeat(PLANE.cells, axis=1)
    error_k = _bias(np.zeros(1), rng) + 0.3 * PLANE.noise(rng, longest_km=60, shortest_km=60, slope=0)
    # A footprint's size is its width at half power, which blurs less than a pixel of that size does once gridded.
    return _View("GCOMW1", "AMSR2", 1.5 - 1.65 * index, zenith, 0.75 * footprint_km, error_k)


def _bias(zenith: Field, rng: np.random.Generator) -> Field:
    """A constant, a part that grows with the path through the air, and a part that follows the water vapour."""
    vapour = PLANE.noise(rng, longest_km=600, shortest_km=150, slope=2)
    return as_field(rng.uniform(-0.25, 0.25) + rng.uniform(-0.2, 0.2) * (1 / np.cos(zenith) - 1) + 0.08 * vapour)


def _drifted(sst: Field, flow_cells_h: Field, hours: Field | float) -> Field:
    return as_field(ndimage.map_coordinates(sst, np.indices(sst.shape) - flow_cells_h * hours, mode="mirror"))


def _blurred(sst: Field, pixel_km: Field) -> Field:
    """As the pixel and then gridding blur it. The truth already has the least blur that gridding gives."""
    variance_km2 = pixel_km**2 / 12 + np.maximum(pixel_km / 2, 0.8) ** 2 - 0.69
    variance = np.maximum(variance_km2, 0) / PLANE.cell_km**2
    for axis, of_columns in enumerate(variance):
        # Diffusion takes any variance, however small, and a different one in each column.
        steps = int(np.ceil(of_columns.max() / 0.4))
        for _ in range(steps):
            sst = sst + as_field(of_columns / steps / 2) * ndimage.correlate1d(sst, [1, -2, 1], axis)
    return sst
