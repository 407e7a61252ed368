"""Follow fronts from day to day, so that each keeps its id and has an age and a displacement."""

import hashlib
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date
from typing import NamedTuple

import numpy as np

from processors.features.front import Front, Past
from processors.features.matching import FrontSet, Match

MEMORY_DAYS = 5
"""A front that has not been seen for longer has ended."""
_HISTORY_DAYS = 14
# A sighting counts this much less for each day of its age.
_FADING = 0.7
# Where fronts merge, the oldest id lives on, unless its front is less than this share of the largest.
_MINOR = 0.3


class Sighting(NamedTuple):
    """The fronts of one day, which have been followed."""

    day: date
    fronts: FrontSet


class _Link(NamedTuple):
    """An earlier front that one of today's continues."""

    weight: float
    day: date
    past: Past
    match: Match


def followed(fronts: Sequence[Front], day: date, earlier: Sequence[Sighting]) -> list[Front]:
    """One day's fronts, each with its past. `earlier` may include another sighting of the same day.

    When a front splits, the part that shares most with it keeps its id. The others get new ids, and count as first
    seen at its last sighting. If they kept its age, every scrap near an old front would soon be as old.
    """
    today, links = FrontSet(fronts), defaultdict[int, list[_Link]](list)
    for sighting in (each for each in earlier if 0 <= (day - each.day).days <= MEMORY_DAYS):
        days = (day - sighting.day).days
        for match in today.continuing(sighting.fronts, days):
            if past := sighting.fronts[match.other].past:
                links[match.own].append(_Link(match.km * _FADING**days, sighting.day, past, match))
    ids = dict(_inherited_ids(links))
    return [
        replace(front, past=_past(front, day, ids.get(index) or _new_id(front, day), links.get(index, [])))
        for index, front in enumerate(fronts)
    ]


def _inherited_ids(links: dict[int, list[_Link]]) -> Iterator[tuple[int, str]]:
    """Give each id to at most one front. The fronts with the most in common with the past choose first."""
    taken = set[str]()
    for index in sorted(links, key=lambda index: -_strongest(links[index]).weight):
        least = _MINOR * _strongest(links[index]).weight
        # An id starts with its date, so the least is the oldest.
        if free := {link.past.id for link in links[index] if link.weight >= least} - taken:
            taken.add(min(free))
            yield index, min(free)


def _past(front: Front, day: date, front_id: str, links: Sequence[_Link]) -> Past:
    if not links:
        return Past(front_id, 0, ((day, front.step),))
    link = max([each for each in links if each.past.id == front_id] or links, key=lambda each: (each.day, each.weight))
    age_days = (day - link.day).days + (link.past.age_days if link.past.id == front_id else 0)
    kept = (seen for seen in link.past.history if 0 < (day - seen[0]).days <= min(age_days, _HISTORY_DAYS - 1))
    return Past(front_id, age_days, (*kept, (day, front.step)), link.match.apart_km, link.match.bearing_deg)


def _strongest(links: Sequence[_Link]) -> _Link:
    return max(links, key=lambda link: link.weight)


def _new_id(front: Front, day: date) -> str:
    """The day, and a digest of the line. So it depends on nothing else, and least of all on the order of the work."""
    line = np.rint(np.stack([front.lat, front.lon % 360]) * 1e4).astype("<i4")
    return f"{day:%Y%m%d}-{hashlib.blake2b(line.tobytes(), digest_size=5).hexdigest()}"
