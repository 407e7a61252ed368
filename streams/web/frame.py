"""A frame: what the map shows at one step, read across its products."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from itertools import count
from typing import Literal

import numpy as np

from processors.arrays import Field
from processors.features.front import Front
from processors.geometry.axes import Axes
from processors.geometry.footprint import Bounds
from storage.readers.products.reader import AGE, SECONDS, VALUE, Kind, no_values
from storage.store.ledger import digest
from storage.writers.export.grid import Cells, Measure
from streams.web.cached_product import CachedProduct

VIEW_SUFFIX = "-view"


@dataclass(frozen=True)
class Derived:
    """A variable that no product stores."""

    measure: Measure
    read: Callable[[Axes], Field]
    as_sure_as: str
    """The variable whose error and marks it has."""


@dataclass(frozen=True, kw_only=True)
class Frame:
    """What the map shows at one step."""

    name: str
    """Its name in routes. That of the latest view is `latest`."""
    kind: Literal["view", "night", "pass", "filled", "day"]
    title: str
    day: date
    start: datetime
    end: datetime
    bounds: Bounds | None
    products: Sequence[CachedProduct]
    """Where they overlap, the first is on top."""
    state: str | None = None
    simulated: bool = False
    files: Mapping[str, str] = field(default_factory=dict)
    """The route of each of its products' files, by the file's name."""
    daily_maps: Sequence[str] = ()
    """The files of other producers that it was made from."""
    damaged: Sequence[str] = ()
    """The records of its parts that could not be read."""
    derived: Mapping[str, Derived] = field(default_factory=dict)

    @property
    def lasting_name(self) -> str:
        """A name that will still find it when there is newer data. Of a day's views, only the last is kept."""
        return f"{self.day}{VIEW_SUFFIX}" if self.kind == "view" else self.name

    @property
    def time(self) -> datetime:
        """The time in a download. That of a night is its date at 00:00, as in its file."""
        return self.products[0].time if self.kind in ("night", "filled") else self.end

    @property
    def cell_degrees(self) -> float:
        """The height of its finest cells."""
        return round(min(product.cell_degrees() for product in self.products), 5)

    @property
    def version(self) -> str:
        return digest([self.name, *(product.version for product in self.products)])

    def read(self, name: str, at: Axes) -> Field:
        """A variable at some places, from the top product that has a value at each. `AGE` counts back from `end`."""
        if name in self.derived:
            return self.derived[name].read(at)
        if len(self.products) == 1:
            return self._read(self.products[0], name, at)
        values, vacant = no_values(at), np.ones(at.shape, bool)
        for product in self.products:
            if vacant.any() and (taken := vacant & np.isfinite(product.read(VALUE, at))).any():
                values[taken], vacant = self._read(product, name, at)[taken], vacant & ~taken
        return values

    def fronts(self, bounds: Bounds) -> list[Front]:
        """At least the fronts that reach into some bounds."""
        return [front for product in self.products for front in product.fronts(bounds)]

    def companions(self, name: str) -> set[str]:
        """The variables that say how far one can be trusted, in any of its products."""
        return {each for product in self.products for each in product.companions(self.stand_in(name))}

    def kind_of(self, name: str) -> Kind | None:
        """Whether a variable is measured."""
        return self.products[0].kind(self.stand_in(name))

    def stand_in(self, name: str) -> str:
        """The stored variable that can be trusted as far as this one."""
        return self.derived[name].as_sure_as if name in self.derived else name

    def part_of(self, view: Bounds) -> Bounds | None:
        """The part of a view that it covers, or None."""
        if (own := self.bounds) is None:
            return None
        # The two can meet at both ends, as a view of the world and an area on the date line do. Take the shorter way.
        spans = [span for span in (_span_within(view, own), _span_within(own, view)) if span]
        south, north = max(view.south, own.south), min(view.north, own.north)
        if not spans or south >= north:
            return None
        west, east = min(spans, key=lambda span: span[1] - span[0])
        turn = 360 * (west >= 180)
        return Bounds(west - turn, south, east - turn, north)

    def cells_over(self, view: Bounds, most: int) -> Cells | None:
        """Its cells in a view, thinned to `most` at most, or None if it has none there."""
        if (bounds := self.part_of(view)) is None:
            return None
        # Odd multiples, so that the centre of each new cell is that of an old one.
        steps = (self.cell_degrees * stride for stride in count(1, 2))
        return next(cells for step in steps if (cells := _cells(bounds, step)).rows * cells.columns <= max(most, 4))

    def _read(self, product: CachedProduct, name: str, at: Axes) -> Field:
        if name != AGE:
            return product.read(name, at)
        hours = product.read(AGE, at) if product.has(AGE) else product.read(SECONDS, at) / -3600
        return np.maximum(hours + (self.end - product.time).total_seconds() / 3600, 0)


def _cells(bounds: Bounds, step: float) -> Cells:
    left, bottom = (math.floor(edge / step + 0.01) for edge in (bounds.west, bounds.south))
    right, top = (math.ceil(edge / step - 0.01) for edge in (bounds.east, bounds.north))
    return Cells(round(left * step, 9), round(top * step, 9), step, step, max(1, top - bottom), max(1, right - left))


def _span_within(outer: Bounds, other: Bounds) -> tuple[float, float] | None:
    """The first and last longitudes of `outer` that `other` has too."""
    spans = [(max(outer.west, other.west + turn), min(outer.east, other.east + turn)) for turn in (-360, 0, 360)]
    spans = [(west, east) for west, east in spans if west < east]
    return (spans[0][0], spans[-1][1]) if spans else None
