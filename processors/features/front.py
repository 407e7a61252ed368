"""One front, with all that is known of it."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from itertools import pairwise
from typing import Literal, NamedTuple

import numpy as np

from processors.arrays import Field, Mask


class Ring(NamedTuple):
    """The circle that a closed front follows. For chlorophyll, a warm core is a rich one."""

    core: Literal["warm", "cold"]
    lat: float
    lon: float
    radius_km: float


@dataclass(frozen=True)
class Past:
    """What following a front from night to night has shown."""

    id: str
    age_days: int
    """Since it was first seen."""
    history: tuple[tuple[date, float], ...]
    """The last few days on which it was seen, each with its step. The present is the last."""
    displacement_km: float | None = None
    """How far it lies, typically, from where it was on the last of the earlier days."""
    displacement_deg: float | None = None


class Piece(NamedTuple):
    """A stretch of a front that is all of one kind."""

    points: slice
    inferred: bool
    unconfirmed: bool

    @property
    def kind(self) -> Literal["seen", "inferred", "unconfirmed"]:
        return "inferred" if self.inferred else "unconfirmed" if self.unconfirmed else "seen"


@dataclass(frozen=True, kw_only=True)
class Front:
    """A line with the higher values, the warm water, on its right. Each array has an entry for each point.

    Values are in kelvin, or for chlorophyll in natural logarithms. Whatever an earlier release did not store is NaN.
    """

    lat: Field
    lon: Field
    """It runs on past 180 degrees, without a jump."""
    low: Field
    high: Field
    """The values on the two sides, where the slope has levelled off."""
    seen_s: Field
    """When the water was seen, in seconds since 1970."""
    inferred: Mask
    """In or beside filled cells."""
    unconfirmed: Mask
    """On or beside restored water that nothing has confirmed, which may be fog."""
    time_s: float
    """The time of its product. In a latest view, that of its own water."""
    water_s: float
    """The median of `seen_s`, to the second."""
    strength: float
    max_strength: float
    """The mean and the greatest gradient along it, per km."""
    length_km: float
    step: float
    """The mean of `high` less `low`."""
    middle: float
    """The mean of the two."""
    width_km: float
    """The step over the gradient."""
    high_side_deg: float
    """The mean true bearing from the line toward the higher values."""
    restored_share: float
    inferred_share: float
    ring: Ring | None = None
    past: Past | None = None
    chlorophyll_front: bool | None = None
    """Whether a recent chlorophyll front lies along it. None if that is not known."""

    def pieces(self) -> Iterator[Piece]:
        """Its stretches in order. Each ends at the point where the next begins."""
        marks = np.stack([between(self.inferred), between(self.unconfirmed)], axis=1)
        seams = np.flatnonzero(np.diff(marks, axis=0).any(axis=1)) + 1
        for first, last in pairwise([0, *seams.tolist(), len(marks)]):
            yield Piece(slice(first, last + 1), *marks[first].tolist())


def between(marked: Mask) -> Mask:
    """Which of the links from one point to the next are marked at both ends."""
    return marked[:-1] & marked[1:]
