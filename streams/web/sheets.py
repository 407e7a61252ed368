"""A product as something that a map can sample anywhere: the cells of a Zarr group, or the pixels of a file."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Self

import numpy as np

from processors.arrays import Field
from processors.geometry.footprint import Bounds
from storage.maps.web_tiles import Line

VALUE = "value"
"""The name by which any sheet gives its SST in kelvin, or its chlorophyll."""


@dataclass(frozen=True)
class Places:
    """A grid of positions at which to sample."""

    lat: Field
    lon: Field
    step: float = 0
    """How many degrees apart they are, from which a sheet tells how much detail is wanted."""

    def nothing(self) -> Field:
        return np.full((len(self.lat), len(self.lon)), np.nan, np.float32)


@dataclass(frozen=True)
class Lines:
    """Many fronts, with the box around each."""

    lines: Sequence[Line]
    boxes: Field

    @classmethod
    def of(cls, lines: Sequence[Line]) -> Self:
        boxes = [[*line.lon_lat.min(axis=0), *line.lon_lat.max(axis=0)] for line in lines]
        return cls(lines, np.array(boxes).reshape(-1, 4))

    @property
    def nbytes(self) -> int:
        return sum(line.lon_lat.nbytes + 300 for line in self.lines)

    def within(self, bounds: Bounds) -> list[Line]:
        west, south, east, north = self.boxes.T
        across = [(west <= bounds.east + turn) & (east >= bounds.west + turn) for turn in (-360, 0, 360)]
        reaching = np.any(across, axis=0) & (south <= bounds.north) & (north >= bounds.south)
        return [self.lines[index] for index in np.flatnonzero(reaching).tolist()]


class Sheet(ABC):
    """One product's images, by the names of their variables."""

    time: datetime
    """What its `sst_dtime` counts from."""
    version: str

    @abstractmethod
    def sample(self, name: str, places: Places) -> Field:
        """A variable at each place, with NaN where it has no value. `grad_mag` stands for any sheet's gradient."""

    @abstractmethod
    def fronts(self, bounds: Bounds) -> list[Line]:
        """At least the fronts that reach into some bounds."""

    @abstractmethod
    def cell_degrees(self) -> float:
        """The height of its cells."""

    def at(self, lat: float, lon: float, names: Sequence[str]) -> Mapping[str, float]:
        """Those of some variables that have a value at one position."""
        values = {name: float(self.sample(name, Places(np.array([lat]), np.array([lon])))[0, 0]) for name in names}
        return {name: value for name, value in values.items() if np.isfinite(value)}
