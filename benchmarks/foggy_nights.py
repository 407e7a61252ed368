"""Two simulated nights under drifting fog, masked and gridded as a user would, with the truth of every cell."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from scipy import ndimage

import seafront
from processors.arrays import as_field
from processors.geometry.tiles import Patch, mosaic, spanning
from processors.l3s.looks import Look
from processors.l3u.gridding import grid_scene
from seafront.products.l3s import GriddedGranule
from seafront.settings.model import Settings
from seafront.simulator.masks import MaskName
from seafront.simulator.night import FIRST_EVENING, write_observation
from seafront.simulator.overpass import Observation, Overpass, observe
from seafront.simulator.plane import Plane
from seafront.simulator.scanners import SCANNERS
from seafront.simulator.sea import Sea, make_sea
from seafront.simulator.sky import FogBank, Weather
from storage.readers.file_source import open_source

FOG_K, CLOUD_K, ANOMALY_K = "fog_k", "cloud_k", "anomaly_k"
"""The layers of the truth: the cooling by fog, the cooling by all cloud, and the sea less its reference."""

_PLANE = Plane(lat=36.6, lon=-126.0, cells=768)
_SWATH_KM = 380
# Platform, sensor, minutes after the first evening, and heading. The last three are all within an hour.
_PASSES = (
    ("MetOpB", "AVHRR", 10, 348),
    ("Terra", "MODIS", 70, 348),
    ("N20", "VIIRS", 270, 192),
    ("NPP", "VIIRS", 320, 192),
    ("Aqua", "MODIS", 345, 192),
    ("N21", "VIIRS", 372, 192),
)


@dataclass(frozen=True, kw_only=True)
class Conditions:
    """What two nights are like. The granules never carry bands."""

    mask: MaskName = "acspo"
    looks: int = 3
    """How many of the six passes see the sea each night. They are drawn at random."""
    first_pass: int = 0
    """The passes before this one are not drawn."""
    fog: float = 0.2
    """The share of the sky under fog. Ragged cloud and cirrus cover more of it."""
    fog_km_h: float | None = None
    """By default, from 10 to 35."""
    fog_returns: bool = False
    """Whether the fog of the second night is that of the first, in the same place."""
    sea_km_h: float = 1.0
    sea_km_day: float = 20.0
    bias_k: float = 0.25
    """The largest bias of a look."""


@dataclass(frozen=True)
class FoggyNight:
    """Everything is on one box, and each truth belongs to the look at its index."""

    looks: Sequence[Look]
    truths: Sequence[Patch]
    last_nights_looks: Sequence[Look]


def simulate_foggy_night(seed: int, conditions: Conditions) -> FoggyNight:
    """Simulate two nights, and take each granule through `seafront.mask` and `seafront.grid`."""
    rng = np.random.default_rng(seed)
    sea = make_sea(_PLANE, rng, coast=False)
    stream = _PLANE.noise(rng, longest_km=500, shortest_km=150, slope=3)
    flow = np.stack([np.gradient(stream, axis=1), -np.gradient(stream, axis=0)])
    flow /= np.sqrt(2 * np.mean(flow**2))
    bank = FogBank.random(_PLANE, FIRST_EVENING, rng, speed_km_h=conditions.fog_km_h)
    nights = []
    for day in (0, 1):
        if conditions.fog_returns:
            bank = replace(bank, start=FIRST_EVENING + timedelta(days=day))
        observations = []
        for index in conditions.first_pass + np.sort(
            rng.permutation(len(_PASSES) - conditions.first_pass)[: conditions.looks]
        ):
            overpass = _overpass(index, day, conditions, rng)
            moved_km = conditions.sea_km_day * (day - 1) + conditions.sea_km_h * _PASSES[index][2] / 60
            observations.append(observe(_moved(sea, flow * moved_km), overpass, rng, fog_bank=bank))
        nights.append(observations)
    before, tonight = ([_masked_and_gridded(observation) for observation in night] for night in nights)
    truths = [_truth(observation) for observation in nights[1]]
    box = spanning([patch.box for patches in truths for patch in patches])
    return FoggyNight(
        [Look(granule.origin, mosaic(granule.patches, box)) for granule in tonight],
        [mosaic(patches, box) for patches in truths],
        [Look(granule.origin, mosaic(granule.patches, box)) for granule in before],
    )


def _overpass(index: int, day: int, conditions: Conditions, rng: np.random.Generator) -> Overpass:
    platform, sensor, minutes, heading = _PASSES[index]
    scanner = SCANNERS[sensor]
    pixels = round(_SWATH_KM / scanner.nadir_km)
    first = (len(scanner.angles) - pixels) // 2
    return Overpass(
        platform=platform,
        sensor=sensor,
        start=FIRST_EVENING + timedelta(days=day, minutes=minutes),
        heading=heading,
        rows=pixels - pixels % scanner.rows_per_scan,
        columns=range(first, first + pixels),
        bias_k=rng.uniform(-1, 1) * conditions.bias_k,
        mask=conditions.mask,
        bands=False,
        weather=Weather(fog=conditions.fog),
    )


def _moved(sea: Sea, displacement_km: np.ndarray) -> Sea:
    departure = np.indices(sea.sst.shape) - displacement_km / sea.plane.cell_km
    sst, reference = (
        as_field(ndimage.map_coordinates(image, departure, order=1, mode="mirror"))
        for image in (sea.sst, sea.reference)
    )
    return replace(sea, sst=sst, reference=reference)


def _masked_and_gridded(observation: Observation) -> GriddedGranule:
    settings = Settings()
    with TemporaryDirectory() as folder:
        l2p, masked, l3u = (Path(folder, name) for name in ("l2p.nc", "masked.nc", "l3u.nc"))
        write_observation(l2p, observation)
        seafront.mask(l2p, masked)
        seafront.grid(masked, l3u)
        with open_source(l3u, settings.read) as source:
            return GriddedGranule.of(source, settings)


def _truth(observation: Observation) -> list[Patch]:
    """The truth of the pixel over each cell's centre."""
    swath, clouds = observation.swath, observation.clouds
    assert clouds is not None and swath.reference is not None
    layers = {FOG_K: clouds.low, CLOUD_K: observation.cooling_k, ANOMALY_K: observation.true_sst - swath.reference}
    return list(grid_scene(replace(swath, clear=None, layers=layers), Settings().grid))
