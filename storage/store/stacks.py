"""A store's nights, or their fronts, as a stack of images on one box of the global grid."""

import threading
from abc import ABC, abstractmethod
from collections.abc import Mapping
from datetime import date
from typing import Any

import numpy as np

from processors.arrays import Field
from processors.geometry.footprint import Bounds
from processors.geometry.regions import Area
from processors.geometry.tiles import CELL_DEGREES, Box
from processors.l3s.night import Night, Part
from storage.errors import InputError
from storage.netcdf.variables import FRONT_VARIABLES
from storage.readers.cutouts import Cutout
from storage.readers.file_source import open_source
from storage.readers.options import ReadOptions
from storage.store.catalog import Catalog
from storage.store.groups import Group
from storage.store.products import FRONTS, L3S, L3S_TILE, ProductId
from storage.volumes.volume import Volume
from storage.writers.held import attributes_of_values

# Dask reads from many threads, and HDF5 is not thread-safe.
_HDF5 = threading.Lock()


class StackedNight(ABC):
    """One night of a stack."""

    def __init__(self, volume: Volume, night: Night) -> None:
        self._volume, self.night = volume, night

    @abstractmethod
    def boxes(self) -> list[Box]:
        """Where it has cells."""

    @abstractmethod
    def variables(self) -> Mapping[str, Mapping[str, Any]]:
        """The attributes of each of its images."""

    @abstractmethod
    def read(self, name: str, box: Box) -> Field:
        """One image over any box, with NaN where it has no value."""


class _Composite(StackedNight):
    def __init__(self, volume: Volume, night: Night) -> None:
        super().__init__(volume, night)
        self._group = Group(volume, f"{L3S_TILE.folder}/{night.name}")

    def boxes(self) -> list[Box]:
        tiles = Catalog(self._volume).products(L3S_TILE, self.night.morning, self.night.morning)
        return [Box(*tile.facts.box) for tile in tiles if tile.facts.night == self.night.name and tile.facts.cells]

    def variables(self) -> Mapping[str, Mapping[str, Any]]:
        return {name: spec.extra for name, spec in self._group.variables.items()}

    def read(self, name: str, box: Box) -> Field:
        return self._group.read(name, box)


class _Fronts(StackedNight):
    def __init__(self, volume: Volume, night: Night, key: str, bbox: list[float] | None) -> None:
        super().__init__(volume, night)
        self._key, self._bounds = key, Bounds.from_bbox(*bbox) if bbox else None

    def boxes(self) -> list[Box]:
        return [Area.parse(self._bounds.bbox).box] if self._bounds else []

    def variables(self) -> Mapping[str, Mapping[str, Any]]:
        return {name: attributes_of_values(spec) for name, spec in FRONT_VARIABLES["sst"].items()}

    def read(self, name: str, box: Box) -> Field:
        values, uri = np.full(box.shape, np.nan, np.float32), self._volume.uri(self._key)
        with self._volume.local(self._key) as path, _HDF5, open_source(path, ReadOptions(), name=uri) as source:
            lat, lon = source.positions(Cutout.whole(source.shape))
            own = Box(int((90 - lat[0]) / CELL_DEGREES), int((lon[0] + 180) / CELL_DEGREES), *source.shape)
            for target, (rows, columns) in box.overlaps(own):
                cutout = Cutout(range(rows.start, rows.stop), range(columns.start, columns.stop))
                values[target] = source.read(name, cutout)
        return values


def nights_of(volume: Volume, product: str, part: Part, first: date, last: date) -> list[StackedNight]:
    """The nights between two dates, both included, in order. `product` is "nights" or "fronts"."""
    catalog, nights = Catalog(volume), list[StackedNight]()
    days = catalog.days(L3S_TILE if product == "nights" else L3S)
    groups = set(volume.folders(L3S_TILE.folder))
    for night in (Night(day, part) for day in days if first <= day <= last):
        if product == "nights":
            nights += [_Composite(volume, night)] if night.name in groups else []
        elif fronts := catalog.get(FRONTS, FRONTS.name_after(ProductId(L3S, night.name))):
            nights.append(_Fronts(volume, night, fronts.assets["data"].key, fronts.bbox))
    if not nights:
        held = f"its nights run from {days[0]} to {days[-1]}" if days else "it has no night yet"
        asked = f"{product}" + (f" of the part {part}" if part != "all" else "")
        asked += f" from {first}" * (first != date.min) + f" up to {last}" * (last != date.max)
        raise InputError(volume.uri(), f"has no {asked}; {held}")
    return nights
