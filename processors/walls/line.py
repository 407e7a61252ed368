"""Turn a path of cells into a smooth line, and measure gradients across it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy.ndimage import gaussian_filter1d, map_coordinates

from processors.arrays import Field, Indices, known_or
from processors.features.paths import Paths, unit
from processors.geometry.sphere import KM_PER_DEGREE, distance_km
from processors.walls.corridor import Corridor

POINT_KM = 4.0
"""About how far apart the points of a line are."""
_SMOOTHING_POINTS = 4
_OFFSETS_KM = np.linspace(-6, 6, 7)


@dataclass(frozen=True)
class Line:
    """Even points down a corridor."""

    lat: Field
    lon: Field
    corridor: Corridor

    @classmethod
    def along(cls, path: Indices, corridor: Corridor) -> Self:
        """The smooth line through some of the cells inside a corridor."""
        rows, columns = np.argwhere(corridor.inside)[path].T
        lat, lon = corridor.axes.lat[rows], corridor.axes.lon[columns]
        along_km = np.cumsum([0, *distance_km(lat[:-1], lon[:-1], lat[1:], lon[1:])])
        at = np.linspace(0, along_km[-1], round(along_km[-1] / POINT_KM) + 2)
        points = np.stack([np.interp(at, along_km, each) for each in (lat, lon)], axis=1)
        lat, lon = Paths(np.array([0, len(at)])).smoothed(points, _SMOOTHING_POINTS).T
        return cls(lat, lon, corridor)

    def slopes(self, gradient: Field, offsets_km: Field | float = 0) -> Field:
        """The part of a gradient that rises to the warm side, on the line or some way to that side. NaN under cloud."""
        (lat, lon), axes = self._beside(offsets_km), self.corridor.axes
        places = (axes.lat[0] - lat) / axes.step, (lon - axes.lon[0]) / axes.lon_step
        east, north = (map_coordinates(self.corridor.image(part), places, order=1, cval=np.nan) for part in gradient)
        return np.asarray(east * self._to_warm[0] + north * self._to_warm[1])

    def centred_on(self, evidence: Field) -> "Line":
        """The line, moved sideways by a few kilometres onto the peak of one day's evidence, which it lags behind."""
        weights = np.maximum(known_or(self.slopes(evidence, _OFFSETS_KM[:, None]), 0), 0) ** 4
        weights /= weights.sum(axis=0) + 1e-12
        offsets_km = gaussian_filter1d(_OFFSETS_KM @ weights, _SMOOTHING_POINTS, mode="nearest")
        return Line(*self._beside(offsets_km), self.corridor)

    def _beside(self, km: Field | float) -> tuple[Field, Field]:
        east, north = self._to_warm / KM_PER_DEGREE
        return self.lat + km * north, self.lon + km * east / np.cos(np.radians(self.lat))

    @cached_property
    def _to_warm(self) -> Field:
        """The east and the north part of the direction from each point to the warm side."""
        steps = np.gradient(self.lon) * np.cos(np.radians(self.lat)), np.gradient(self.lat)
        east, north = unit(np.stack(steps, axis=1)).T
        return np.asarray(np.stack([north, -east]) * self.corridor.front.sign)
