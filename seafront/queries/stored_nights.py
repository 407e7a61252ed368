"""The nights that a store holds, for the questions that go through many of them."""

from collections.abc import Callable, Iterable, Sequence
from datetime import date
from os import PathLike
from typing import Any, Self

import numpy as np

from processors.arrays import Field
from processors.geometry.axes import Axes
from processors.geometry.regions import Area
from processors.geometry.sun import DAY_S
from processors.geometry.tiles import Box, Tile, enclosing
from processors.instruments import OTHER
from processors.l3s.night import PARTS, Night, Part, crosses_date_line
from processors.scene import Origin
from seafront.given_times import GivenTime, utc_time
from storage.errors import InputError
from storage.readers.products.reader import VALUE
from storage.readers.products.tiles import ZarrReader
from storage.store.area import stored_area
from storage.store.catalog import Catalog, Product
from storage.store.facts import L3sTileFacts
from storage.store.granules import tiles_of
from storage.store.opening import open_store, volume_at
from storage.store.products import L3S, L3S_TILE
from storage.volumes.read_only import ReadOnly
from storage.volumes.volume import Volume

Location = str | PathLike[str]
GivenArea = str | Sequence[float]
Progress = Callable[[Sequence[Any]], Iterable[Any]]
"""Wraps the steps of long work to show how far it is, as `tqdm` and `rich.progress.track` do."""


class StoredNights:
    """The composites of one part of the night. Nothing in the store is changed."""

    def __init__(self, volume: Volume, part: Part = "all") -> None:
        if part not in PARTS:
            raise ValueError(f"unknown part {part!r}; choose from {', '.join(PARTS)}")
        self.volume, self.part = ReadOnly(volume), part
        self.catalog, self.area = Catalog(self.volume), stored_area(self.volume)
        groups = set(self.volume.folders(L3S_TILE.folder))
        self.days = [day for day in self.catalog.days(L3S_TILE) if Night(day, part).name in groups]
        """The dates of the nights, in order."""

    @classmethod
    def of(cls, store: Location, part: Part = "all") -> Self:
        """Those of the store in a folder or at an s3:// address."""
        return cls(open_store(ReadOnly(volume_at(str(store)))), part)

    def between(self, start: GivenTime | None, end: GivenTime | None) -> list[date]:
        """The dates of the nights in a period, with both ends. A period with none raises `InputError`."""
        first, last = period_of(start, end)
        if days := [day for day in self.days if first <= day <= last]:
            return days
        asked = f" of the part {self.part}" * (self.part != "all")
        asked += f" from {first}" * (first != date.min) + f" up to {last}" * (last != date.max)
        held = f"; its nights run from {self.days[0]} to {self.days[-1]}" if self.days else ""
        raise InputError(self.volume.uri(), f"has no night{asked}{held}")

    def name(self, day: date) -> str:
        return Night(day, self.part).name

    def midnight_s(self, lon: Field) -> Field:
        """How long after the start of its date in UTC a night's midnight comes, at some longitudes."""
        if self.area and crosses_date_line(self.area.box):  # the whole of it keeps the dates of its Asian side
            lon = (lon - self.area.bounds.west) % 360 + self.area.bounds.west
        return np.asarray(-lon * DAY_S / 360)

    def reader(self, day: date) -> ZarrReader:
        return ZarrReader(self.volume, f"{L3S_TILE.folder}/{self.name(day)}")

    def record(self, day: date, tile: Tile) -> Product[L3sTileFacts] | None:
        """What the catalog says of one tile of a night, or None if no look reached it."""
        return self.catalog.get(L3S_TILE, f"{self.name(day)}-{tile.name}")

    def records(self, day: date) -> dict[Tile, Product[L3sTileFacts]]:
        """What the catalog says of each tile of a night that has cells."""
        tiles = tiles_of(self.catalog, Night(day, self.part)).values()
        return {Tile.named(tile.facts.tile): tile for tile in tiles if tile.facts.cells}

    def sst(self, day: date, box: Box, at: Axes | None = None) -> Field:
        """A night's SST over a box, or `at` some places within it. A tile that is lost raises `InputError`."""
        sst = self.reader(day).read(VALUE, at or Axes(box.lat, box.lon))
        for tile in box.tiles():
            self.check_kept(day, tile)
        return sst

    def check_kept(self, day: date, tile: Tile) -> None:
        """Raise `InputError` if a tile's SST is gone although the catalog lists it, which would look like cloud."""
        if not self.reader(day).has_tile(tile) and (record := self.record(day, tile)) and record.facts.cells:
            key = self.volume.uri(record.assets["data"].key)
            raise InputError(key, f"has lost the SST of tile {tile.name}; run `seafront verify --repair`")

    def box(self, days: Iterable[date], area: GivenArea | None) -> Box:
        """The cells of an area, or else of the store's own, or else those around the cells of some nights."""
        if within := self.area if area is None else Area.parse(area):
            return within.box
        boxes = (Box(*tile.facts.box) for day in days for tile in self.records(day).values())
        if box := enclosing(boxes, cross_date_line=True):
            return box
        raise InputError(self.volume.uri(), "has no clear SST in that period")

    def origin(self, day: date) -> Origin:
        """When a night was seen, and whether it is simulated or an analysis. Until it is filed, less is known."""
        filed, midnight = self.catalog.get(L3S, self.name(day)), Night(day, self.part).reference_time
        start, end = (filed.start, filed.end) if filed else (midnight, midnight)
        simulated, analysis = bool(filed and filed.facts.simulated), self.reader(day).is_analysis
        return Origin(OTHER, OTHER, "L3S", start, end, simulated=simulated, analysis=analysis)


def period_of(start: GivenTime | None, end: GivenTime | None) -> tuple[date, date]:
    """The first and the last date of a period, which may be open at either end."""
    first = date.min if start is None else utc_time(start).date()
    last = date.max if end is None else utc_time(end).date()
    if last < first:
        raise InputError("the period", f"ends on {last}, before it starts on {first}")
    return first, last
