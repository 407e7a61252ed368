"""The table of named fronts. The setting `named_fronts` adds rows to it."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

import numpy as np

from processors.arrays import Field

Position = tuple[float, float]
"""A latitude and a longitude."""

_LONGEST_KM = 6000
_KM_PER_DEGREE = 111.2  # `sphere` would make the settings wait for numba


@dataclass(frozen=True, kw_only=True)
class NamedFront:
    """A front that is always there, by its usual course. It is the edge of the warmest water along that course."""

    enters: Position
    leaves: Position
    warm_side: Literal["left", "right"]
    """As one travels from where it enters to where it leaves."""
    via: tuple[Position, ...] = ()
    """Places between the two, for a course that bends."""
    reach_km: float = 150
    """How far it may stray from that course."""
    title: str = ""

    def __post_init__(self) -> None:
        places = (self.enters, *self.via, self.leaves)
        if not all(abs(lat) <= 80 and -180 <= lon <= 360 for lat, lon in places):
            raise ValueError("a place is a latitude within 80 degrees of the equator, and then a longitude")
        if any(one == other for one, other in pairwise(places)) or not 50 <= self._knots()[2][-1] <= _LONGEST_KM:
            raise ValueError(f"the course must be from 50 to {_LONGEST_KM} km long, and repeat no place")
        if not 10 <= self.reach_km <= 500:
            raise ValueError("reach_km must be from 10 to 500")

    @property
    def sign(self) -> int:
        """1 if the warm water is on its right, and -1 if it is on its left."""
        return 1 if self.warm_side == "right" else -1

    def course(self, step_km: float) -> tuple[Field, Field]:
        """The latitudes and longitudes of evenly spaced points on its usual course. The longitudes do not jump."""
        lat, lon, along_km = self._knots()
        at = np.linspace(0, along_km[-1], round(along_km[-1] / step_km) + 1)
        return np.interp(at, along_km, lat), np.interp(at, along_km, lon)

    def _knots(self) -> tuple[Field, Field, Field]:
        lat, lon = np.array([self.enters, *self.via, self.leaves], float).T
        lon = np.unwrap(lon, period=360)
        legs = np.hypot(np.diff(lat), np.diff(lon) * np.cos(np.radians(lat[:-1] + lat[1:]) / 2))
        return lat, lon, np.cumsum([0, *legs]) * _KM_PER_DEGREE


# fmt: off
NAMED_FRONTS = {
    "gulf-stream": NamedFront(
        title="The Gulf Stream's north wall", enters=(28.5, -80.0), leaves=(40.0, -52.0), warm_side="right",
        via=((30.8, -80.0), (33.2, -77.0), (35.2, -75.0), (36.7, -73.0), (37.7, -70.0), (39.0, -62.0)), reach_km=250),
    "kuroshio-extension": NamedFront(
        title="The Kuroshio Extension's north wall", enters=(35.0, 140.8), leaves=(35.0, 160.0), warm_side="right",
        via=((36.3, 143.5), (35.3, 150.0)), reach_km=300),
    "agulhas": NamedFront(
        title="The Agulhas Current's inshore edge", enters=(-30.5, 30.9), leaves=(-36.6, 21.4), warm_side="left",
        via=((-32.2, 29.2), (-33.6, 27.5), (-34.4, 25.7), (-35.2, 23.2)), reach_km=150),
    "east-australian": NamedFront(
        title="The East Australian Current's inshore edge", enters=(-25.0, 153.6), leaves=(-32.5, 152.9),
        warm_side="left", via=((-28.6, 153.8), (-31.0, 153.3)), reach_km=80),
}
# fmt: on
