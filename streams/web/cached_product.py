"""What the map needs of a product besides its variables: its front lines, and a version for the browser's cache."""

from abc import abstractmethod
from collections.abc import Sequence
from datetime import datetime

import numpy as np

from processors.features.front import Front
from processors.geometry.footprint import Bounds
from storage.errors import InputError
from storage.readers.front_lines import read_fronts
from storage.readers.products.reader import ProductReader
from storage.store.catalog import Asset
from streams.web.store_reader import StoreReader

MAX_LINES_BYTES = 100 << 20


class CachedProduct(ProductReader):
    """A product that is read through the page's cache. A part that is damaged reads as empty, and is reported."""

    time: datetime
    """What its `sst_dtime` counts from."""
    version: str

    @abstractmethod
    def fronts(self, bounds: Bounds) -> list[Front]:
        """At least the fronts that reach into some bounds."""

    @abstractmethod
    def cell_degrees(self) -> float:
        """The height of its cells."""


class FrontIndex:
    """Many fronts, with the box around each."""

    def __init__(self, fronts: Sequence[Front]) -> None:
        boxes = [[front.lon.min(), front.lat.min(), front.lon.max(), front.lat.max()] for front in fronts]
        self._fronts, self._boxes = fronts, np.array(boxes).reshape(-1, 4)
        self.has_steps = all(np.isfinite(front.step) for front in fronts)
        """Those of release 0.2 have none."""
        self.nbytes = sum(6 * front.lon.nbytes + 1500 for front in fronts)

    def within(self, bounds: Bounds) -> list[Front]:
        west, south, east, north = self._boxes.T
        across = [(west <= bounds.east + turn) & (east >= bounds.west + turn) for turn in (-360, 0, 360)]
        reaching = np.any(across, axis=0) & (south <= bounds.north) & (north >= bounds.south)
        return [self._fronts[index] for index in np.flatnonzero(reaching).tolist()]


def stored_fronts(store: StoreReader, asset: Asset) -> FrontIndex | None:
    """The fronts of a GeoJSON file. None if it cannot be read."""

    def read() -> FrontIndex:
        uri = store.volume.uri(asset.key)
        if asset.size > MAX_LINES_BYTES:
            raise InputError(uri, "has too many fronts to draw")
        return FrontIndex(read_fronts(store.volume.read(asset.key), uri))

    return store.loaded(asset, read)
