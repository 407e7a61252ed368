"""Decide whether two files of one granule are repeats, or halves such as its day file and its night file."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import count

import numpy as np

from processors.arrays import Field, Indices, Mask
from processors.geometry.sun import is_dark

# Halves may share a seam, where the sun is on the horizon.
_SEAM = 0.1
_LEAST_HALF = 0.05


@dataclass(frozen=True)
class Share:
    """Which pixels of a granule one file holds."""

    pixels: Indices
    """The flat index of each pixel with a value, among a sample that depends only on the granule's shape."""
    daylight: str
    """`day` or `night` if the file says that it holds only one of them, or else empty."""
    analysis: bool

    def is_other_half_of(self, other: "Share") -> bool:
        """Whether both of two files must be kept: they hold different pixels, or only one is an analysis."""
        if {self.daylight, other.daylight} == {"day", "night"} or self.analysis != other.analysis:
            return True
        fewer, more = sorted((len(self.pixels), len(other.pixels)))
        return more > 0 and len(np.intersect1d(self.pixels, other.pixels)) <= _SEAM * fewer


def looks_like_second_half(present: Mask, sea: Mask, lat: Field, lon: Field, time_s: float) -> bool:
    """Whether a sample of a swath holds only its daylit sea, or only the rows at its end.

    Such a file asks for the second id, so that the ids of a pair do not depend on which of them comes first.
    """
    if not (present & sea).any():
        return False
    dark = is_dark(np.array(time_s), lat, lon) & sea
    if min(dark.sum(), (sea & ~dark).sum()) > _LEAST_HALF * sea.sum():
        by_night, by_day = present[dark].mean(), present[sea & ~dark].mean()
        if min(by_night, by_day) < _SEAM * max(by_night, by_day):
            return bool(by_night < by_day)
    first = int(np.argmax(present.any(axis=1)))
    # A producer that blanks cloud leaves rows empty too, but not all the others full.
    return bool(sea[:first].sum() > _LEAST_HALF * sea.sum() and present[first:][sea[first:]].mean() > 0.75)


def free_id(family: str, wanted: str, share: Callable[[], Share], held: Callable[[str], Share | None]) -> str:
    """Choose a file's id: that of an earlier file with the same pixels, which it replaces, or else an unused one.

    `wanted` is tried first, and then `family` with "-2", "-3" and so on. `held` gives the pixels of the file that has
    an id already, or None if the id is unused.
    """
    free = []
    for number, name in enumerate(_ids(family, wanted)):
        if (other := held(name)) is None:
            free.append(name)
        elif not share().is_other_half_of(other):
            return name
        if free and number:
            break
    return free[0]


def _ids(family: str, wanted: str) -> Iterator[str]:
    yield from dict.fromkeys((wanted, family, f"{family}-2"))
    yield from (f"{family}-{number}" for number in count(3))
