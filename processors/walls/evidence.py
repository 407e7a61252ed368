"""What the last days' SST says of where a named front lies. Days are given newest first."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from processors.arrays import Field, Mask, keep_where, known_or
from processors.geometry.grid_fields import block_means, gradient_per_km
from processors.kernels.neighbourhood import box_extreme, gaussian_mean
from processors.walls.corridor import Corridor

DAYS_USED = 11
"""The day itself, and those before it."""

_BLUR_CELLS, _CORE_WINDOW_CELLS = 1.2, 51
_MOST_OVER_NEWEST = 3
# Sea that no day saw is taken to hold a share of the usual evidence, under cloud and beyond the edge of the data. With
# none, a front that is hidden would be left for any lesser one in sight.
_UNDER_CLOUD, _BEYOND_THE_EDGE = 0.5, 0.2


@dataclass(frozen=True)
class Weighing:
    """How gradients become evidence of the front. The validation turns its parts off in turn."""

    kept_a_day: float = 0.5
    """What a day counts for beside the next."""
    half_k_per_km: float = 0.2
    """The gradient that gives half of the most evidence."""
    half_below_core_k: float = 5.0
    """The evidence halves in water that is this much colder than the warmest nearby."""


USUAL_WEIGHING = Weighing()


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


def newest(by_day: Sequence[Field]) -> Field:
    """Each cell's newest value that is not NaN."""
    values = by_day[0]
    for older in by_day[1:]:
        values = np.where(np.isnan(values), older, values)
    return values


def daily_evidence(days: Sequence[Day], corridor: Corridor, weighing: Weighing) -> list[Field]:
    """For each day, a vector of up to 1 at each cell, which points to the warm side. It is NaN under cloud."""
    sst = corridor.image(newest([day.sst for day in days]))
    core = box_extreme(np.fmax, sst, _CORE_WINDOW_CELLS, _CORE_WINDOW_CELLS)[corridor.inside]
    return [_of_one_day(day, core, weighing) for day in days]


def mean_evidence(by_day: Sequence[Field], weighing: Weighing) -> Field:
    """The evidence of all the days, with the older counting for less."""
    kept = np.float32(weighing.kept_a_day)
    total = np.sum([kept**age * known_or(each, 0) for age, each in enumerate(by_day)], axis=0)
    weight = np.sum([kept**age * np.isfinite(each[0]) for age, each in enumerate(by_day)], axis=0)
    mean = total / (weight + kept ** (DAYS_USED - 1))
    # It is cut down where the newest day shows that a front has gone.
    most = _MOST_OVER_NEWEST * np.hypot(*known_or(newest(by_day), 0))
    return np.asarray(mean * np.minimum(1, most / (np.hypot(*mean) + 1e-9)))


def assumed_evidence(evidence: Field, ever_seen: Mask, land: Mask, corridor: Corridor) -> Field:
    """What the unseen sea is taken to hold. The usual is the median, down the corridor, of the best across it."""
    best, cells = np.zeros(corridor.along.max() + 1, evidence.dtype), np.argwhere(corridor.inside)
    np.maximum.at(best, corridor.along, np.hypot(*evidence))
    usual = np.median(best[np.unique(corridor.along[ever_seen])])
    among_data = ((cells >= cells[ever_seen].min(axis=0)) & (cells <= cells[ever_seen].max(axis=0))).all(axis=1)
    unseen_sea = ~ever_seen & ~land[::2, ::2][corridor.inside]
    return np.asarray(unseen_sea * usual * np.where(among_data, _UNDER_CLOUD, _BEYOND_THE_EDGE))


def _of_one_day(day: Day, core: Field, weighing: Weighing) -> Field:
    """A day's gradient, scaled to at most 1. A steeper front in colder water, as at the shelf's edge, has less."""
    (east, north), below_core = day.gradient, np.maximum(core - day.sst, 0) / weighing.half_below_core_k
    coldness = 1 + np.square(np.square(below_core))
    return np.asarray(day.gradient / ((np.sqrt(east * east + north * north) + weighing.half_k_per_km) * coldness))
