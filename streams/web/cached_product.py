"""What the map needs of a product besides its variables: its front lines, and a version for the browser's cache."""

from abc import abstractmethod
from collections.abc import Sequence
from datetime import datetime

import numpy as np

from processors.features.front import Front
from processors.geometry.footprint import Bounds
from storage.maps.web_tiles import Line, line_kind
from storage.readers.products.reader import ProductReader


class CachedProduct(ProductReader):
    """A product that is read through the page's cache. A part that is damaged reads as empty, and is reported."""

    time: datetime
    """What its `sst_dtime` counts from."""
    version: str

    @abstractmethod
    def lines(self, bounds: Bounds) -> list[Line]:
        """At least the fronts that reach into some bounds."""

    @abstractmethod
    def cell_degrees(self) -> float:
        """The height of its cells."""


class LineIndex:
    """Many fronts, with the box around each."""

    def __init__(self, fronts: Sequence[Front]) -> None:
        lines = [
            Line(np.stack([front.lon[points], front.lat[points]], axis=1), line_kind(*marks))
            for front in fronts
            for points, *marks in front.pieces()
        ]
        boxes = [[*line.lon_lat.min(axis=0), *line.lon_lat.max(axis=0)] for line in lines]
        self._lines, self._boxes = lines, np.array(boxes).reshape(-1, 4)
        self.nbytes = sum(line.lon_lat.nbytes + 300 for line in lines)

    def within(self, bounds: Bounds) -> list[Line]:
        west, south, east, north = self._boxes.T
        across = [(west <= bounds.east + turn) & (east >= bounds.west + turn) for turn in (-360, 0, 360)]
        reaching = np.any(across, axis=0) & (south <= bounds.north) & (north >= bounds.south)
        return [self._lines[index] for index in np.flatnonzero(reaching).tolist()]
