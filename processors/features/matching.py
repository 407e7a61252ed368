"""Find which fronts of one set lie along those of another."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from processors.arrays import Field, Indices, Mask
from processors.features.front import Front
from processors.features.paths import Paths
from processors.geometry.sphere import EARTH_RADIUS_KM, east_and_north, unit_vectors

# Two points are further apart by this much for each radian between their lines, and each factor e between their steps.
_TURN_KM, _STEP_KM = 15.0, 8.0
# How far apart one front may be on two days running. A strong one is rarer, and so is known from further off.
_REACH_KM, _REACH_KM_PER_K, _MOST_REACH_KM = 11.0, 3.0, 30.0
# Two fronts match if this share of the shorter lies along the other.
_LEAST_SHARE = 0.4
# A long front crosses some scrap by chance, so all of its matches together must cover this share of it.
_LEAST_OWN_SHARE = 0.15
_BESIDE_KM = 6.0


class Match(NamedTuple):
    """Two fronts that are the same, by their places in their sets."""

    own: int
    other: int
    km: float
    """The length that they share."""
    apart_km: float
    bearing_deg: float
    """From the other to this one, on the whole."""


class FrontSet:
    """Some fronts, with all of their points in one array."""

    def __init__(self, fronts: Sequence[Front]) -> None:
        self._fronts, self._counts = fronts, np.array([len(front.lat) for front in fronts], int)
        self._owner = np.repeat(np.arange(len(fronts)), self._counts)
        self._lengths = np.array([front.length_km for front in fronts])
        self._places = unit_vectors(self._joined("lat"), self._joined("lon"))
        self._tangents = Paths(np.cumsum([0, *self._counts])).tangents(self._places, 2)
        self._steps = np.maximum(self._joined("high") - self._joined("low"), 0.1)

    def __getitem__(self, index: int) -> Front:
        return self._fronts[index]

    def continuing(self, earlier: "FrontSet", days: int) -> list[Match]:
        """Pair these fronts with those of some days before that lay nearby, alike in their warm side and their step.

        A front with no step, as earlier releases wrote them, matches none.
        """
        (own, keys), (others, tree) = self._keys, earlier._tree
        widened = max(days, 1) ** 0.25
        distance, nearest = tree.query(keys, distance_upper_bound=_MOST_REACH_KM * widened)
        near = distance < (_REACH_KM + _REACH_KM_PER_K * self._steps[own]) * widened
        own, others = own[near], others[nearest[near]]
        pairs = self._owner[own] * len(earlier._fronts) + earlier._owner[others]
        order = np.argsort(pairs, kind="stable")
        matches = []
        for points in np.split(order, np.flatnonzero(np.diff(pairs[order])) + 1) if len(order) else ():
            one, other = int(self._owner[own[points[0]]]), int(earlier._owner[others[points[0]]])
            # Many points beyond the end of a scrap may have its last point as their nearest.
            km = float(self._lengths[one] * len(np.unique(others[points])) / self._counts[one])
            if km >= _LEAST_SHARE * min(self._lengths[one], earlier._lengths[other]):
                matches.append(Match(one, other, km, *self._displacement(own[points], earlier, others[points])))
        shared = np.zeros(len(self._fronts))
        for match in matches:
            shared[match.own] += match.km
        return [match for match in matches if shared[match.own] >= _LEAST_OWN_SHARE * self._lengths[match.own]]

    def lie_along(self, others: "FrontSet") -> Mask:
        """For each front, whether other fronts run close beside much of it, whichever side of them is the higher."""
        tree = KDTree(others._places * EARTH_RADIUS_KM)
        distance, nearest = tree.query(self._places * EARTH_RADIUS_KM, distance_upper_bound=_BESIDE_KM)
        beside = np.flatnonzero(np.isfinite(distance))
        parallel = np.abs(np.sum(self._tangents[beside] * others._tangents[nearest[beside]], axis=1)) > 0.7
        return np.asarray(np.bincount(self._owner[beside[parallel]], minlength=len(self._fronts)) >= self._counts / 3)

    def _displacement(self, own: Indices, earlier: "FrontSet", others: Indices) -> tuple[float, float]:
        """The median distance across the earlier line, and the mean bearing. A slide along a line cannot be seen."""
        across = np.cross(earlier._tangents[others], earlier._places[others])
        km = np.sum((self._places[own] - earlier._places[others]) * across, axis=1) * EARTH_RADIUS_KM
        east, north = east_and_north(km[:, None] * across, self._places[own])
        return float(np.median(np.abs(km))), float(np.degrees(np.arctan2(east.sum(), north.sum())) % 360)

    @cached_property
    def _keys(self) -> tuple[Indices, Field]:
        """The points that have a step, and each as a vector whose distance from another says how unlike they are."""
        parts = self._places * EARTH_RADIUS_KM, self._tangents * _TURN_KM, np.log(self._steps)[:, None] * _STEP_KM
        known = np.flatnonzero(np.isfinite(self._steps))
        return known, np.hstack(parts)[known]

    @cached_property
    def _tree(self) -> tuple[Indices, KDTree]:
        return self._keys[0], KDTree(self._keys[1])

    def _joined(self, name: str) -> Field:
        return np.concatenate([np.zeros(0), *(getattr(front, name) for front in self._fronts)])
