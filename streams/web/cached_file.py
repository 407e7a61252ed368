"""A latest view, a filled field or a chlorophyll granule, whose file's variables are read once and kept."""

import math
from collections.abc import Callable, Collection, Hashable
from datetime import datetime
from typing import TypeVar

import numpy as np

from processors.arrays import Field
from processors.features.front import Front
from processors.geometry.axes import Axes
from processors.geometry.footprint import Bounds
from processors.scene import Quantity
from storage.netcdf.variables import FRONT_VARIABLES
from storage.readers.products.reader import ProductReader, no_values, resampled
from storage.store.catalog import AnyProduct, Asset
from streams.web.cached_product import CachedProduct, stored_fronts
from streams.web.store_reader import StoreReader

T = TypeVar("T")

_MAX_GRID_CELLS, _MAX_SWATH_SIDE = 12_000_000, 2400


class CachedFile(CachedProduct):
    """The last time step of a product's file. A large grid is thinned."""

    def __init__(
        self, store: StoreReader, product: AnyProduct, lines: Asset | None, time: datetime, quantity: Quantity = "sst"
    ) -> None:
        self._store, self._data, self._lines = store, product.assets["data"], lines
        self._bounds = Bounds.from_bbox(*product.bbox) if product.bbox else None
        self.time, self.times, self.version = time, [time], self._data.sha256 + (lines.sha256 if lines else "")
        self._is_analysis = bool(getattr(product.facts, "analysis", None))
        self.quantity, self.field = quantity, next(iter(FRONT_VARIABLES[quantity]))

    @property
    def axes(self) -> Axes:
        return self._cached("axes", _thinned) or Axes(np.zeros(1), np.zeros(1))

    @property
    def is_analysis(self) -> bool:
        return self._is_analysis

    def fronts(self, bounds: Bounds) -> list[Front]:
        asset = self._lines if self._bounds and self._bounds.intersects(bounds) else None
        index = asset and stored_fronts(self._store, asset)
        return index.within(bounds) if index else []

    def cell_degrees(self) -> float:
        return self.axes.step

    @property
    def names(self) -> Collection[str]:
        return self._cached("names", lambda file: set(file.names)) or ()

    def _read(self, stored: str, at: Axes, step: int) -> Field:
        reach = Bounds(at.lon.min() - 1, at.lat.min() - 1, at.lon.max() + 1, at.lat.max() + 1)
        near = self._bounds and self._bounds.intersects(reach)
        image = self._cached(("image", stored), lambda file: file.read(stored, _thinned(file))) if near else None
        return no_values(at) if image is None else resampled(image, self.axes, at)

    def _cached(self, key: Hashable, read: Callable[[ProductReader], T]) -> T | None:
        def load() -> T:
            from storage.readers.products.netcdf import open_product  # slow to import, and nights do without

            with open_product(self._store.volume, self._data.key, _MAX_SWATH_SIDE) as file:
                return read(file)

        return self._store.loaded((self._data, key), load)


def _thinned(file: ProductReader) -> Axes:
    axes = file.axes
    stride = math.ceil(math.sqrt(math.prod(axes.shape) / _MAX_GRID_CELLS))
    return axes if stride == 1 else Axes(axes.lat[::stride], axes.lon[::stride])
