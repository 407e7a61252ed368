"""One satellite's view of the simulated sea, with its errors and its too-strict mask."""

from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from functools import cached_property

import numpy as np
from scipy import ndimage

from processors.arrays import Field, Mask, as_field, keep_where
from processors.geometry.bowtie import scan_order
from processors.geometry.sun import sun_height
from processors.instruments import SENSORS
from processors.kernels.neighbourhood import dilate
from processors.scene import Origin, Swath
from seafront.simulator.bands import brightness_temperatures
from seafront.simulator.masks import MaskInputs, MaskName, clear_by
from seafront.simulator.scanners import GROUND_SPEED_KM_S, SCANNERS, Scanner, scan
from seafront.simulator.sea import Sea
from seafront.simulator.sky import CLOUD_K, Clouds, FogBank, Weather, cloud_cooling

_FRONT_K_PER_PX = 0.2


@dataclass(frozen=True, kw_only=True)
class Overpass:
    """What to simulate of one pass: the satellite, its time and geometry, the weather and the mask."""

    platform: str = "N20"
    sensor: str = "VIIRS"
    start: datetime = datetime(2025, 6, 15, 9, 30, tzinfo=UTC)
    heading: float = 192.0
    rows: int = 640
    columns: range = range(1280, 1920)
    bias_k: float = 0.0
    mask: MaskName = "acspo"
    bands: bool = True
    """Whether the granule carries brightness temperatures."""
    leak_share: float = 0.0
    """The share of the sky in which the mask's band test is blind to thin cloud."""
    misses_low_cloud: bool = False
    weather: Weather = field(default_factory=Weather)


@dataclass(frozen=True)
class Observation:
    """A simulated swath with its truth: the real SST, and the kelvin that cloud took off it."""

    swath: Swath
    true_sst: Field
    cooling_k: Field
    """NaN where it is not known, in a real scene."""
    clouds: Clouds | None = None

    @property
    def cloud(self) -> Mask:
        return self.cooling_k >= CLOUD_K

    @cached_property
    def hidden_fronts(self) -> Mask:
        """Rejected pixels, 3 or more from any cloud, where the true SST changes by over 0.2 K a pixel."""
        order = scan_order(self.swath)
        down, across = np.gradient(order.sort(self.true_sst))
        fronts = (np.hypot(down, across) > _FRONT_K_PER_PX) & ~dilate(order.sort(self.cloud), 2)
        return np.asarray(self.false_alarms & order.unsort(fronts))

    @property
    def false_alarms(self) -> Mask:
        """Clear water that the mask threw away."""
        return np.isfinite(self.swath.values) & ~self.swath.usable & (self.cooling_k < CLOUD_K)


def observe(sea: Sea, overpass: Overpass, rng: np.random.Generator, *, fog_bank: FogBank | None = None) -> Observation:
    """Scan the sea. Passes that share a `fog_bank` see the same fog, wherever it has blown to."""
    plane, scanner = sea.plane, SCANNERS[overpass.sensor]
    rows, columns = overpass.rows, overpass.columns
    pixels = scan(scanner, lat=plane.lat, lon=plane.lon, heading=overpass.heading, rows=rows, columns=columns)
    places = plane.locate(pixels.lat, pixels.lon)

    def seen(image: Field) -> Field:
        return as_field(ndimage.map_coordinates(image, places, order=1, mode="mirror"))

    land = seen(as_field(sea.land)) > 0.25
    truth, reference = seen(sea.sst), seen(sea.reference)
    bank = fog_bank.at(overpass.start) if fog_bank else None
    clouds = Clouds(*map(seen, cloud_cooling(plane, overpass.weather, rng, bank=bank)))
    cooling = clouds.ragged + clouds.thin + clouds.low
    retrieved = truth - cooling + overpass.bias_k + _instrument_error(scanner, overpass, rng)
    sst = keep_where(~land & ~scanner.deleted(rows)[:, columns], retrieved)

    # Generators of their own, so that the bands and the mask change nothing else.
    bands_rng, mask_rng = rng.spawn(2)
    visible = cooling - clouds.low if overpass.misses_low_cloud else cooling
    if overpass.leak_share:
        blind = seen(plane.noise(rng, longest_km=60, shortest_km=10, slope=2))
        visible = visible * ((blind > np.quantile(blind, overpass.leak_share)) | (cooling > 3 * CLOUD_K))
    clear = clear_by(overpass.mask, MaskInputs(sst, reference, visible, mask_rng))

    seconds = np.arange(rows, dtype=np.float32) * scanner.nadir_km / GROUND_SPEED_KM_S
    end = overpass.start + timedelta(seconds=round(float(seconds[-1])))

    def pattern(size_km: float) -> Field:
        return seen(plane.noise(bands_rng, longest_km=size_km, shortest_km=size_km / 8, slope=2))

    sun = as_field(sun_height(overpass.start.timestamp() + seconds[:, None].astype(float), pixels.lat, pixels.lon))
    sea_k = keep_where(np.isfinite(sst), truth + np.float32(overpass.bias_k))
    bands = brightness_temperatures(sea_k, clouds, pixels.zenith, sun, pattern, bands_rng) if overpass.bands else {}
    swath = Swath(
        origin=Origin(
            overpass.platform, overpass.sensor, "L2P", overpass.start, end, "Seafront simulator", simulated=True
        ),
        quantity="sst",
        values=sst,
        lat=pixels.lat,
        lon=pixels.lon,
        clear=clear,
        land_or_ice=land,
        reference=reference,
        layers={
            "sst_dtime": np.broadcast_to(seconds[:, None], sst.shape),
            "satellite_zenith_angle": pixels.zenith,
            **bands,
        },
    )
    return Observation(swath, keep_where(~land, truth), cooling, clouds)


def _instrument_error(scanner: Scanner, overpass: Overpass, rng: np.random.Generator) -> Field:
    """Noise, larger where fewer samples are averaged, and a bias for each detector and mirror side."""
    samples = scanner.samples[overpass.columns]
    noise_k = SENSORS[scanner.sensor].noise_k * np.sqrt(scanner.samples.max() / samples)
    noise = rng.standard_normal((overpass.rows, len(samples)), np.float32) * noise_k
    stripes = np.resize(rng.normal(0, scanner.stripe_k, 2 * scanner.rows_per_scan), overpass.rows)
    return as_field(noise + stripes[:, None])
