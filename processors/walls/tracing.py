"""Trace a named front through the last days' SST, as the cheapest path along steep water beside the warmest."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from processors.arrays import Field, Indices, Mask, keep_where, known_or
from processors.features.paths import Paths, unit
from processors.geometry.grid_fields import block_means, gradient_per_km
from processors.geometry.sphere import distance_km
from processors.kernels.neighbourhood import box_extreme, gaussian_mean
from processors.walls.cheapest_path import cheapest_path
from processors.walls.corridor import Corridor
from processors.walls.wall import Wall

DAYS_USED = 11
"""The day itself, and those before it."""
NOTHING_SEEN = f"no sea along its course was seen in {DAYS_USED} days"

_BLUR_CELLS, _POINT_KM, _SMOOTHING_POINTS = 1.2, 4.0, 4
_CORE_WINDOW_CELLS = 51
_MOST_OVER_NEWEST = 3
# Sea that no day saw is taken to hold a share of the usual evidence, under cloud and beyond the edge of the data. With
# none, a front that is hidden would be left for any lesser one in sight.
_UNDER_CLOUD, _BEYOND_THE_EDGE = 0.5, 0.2
# A day shows the front where it has this slope across the line, and this share of the slope that the days agree on.
_LEAST_K_PER_KM, _LEAST_SHARE = 0.015, 1 / 3
_SHORTEST_KM = 30
_WRONG_SIDE_K = 2.0


@dataclass(frozen=True)
class Weighing:
    """How gradients become evidence of the front. The validation turns each part off in turn."""

    kept_a_day: float = 0.5
    """What a day counts for beside the next."""
    half_k_per_km: float = 0.2
    """The gradient that gives half of the most evidence."""
    half_below_core_k: float = 5.0
    """The evidence halves in water that is this much colder than the warmest nearby."""


USUAL_WEIGHING = Weighing()


class NotTracedError(ValueError):
    """The days do not show the front. Its text says why."""


@dataclass(frozen=True)
class Day:
    """One day's SST and its gradient, east and north, at the cells inside a corridor. They are NaN under cloud."""

    sst: Field
    gradient: Field
    measured: bool
    """False for an analysis."""

    @classmethod
    def of(cls, sst: Field, corridor: Corridor, *, measured: bool = True) -> Self:
        """That of an image of the corridor's box."""
        smooth = gaussian_mean(block_means(sst), _BLUR_CELLS)
        gradient = np.stack([part[corridor.inside] for part in gradient_per_km(smooth, corridor.axes)])
        return cls(smooth[corridor.inside], keep_where(np.isfinite(gradient.sum(axis=0)), gradient), measured)


def trace_wall(days: Sequence[Day], corridor: Corridor, land: Mask, weighing: Weighing = USUAL_WEIGHING) -> Wall:
    """The front on the last of some consecutive days, or else `NotTracedError`. `land` is an image of the box."""
    newest_first = days[: -DAYS_USED - 1 : -1]
    shares, core = _shares(newest_first, weighing), _warmest_nearby(newest_first, corridor)
    gradient = np.sum([share * known_or(day.gradient, 0) for day, share in zip(newest_first, shares, strict=True)], 0)
    if not (ever_seen := shares.any(axis=0)).any():
        raise NotTracedError(NOTHING_SEEN)
    _check_warm_side(gradient, corridor)
    evidence = _agreed(np.array([_evidence(day, core, weighing) for day in newest_first]), shares)
    path = cheapest_path(corridor, evidence, _assumed_evidence(evidence, ever_seen, land, corridor))
    lat, lon, cells = _smooth_line(path, corridor)
    age_days = _ages(newest_first, gradient, cells, _to_warm_side(lat, lon, corridor))
    if len(shown := np.flatnonzero(np.isfinite(age_days))) * _POINT_KM < _SHORTEST_KM:
        raise NotTracedError("the sea that was seen along its course has no such front")
    kept = slice(shown[0], shown[-1] + 1)
    return Wall(lat[kept], lon[kept], (age_days[kept] == 0) & days[-1].measured, age_days[kept])


def _shares(newest_first: Sequence[Day], weighing: Weighing) -> Field:
    """What each day counts for at each cell. They add up to 1, or to less where only the oldest days saw it."""
    kept = np.float32(weighing.kept_a_day)
    weights = np.stack([np.isfinite(day.gradient[0]) * kept**age for age, day in enumerate(newest_first)])
    return np.asarray(weights / (weights.sum(axis=0) + kept ** (DAYS_USED - 1)))


def _warmest_nearby(newest_first: Sequence[Day], corridor: Corridor) -> Field:
    """The temperature of the current's core, by each cell's newest SST."""
    newest, image = newest_first[0].sst, np.full(corridor.inside.shape, np.nan, np.float32)
    for day in newest_first[1:]:
        newest = np.where(np.isnan(newest), day.sst, newest)
    image[corridor.inside] = newest
    return box_extreme(np.fmax, image, _CORE_WINDOW_CELLS, _CORE_WINDOW_CELLS)[corridor.inside]


def _evidence(day: Day, core: Field, weighing: Weighing) -> Field:
    """A day's gradient, scaled to at most 1. A steeper front in colder water, as at the shelf's edge, has less."""
    (east, north), below_core = day.gradient, np.maximum(core - day.sst, 0) / weighing.half_below_core_k
    return known_or(
        day.gradient / ((np.sqrt(east**2 + north**2) + weighing.half_k_per_km) * (1 + np.square(below_core**2))), 0
    )


def _agreed(by_day: Field, shares: Field) -> Field:
    """The days' mean evidence. It is cut down where the newest of them shows that a front has gone."""
    mean = np.einsum("dkc,dc->kc", by_day, shares)
    newest = by_day[shares.argmax(axis=0), :, np.arange(shares.shape[1])].T
    return np.asarray(mean * np.minimum(1, _MOST_OVER_NEWEST * np.hypot(*newest) / (np.hypot(*mean) + 1e-9)))


def _assumed_evidence(evidence: Field, ever_seen: Mask, land: Mask, corridor: Corridor) -> Field:
    """What the unseen sea is taken to hold. The usual is the median, down the corridor, of the best across it."""
    best, cells = np.zeros(corridor.along.max() + 1, evidence.dtype), np.argwhere(corridor.inside)
    np.maximum.at(best, corridor.along, np.hypot(*evidence))
    usual = np.median(best[np.unique(corridor.along[ever_seen])])
    among_data = ((cells >= cells[ever_seen].min(axis=0)) & (cells <= cells[ever_seen].max(axis=0))).all(axis=1)
    unseen_sea = ~ever_seen & ~land[::2, ::2][corridor.inside]
    return np.asarray(unseen_sea * usual * np.where(among_data, _UNDER_CLOUD, _BEYOND_THE_EDGE))


def _check_warm_side(gradient: Field, corridor: Corridor) -> None:
    """Raise `NotTracedError` if the water cools across the corridor. Cloud counts as even water."""
    seen_steps = np.isin(corridor.along, corridor.along[gradient.any(axis=0)])
    rise_k = (gradient * corridor.to_warm).sum() / max(seen_steps.sum(), 1) * 2 * corridor.front.reach_km
    if rise_k < -_WRONG_SIDE_K:
        raise NotTracedError(f"the water to its {corridor.front.warm_side} is {-rise_k:.0f} K colder, and not warmer")


def _smooth_line(path: Indices, corridor: Corridor) -> tuple[Field, Field, Indices]:
    """Even points along a path, smoothed, and the cell inside the corridor that is nearest to each."""
    rows, columns = np.argwhere(corridor.inside)[path].T
    lat, lon = corridor.axes.lat[rows], corridor.axes.lon[columns]
    along_km = np.cumsum([0, *distance_km(lat[:-1], lon[:-1], lat[1:], lon[1:])])
    at = np.linspace(0, along_km[-1], round(along_km[-1] / _POINT_KM) + 2)
    points = np.stack([np.interp(at, along_km, each) for each in (lat, lon, np.arange(len(path)))], axis=1)
    lat, lon = Paths(np.array([0, len(at)])).smoothed(points[:, :2], _SMOOTHING_POINTS).T
    return lat, lon, path[np.rint(points[:, 2]).astype(int)]


def _to_warm_side(lat: Field, lon: Field, corridor: Corridor) -> Field:
    """The east and the north part of the direction from each point of a line to its warm side."""
    east, north = unit(np.stack([np.gradient(lon) * np.cos(np.radians(lat)), np.gradient(lat)], axis=1)).T
    return np.stack([north, -east]) * corridor.front.sign


def _ages(newest_first: Sequence[Day], gradient: Field, cells: Indices, to_warm: Field) -> Field:
    """At each point, the age of the newest day that shows the front. Clear sky alone is not enough."""
    least = np.maximum(_LEAST_K_PER_KM, _LEAST_SHARE * (gradient[:, cells] * to_warm).sum(axis=0))
    shows = np.array([(day.gradient[:, cells] * to_warm).sum(axis=0) >= least for day in newest_first])
    return np.where(shows.any(axis=0), shows.argmax(axis=0), np.nan)
