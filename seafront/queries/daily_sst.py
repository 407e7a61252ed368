"""A store's SST day by day: each night's composite, and on the newest day what the latest view adds to it."""

import math
from collections.abc import Sequence
from datetime import UTC, date, datetime, time, timedelta
from functools import cache

import numpy as np

from processors.arrays import Field
from processors.geometry.axes import Axes
from processors.geometry.footprint import Bounds, bounds_of_box, union
from processors.geometry.tiles import Box
from processors.instruments import OTHER
from processors.l3s.night import Part
from processors.scene import Origin
from seafront.given_times import GivenTime
from seafront.queries.stored_nights import StoredNights, period_of
from storage.errors import InputError
from storage.readers.products.netcdf import open_product
from storage.readers.products.reader import AGE, VALUE, no_values
from storage.store.catalog import Product
from storage.store.facts import LatestFacts
from storage.store.products import LATEST
from storage.volumes.volume import Volume

_PARTS: tuple[Part, ...] = ("all", "daily", "morning", "evening", "day")
_DAY_STARTS = timedelta(hours=-6)
"""A day begins with the evening before it, as its night does."""


class DailySst:
    """The days of one store. Its nights are those of the first of `_PARTS` that it makes.

    Only the newest view is used. Which older ones a store has depends on the order in which its granules came.
    """

    def __init__(self, volume: Volume) -> None:
        candidates = (StoredNights(volume, part) for part in _PARTS)
        self.nights = nights = next((each for each in candidates if each.days), None) or StoredNights(volume)
        views = [view for day in nights.catalog.days(LATEST)[-1:] for view in nights.catalog.products(LATEST, day, day)]
        self.days = sorted({*nights.days, *sorted(map(_day_of, views))[-1:]})
        """The dates that have a night or a view, in order."""
        self._views = sorted((view for view in views if _day_of(view) == self.days[-1]), key=lambda view: view.name)
        self._bounds_on = cache(self._find_bounds)

    def between(self, start: GivenTime | None, end: GivenTime | None) -> list[date]:
        """Every date of a period, from the store's first day to its last. If there is none, it raises `InputError`."""
        if not self.days:
            raise InputError(self.nights.volume.uri(), "has no night yet")
        first, last = period_of(start, end)
        if first > self.days[-1] or last < self.days[0]:
            cause = f"has no night in that period; its nights run from {self.days[0]} to {self.days[-1]}"
            raise InputError(self.nights.volume.uri(), cause)
        first, last = max(first, self.days[0]), min(last, self.days[-1])
        return days_until(last, (last - first).days + 1)

    def bounds(self, days: Sequence[date]) -> Bounds | None:
        """The store's area, or else the whole degrees around the SST of some days. None if they have none."""
        if self.nights.area:
            return self.nights.area.bounds
        if (around := union([each for day in days for each in self._bounds_on(day)])) is None:
            return None
        return Bounds(*map(math.floor, (around.west, around.south)), *map(math.ceil, (around.east, around.north)))

    def sst(self, day: date, box: Box) -> Field:
        """One day's SST over a box. It is NaN wherever nothing was seen on that day."""
        axes = Axes(box.lat, box.lon)
        sst = self.nights.sst(day, box) if day in self.nights.days else no_values(axes)
        for view in self._views_on(day):
            since = solar_time(view.end, _bounds_of(view)) - datetime.combine(day, time(), UTC) - _DAY_STARTS
            hours = since / timedelta(hours=1)
            with open_product(self.nights.volume, view.assets["data"].key) as file:
                # The estimate has no seams between its passes, as the measurements do.
                sst = np.where(file.read(AGE, axes) <= hours, file.read(VALUE, axes), sst)
        return sst

    def is_analysis(self, day: date) -> bool:
        """Whether a day's SST is another producer's estimate."""
        return day in self.nights.days and self.nights.reader(day).is_analysis

    def inputs(self, days: Sequence[date]) -> dict[str, Origin]:
        """The nights and views of some days, by name."""
        nights = {self.nights.name(day): self.nights.origin(day) for day in days if day in self.nights.days}
        return nights | {
            f"{view.name}-latest": Origin(OTHER, OTHER, "L3S", view.start, view.end, simulated=view.facts.simulated)
            for day in days
            for view in self._views_on(day)
        }

    def versions(self, days: Sequence[date]) -> list[tuple[str, str]]:
        """The name and the version of each tile and view of some days. If these are the same, so is their SST."""
        records = (each for day in days for each in (*self.nights.records(day).values(), *self._views_on(day)))
        return [(each.name, each.version) for each in records]

    def _find_bounds(self, day: date) -> list[Bounds]:
        tiles = [bounds_of_box(Box(*tile.facts.box)) for tile in self.nights.records(day).values()]
        return tiles + [_bounds_of(view) for view in self._views_on(day)]

    def _views_on(self, day: date) -> Sequence[Product[LatestFacts]]:
        return self._views if day in self.days[-1:] and not self.is_analysis(day) else ()


def days_until(last: date, count: int) -> list[date]:
    """So many consecutive dates, which end with `last`."""
    return [last - timedelta(days=back) for back in reversed(range(count))]


def _day_of(view: Product[LatestFacts]) -> date:
    return (solar_time(view.end, _bounds_of(view)) - _DAY_STARTS).date()


def solar_time(at: datetime, bounds: Bounds) -> datetime:
    """The time in the middle of some bounds. Across the date line, it has the Asian side's date, as nights do."""
    return at + timedelta(hours=(bounds.west + bounds.east) / 2 / 15)


def _bounds_of(view: Product[LatestFacts]) -> Bounds:
    assert view.bbox is not None
    return Bounds.from_bbox(*view.bbox)
