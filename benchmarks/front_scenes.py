"""A turbulent sea whose fronts are known, seen through noise, stripes and cloud that the mask partly misses."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from scipy import ndimage

from benchmarks.model_scenes import swath_of
from processors.arrays import Field, Mask, as_field
from processors.boasnra.detect import Fronts, detect_fronts
from processors.boasnra.parameters import FrontParameters
from processors.kernels.neighbourhood import dilate
from processors.scene import Grid, Scene
from seafront.simulator.plane import Plane
from seafront.simulator.scanners import SCANNERS
from seafront.simulator.sea import make_sea

SIDE = 320
VIEWS = {"VIIRS": ("VIIRS", 1440), "VIIRS edge": ("VIIRS", 0), "MODIS": ("MODIS", 517), "AVHRR": ("AVHRR", 864)}
"""A sensor and its first column. The view "grid" has cells of 0.02 degrees instead."""
FRINGES = ("one pixel", "sharp cloud", "soft cloud")
HELD_OUT_SEEDS = range(200, 206)
"""Thresholds are chosen on seeds under 100."""

_PLANE = Plane(30, -60, cells=768)
_GRID_NOISE_K = 0.05
_CLOUDY_SHARE = 0.35


@dataclass(frozen=True)
class KnownSea:
    """A scene with its true fronts."""

    scene: Scene
    truth: Fronts
    """The fronts of the same pixels with no noise, stripes or cloud."""

    @property
    def far_from_fronts(self) -> Mask:
        """Where the true gradient stays, for two pixels around, under the 0.05 K/km at which a line ends."""
        return np.isfinite(self.truth.gradient.magnitude) & ~dilate(self.truth.gradient.magnitude >= 0.05, 2)


@cache
def noisy_sea(view: str, seed: int) -> KnownSea:
    """A clear sea with the sensor's noise, and no stripes."""
    rng = np.random.default_rng(seed)
    blank = _blank(view)
    sst = _seen(make_sea(_PLANE, rng, coast=False).sst, blank) + blank.values
    noise_k = np.full(SIDE, _GRID_NOISE_K)
    if view != "grid":
        sensor, first = VIEWS[view]
        samples = SCANNERS[sensor].samples
        noise_k = blank.sensor.noise_k * np.sqrt(samples.max() / samples[first : first + SIDE])
    truth = detect_fronts(replace(blank, values=sst), FrontParameters(snra=False))
    return KnownSea(replace(blank, values=as_field(sst + noise_k * rng.standard_normal(sst.shape))), truth)


def with_offsets(sea: KnownSea, offsets_k: Field) -> KnownSea:
    return replace(sea, scene=replace(sea.scene, values=as_field(sea.scene.values + offsets_k)))


def stripe_patterns(seed: int) -> dict[str, Field]:
    """Patterns of stripes by name, as offsets in kelvin.

    The first is what MODIS has; the rest each break an assumption that a filter might make.
    """
    rng = np.random.default_rng(seed)
    rows, columns = np.indices((SIDE, SIDE))
    detectors = rng.normal(0, 1, 20)[rows % 20]
    return {
        "each detector and mirror side, 0.06 K": 0.06 * detectors,
        "the same, 0.2 K": 0.2 * detectors,
        "1 row in 10, 0.5 K": 0.5 * (rows % 10 < 1),
        "2 rows in 10, 0.5 K": 0.5 * (rows % 10 < 2),
        "every other scan, 0.3 K": 0.3 * (rows % 20 < 10),
        "not periodic, 0.15 K": rng.normal(0, 0.15, SIDE)[rows],
        "a few lone rows, 0.5 K": 0.5 * (rng.random(SIDE) < 0.02)[rows],
        "in one corner, 0.2 K": 0.2 * detectors * ((rows < 0.4 * SIDE) & (columns < 0.4 * SIDE)),
        "changing sign along the scan, 0.2 K": 0.2 * detectors * np.sin(columns / 25 + rng.uniform(0, 7, SIDE)[rows]),
    }


def with_cloud(sea: KnownSea, fringe: str, seed: int) -> KnownSea:
    """The sea with a third of its sky masked, and cooling of up to 1.5 K leaking past the mask's edge.

    The mask's threshold wanders from 0.3 to 1.5 K. Sharp cloud passes it within a pixel or two, and soft cloud over
    several. The "one pixel" fringe cools just the pixels that touch the mask, all the way along it.
    """
    rng = np.random.default_rng([seed, 1])
    cloud = _seen(_PLANE.noise(rng, longest_km=200, shortest_km=2, slope=1.7), sea.scene)
    missed_k = np.clip(
        0.8 + 0.35 * _seen(_PLANE.noise(rng, longest_km=60, shortest_km=10, slope=2), sea.scene), 0.3, 1.5
    )
    depth = cloud - np.quantile(cloud, 1 - _CLOUDY_SHARE)
    if fringe == "one pixel":
        masked = depth > 0
        cooling = np.where(masked, 10, missed_k * dilate(masked, 1))
    else:
        cooling = np.maximum(0, 0.8 + (14 if fringe == "sharp cloud" else 4) * depth)
        masked = cooling > missed_k
    return replace(sea, scene=replace(sea.scene, values=as_field(sea.scene.values - cooling), clear=~masked))


def _blank(view: str) -> Scene:
    sensor, first = VIEWS.get(view, VIEWS["AVHRR"])
    swath = swath_of(lambda east, north: 0 * east, sensor=sensor, rows=SIDE, columns=range(first, first + SIDE))
    if view != "grid":
        return swath
    steps = 0.02 * (np.arange(SIDE) - SIDE / 2)
    return Grid(
        origin=swath.origin, quantity="sst", values=swath.values, lat=_PLANE.lat + steps, lon=_PLANE.lon + steps,
        clear=swath.clear, land_or_ice=swath.land_or_ice,
    )  # fmt: skip


def _seen(image: Field, scene: Scene) -> Field:
    return as_field(ndimage.map_coordinates(image, _PLANE.locate(*scene.positions()), order=1, mode="mirror"))
