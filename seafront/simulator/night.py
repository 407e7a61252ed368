"""A night of overpasses off California, where cold water wells up along the coast."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np

from processors.instruments import SENSORS
from seafront.simulator.masks import MaskName
from seafront.simulator.overpass import Observation, Overpass, observe
from seafront.simulator.plane import Plane
from seafront.simulator.scanners import SCANNERS
from seafront.simulator.sea import make_sea
from seafront.simulator.sky import FogBank, Weather
from storage.volumes.atomic import replacing
from storage.writers.l2p import l2p_file_name, write_simulated_l2p

FIRST_EVENING = datetime(2025, 6, 15, 5, tzinfo=UTC)
_PLANE = Plane(lat=36.6, lon=-123.7)
_SWATH_KM = 520
# The golden section of a day, which spreads any number of passes evenly.
_ROUND_THE_CLOCK_MINUTES = 890
# Platform, sensor, minutes after the first evening, heading, and where in the scan the sea lies (0.5 is nadir).
_PASSES = (
    ("MetOpB", "AVHRR", 10, 348, 0.42),
    ("Terra", "MODIS", 70, 348, 0.62),
    ("N20", "VIIRS", 270, 192, 0.5),
    ("NPP", "VIIRS", 320, 192, 0.24),
    ("Aqua", "MODIS", 345, 192, 0.4),
    ("N21", "VIIRS", 372, 192, 0.72),
)


def simulate_night(
    folder: Path,
    *,
    seed: int = 0,
    passes: int = len(_PASSES),
    full_size: bool = False,
    varied: bool = False,
    mask: MaskName = "acspo",
    bands: bool = True,
    fog: float = 0.05,
) -> Iterator[Path]:
    """Write simulated L2P granules into `folder`, and yield the path of each as it is written.

    More passes than one night holds go on into the next nights. `fog` is the share of the sky under one bank of fog,
    which drifts from pass to pass.
    """
    rng = np.random.default_rng(seed)
    sea = make_sea(_PLANE, rng)
    fog_bank = FogBank.random(_PLANE, FIRST_EVENING, rng)
    for index in range(passes):
        overpass = replace(_overpass(index, rng, full_size, fog), mask=mask, bands=bands)
        observation = observe(
            sea, varied_overpass(overpass, index, rng) if varied else overpass, rng, fog_bank=fog_bank
        )
        path = folder / l2p_file_name(observation.swath)
        write_observation(path, observation)
        yield path


def write_observation(path: Path, observation: Observation) -> None:
    """Write an observation as an L2P file, with its true SST and cloud cooling."""
    swath = observation.swath
    sensor_noise = np.where(swath.usable, np.float32(SENSORS[swath.origin.sensor].noise_k), np.float32(np.nan))
    layers = {
        "true_sst": observation.true_sst,
        "true_cloud_cooling": observation.cooling_k,
        "sses_bias": sensor_noise * 0,
        "sses_standard_deviation": np.hypot(sensor_noise, 0.2),
    }
    with replacing(path) as partial:
        write_simulated_l2p(partial, swath, layers)


def varied_overpass(overpass: Overpass, index: int, rng: np.random.Generator) -> Overpass:
    """The overpass at another hour of the day or night, and under a random mix of every kind of cloud."""
    ragged, thin, fog, low = rng.uniform([0.1, 0.03, 0, 0.05], [0.3, 0.15, 0.08, 0.15]).tolist()
    start = FIRST_EVENING + timedelta(minutes=_ROUND_THE_CLOCK_MINUTES * index)
    return replace(overpass, start=start, weather=Weather(ragged=ragged, thin=thin, fog=fog, low=low))


def _overpass(index: int, rng: np.random.Generator, full_size: bool, fog: float) -> Overpass:
    nights, pass_number = divmod(index, len(_PASSES))
    platform, sensor, minutes, heading, place = _PASSES[pass_number]
    scanner = SCANNERS[sensor]
    width, pixels = len(scanner.angles), round(_SWATH_KM / scanner.nadir_km)
    first = round(place * width - pixels * 0.45)
    return Overpass(
        platform=platform,
        sensor=sensor,
        start=FIRST_EVENING + timedelta(days=nights, minutes=minutes),
        heading=heading,
        rows=scanner.granule_rows if full_size else pixels - pixels % scanner.rows_per_scan,
        columns=range(width) if full_size else range(first, first + round(pixels * 0.9)),
        bias_k=rng.uniform(-0.25, 0.25),
        leak_share=0.08,
        weather=Weather(ragged=rng.uniform(0.2, 0.35), fog=fog),
    )
