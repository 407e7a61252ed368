"""Trace named fronts, such as the Gulf Stream's north wall, through a store's days."""

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date, timedelta
from itertools import groupby, pairwise
from pathlib import Path
from typing import Any

from processors.geometry.footprint import Bounds
from processors.walls.corridor import Corridor, steps_within
from processors.walls.evidence import DAYS_USED, Day
from processors.walls.named_fronts import NAMED_FRONTS, NamedFront
from processors.walls.tracing import NOTHING_SEEN, NotTracedError, trace_wall
from processors.walls.wall import Wall
from seafront.given_times import GivenTime
from seafront.outputs import writing
from seafront.queries.daily_sst import DailySst, days_until
from seafront.queries.stored_nights import Location, Progress, StoredNights
from seafront.settings.model import Settings
from storage.errors import InputError
from storage.maps.coastlines import land_in
from storage.writers.walls import wall_feature

Collection = dict[str, Any]
"""A GeoJSON FeatureCollection. Its member `missing` has the name, the date and the cause of each line that it lacks."""


def trace(
    name: str,
    store: Location,
    output: Location | None = None,
    *,
    start: GivenTime | None = None,
    end: GivenTime | None = None,
    settings: Settings | None = None,
    progress: Progress = iter,
) -> Collection:
    """Return a named front as GeoJSON, with one line for each day from `start` to `end`, and write it to `output`.

    `name` is that of a front that Seafront knows, such as "gulf-stream", or of a row of the setting `named_fronts`. By
    default the period is the store's own. The member `missing` says why any day has no line. If none has one, or the
    store does not reach the front, it raises `InputError`.
    """
    settings = settings or Settings()
    if name not in (known := known_fronts(settings)):
        raise InputError(name, f"is not a named front; choose from {', '.join(known)}, or add it to named_fronts")
    sea = DailySst(StoredNights.of(store).volume)
    days, front, uri = sea.between(start, end), known[name], sea.nights.volume.uri()
    if not _reaches(sea.bounds(days_until(days[-1], len(days) + DAYS_USED - 1)), front):
        course = " to ".join(f"{lat:g},{lon:g}" for lat, lon in (front.enters, front.leaves))
        held = f"its area is {area}" if (area := sea.nights.area) else "it has no SST there in that period"
        raise InputError(uri, f"does not reach {name}, which runs from {course}; {held}")
    collection = _collection(sea, {name: front}, days, settings, progress)
    if not collection["features"]:
        raise InputError(uri, f"does not show {name} on any day; on {days[-1]}, {collection['missing'][-1]['cause']}")
    if output is not None:
        with writing(Path(output), ()) as partial:
            partial.write_text(json.dumps(collection, separators=(",", ":"), allow_nan=False))
    return collection


def named_fronts_on(sea: DailySst, day: date, settings: Settings) -> Collection:
    """The lines, on one day, of all the named fronts that a store reaches."""
    bounds = sea.bounds(days_until(day, DAYS_USED))
    fronts = {name: front for name, front in known_fronts(settings).items() if _reaches(bounds, front)}
    return _collection(sea, fronts, [day], settings)


def known_fronts(settings: Settings) -> dict[str, NamedFront]:
    """The fronts that can be traced. A user's row takes the place of ours if it has the same name."""
    return NAMED_FRONTS | settings.named_fronts


def _reaches(bounds: Bounds | None, front: NamedFront) -> bool:
    return bounds is not None and steps_within(front, bounds).size > 0


def _collection(
    sea: DailySst,
    fronts: Mapping[str, NamedFront],
    days: Sequence[date],
    settings: Settings,
    progress: Progress = iter,
) -> Collection:
    features, missing = [], []
    for name, front in fronts.items():
        # The day before the first is traced too, so that no line depends on the period that was asked for.
        walls = _walls(sea, front, progress([days[0] - timedelta(days=1), *days]))
        for day, (before, wall) in zip(days, pairwise(walls), strict=True):
            if isinstance(wall, Wall):
                moved_km = wall.moved_km(before) if isinstance(before, Wall) else None
                features.append(wall_feature(wall, name, front.title or name, day, moved_km))
            else:
                missing.append({"name": name, "date": day.isoformat(), "cause": str(wall)})
    inputs = sea.inputs(days_until(days[-1], len(days) + DAYS_USED))
    members = settings.provenance(list(inputs)).attributes()
    members |= {"seafront_simulated": "true"} if any(origin.simulated for origin in inputs.values()) else {}
    return {"type": "FeatureCollection", **members, "missing": missing, "features": features}


def _walls(sea: DailySst, front: NamedFront, days: Iterable[date]) -> Iterator[Wall | NotTracedError]:
    """Each day's line, or why it has none. Days share what is read for as long as the store's bounds stay the same."""
    for bounds, alike in groupby(days, key=lambda day: sea.bounds(days_until(day, DAYS_USED))):
        if bounds is None or not _reaches(bounds, front):
            yield from (NotTracedError(NOTHING_SEEN) for _ in alike)
            continue
        corridor, read = Corridor.of(front, bounds), dict[date, Day]()
        land = land_in(corridor.box)
        for day in alike:
            read = {
                each: read.get(each)
                or Day.of(sea.sst(each, corridor.box), corridor, measured=not sea.is_analysis(each))
                for each in days_until(day, DAYS_USED)
            }
            try:
                yield trace_wall(list(read.values()), corridor, land)
            except NotTracedError as error:
                yield error
