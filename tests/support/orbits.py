"""Granules of a simulated polar orbiter: where they lie, and files that say so in their headers.

The geometry is worked out apart from the product's, by spherical trigonometry from the ground track.
"""

import io
from dataclasses import dataclass
from functools import cached_property

import h5py
import numpy as np
from pyproj import Geod

from processors.geometry.footprint import Bounds, bounds_of
from streams.feeds.orbits import next_to_ask, ruled_out

_EARTH = Geod(ellps="WGS84")


@dataclass(frozen=True)
class Orbit:
    phase: float = 0
    """Degrees past the northward equator crossing, at `epoch_s`."""
    node_hours: float = 13.42
    period_minutes: float = 101.44
    inclination: float = 98.74
    swath_km: float = 3060
    granule_s: float = 600
    epoch_s: float = 0

    def granule(self, start_s):
        return Granule(self, start_s)

    def track(self, times_s):
        angle, tilt = (
            np.radians(self.phase + 6 * (times_s - self.epoch_s) / self.period_minutes),
            np.radians(self.inclination),
        )
        node = 15 * (self.node_hours - times_s % 86400 / 3600)
        lon = node + np.degrees(np.arctan2(np.cos(tilt) * np.sin(angle), np.cos(angle)))
        geocentric = np.arcsin(np.sin(tilt) * np.sin(angle))
        return np.degrees(np.arctan(np.tan(geocentric) / (1 - _EARTH.es))), (lon + 180) % 360 - 180


@dataclass(frozen=True)
class Granule:
    orbit: Orbit
    start_s: float

    @cached_property
    def positions(self):
        times_s = self.start_s + np.linspace(0, self.orbit.granule_s, 49)
        (lat, lon), (next_lat, next_lon) = self.orbit.track(times_s), self.orbit.track(times_s + 1)
        heading = _EARTH.inv(lon, lat, next_lon + 360 / 86400, next_lat)[0]  # the scan is square to the orbit
        across_m = np.linspace(-500, 500, 41) * self.orbit.swath_km
        lon, lat, _ = _EARTH.fwd(*np.broadcast_arrays(lon[:, None], lat[:, None], heading[:, None] + 90, across_m))
        return lat, lon

    @cached_property
    def bounds(self):
        return bounds_of(*self.positions)

    def reaches(self, area):
        lat, lon = self.positions
        return bool(
            ((area.south <= lat) & (lat <= area.north) & ((lon - area.west) % 360 <= area.east - area.west)).any()
        )

    def header(self, size=0):
        """An HDF5 file with the granule's bounds, and `size` bytes of nothing."""
        with h5py.File(file := io.BytesIO(), "w") as root:
            root.attrs.update(bounds_attributes(self.bounds))
            root["padding"] = np.zeros(size, np.uint8)
        return file.getvalue()


def bounds_attributes(bounds: Bounds):
    names = ("westernmost_longitude", "southernmost_latitude", "easternmost_longitude", "northernmost_latitude")
    return dict(zip(names, bounds.bbox, strict=True))


def random_orbit(seed):
    rng = np.random.default_rng(seed)
    return Orbit(phase=rng.uniform(0, 360), node_hours=rng.uniform(0, 24), period_minutes=rng.uniform(101.2, 101.7))


def asked_for(granules, area, *, live=False, header=lambda index, bounds: bounds):
    """Which granules are asked for: of a day that is listed at once, or of one that is listed as it comes."""
    asked, known = set(), {}
    for count in range(3, len(granules) + 1, 3) if live else [len(granules)]:
        starts_s = {index: granules[index].start_s for index in reversed(range(count))}
        while True:
            skipped = ruled_out(area, starts_s, known, more_to_come=live and count < len(granules))
            if not (wanted := [index for index in starts_s if index not in asked | skipped]):
                break
            for index in wanted[: next_to_ask(list(starts_s), wanted, skipped)]:
                asked.add(index)
                known |= {index: stated} if (stated := header(index, granules[index].bounds)) else {}
    return asked


def passes(granules, area):
    return {index for index, granule in enumerate(granules) if granule.reaches(area)}
