"""The fronts within reach of a place: how far, which way, and how big they are there."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from processors.features.front import Front
from processors.geometry.footprint import Bounds
from processors.geometry.sphere import (
    KM_PER_DEGREE,
    distance_km,
    east_and_north,
    unit_vectors,
    wrap_degrees,
)

_POINTS_PER_LINK = 16


@dataclass(frozen=True)
class Reach:
    """The sea within some distance of a place."""

    lat: float
    lon: float
    km: float

    @property
    def bounds(self) -> Bounds:
        """A box around it."""
        tall = self.km / KM_PER_DEGREE
        south, north = max(self.lat - tall, -90), min(self.lat + tall, 90)
        wide = tall / max(np.cos(np.radians(max(-south, north))), 1e-9)
        west = (self.lon - wide + 180) % 360 - 180
        return Bounds(west, south, west + 2 * wide, north) if wide < 180 else Bounds(-180, south, 180, north)


@dataclass(frozen=True)
class Break:
    """A front as it is met from a place. The temperatures, in kelvin, and the time are those of its nearest point."""

    front: Front
    lat: float
    lon: float
    range_km: float
    bearing_deg: float
    cold: float
    warm: float
    seen_s: float
    inferred_share: float
    unconfirmed_share: float
    """Both are shares of the stretch that is within reach."""

    @property
    def step(self) -> float:
        return self.warm - self.cold


def breaks_within(reach: Reach, fronts: Iterable[Front], least_step: float = 0) -> list[Break]:
    """One break for each front that has at least some step within reach, the biggest first."""
    found = (_break_on(front, reach, least_step) for front in fronts)
    return sorted(filter(None, found), key=lambda each: -each.step)


def _break_on(front: Front, reach: Reach, least_step: float) -> Break | None:
    home, points = (np.array(reach.lat), np.array(reach.lon)), np.arange(len(front.lat))
    if distance_km(*home, front.lat[0], front.lon[0]) > reach.km + front.length_km + 1:
        return None
    fine = np.linspace(0, points[-1], points[-1] * _POINTS_PER_LINK + 1)
    lat, lon, cold, warm, seen_s, inferred, unconfirmed = (
        np.interp(fine, points, values)
        for values in (front.lat, front.lon, front.low, front.high, front.seen_s, front.inferred, front.unconfirmed)
    )
    km = distance_km(*home, lat, lon)
    within = (km <= reach.km) & (warm - cold >= least_step)
    if not within.any():
        return None
    at = int(np.argmin(np.where(within, km, np.inf)))
    east, north = east_and_north(unit_vectors(lat[at], lon[at]), unit_vectors(*home))
    bearing = np.degrees(np.arctan2(east, north)) % 360
    shares = (np.mean(marked[within] == 1) for marked in (inferred, unconfirmed))
    return Break(
        front, *map(float, (lat[at], wrap_degrees(lon[at]), km[at], bearing, cold[at], warm[at], seen_s[at], *shares))
    )
