"""Trace a named front through the last days' SST, as the cheapest path along steep water beside the warmest."""

from collections.abc import Sequence

import numpy as np

from processors.arrays import Field, Mask, known_or
from processors.walls.cheapest_path import cheapest_path
from processors.walls.corridor import Corridor
from processors.walls.evidence import (
    DAYS_USED,
    USUAL_WEIGHING,
    Day,
    Weighing,
    assumed_evidence,
    daily_evidence,
    mean_evidence,
    newest,
)
from processors.walls.line import POINT_KM, Line
from processors.walls.wall import Wall

NOTHING_SEEN = f"no sea along its course was seen in {DAYS_USED} days"

_LEAST_K_PER_KM, _SHORTEST_KM, _WRONG_SIDE_K = 0.015, 30, 2.0


class NotTracedError(ValueError):
    """The days do not show the front. Its text says why."""


def trace_wall(days: Sequence[Day], corridor: Corridor, land: Mask, weighing: Weighing = USUAL_WEIGHING) -> Wall:
    """The front on the last of some consecutive days, or else `NotTracedError`. `land` is an image of the box."""
    newest_first = days[: -DAYS_USED - 1 : -1]
    gradient = newest([day.gradient for day in newest_first])
    if not (ever_seen := np.isfinite(gradient[0])).any():
        raise NotTracedError(NOTHING_SEEN)
    _check_warm_side(gradient, ever_seen, corridor)
    by_day = daily_evidence(newest_first, corridor, weighing)
    evidence = mean_evidence(by_day, weighing)
    path = cheapest_path(corridor, evidence, assumed_evidence(evidence, ever_seen, land, corridor))
    line = Line.along(path, corridor).centred_on(by_day[0])
    if len(shown := np.flatnonzero(line.slopes(gradient) >= _LEAST_K_PER_KM)) * POINT_KM < _SHORTEST_KM:
        raise NotTracedError("the sea that was seen along its course has no such front")
    kept, age_days = slice(shown[0], shown[-1] + 1), _ages(newest_first, line)
    return Wall(line.lat[kept], line.lon[kept], (age_days[kept] == 0) & days[-1].measured, age_days[kept])


def _check_warm_side(gradient: Field, ever_seen: Mask, corridor: Corridor) -> None:
    """Raise `NotTracedError` if the water cools across the corridor. Cloud counts as even water."""
    cells = np.isin(corridor.along, corridor.along[ever_seen]).sum()
    rise_k = (known_or(gradient, 0) * corridor.to_warm).sum() / cells * 2 * corridor.front.reach_km
    if rise_k < -_WRONG_SIDE_K:
        raise NotTracedError(f"the water to its {corridor.front.warm_side} is {-rise_k:.0f} K colder, and not warmer")


def _ages(newest_first: Sequence[Day], line: Line) -> Field:
    """At each point, the age of the newest day that shows a front. Clear sky alone is not enough."""
    shows = np.array([line.slopes(day.gradient) >= _LEAST_K_PER_KM for day in newest_first])
    return np.where(shows.any(axis=0), shows.argmax(axis=0), np.nan)
