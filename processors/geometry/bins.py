"""Add up pixels in regular latitude-longitude bins, for statistics over many granules."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from processors.arrays import Field
from processors.geometry.footprint import Bounds


@dataclass(frozen=True)
class Bins:
    """Square bins of `step` degrees over some bounds. Row 0 is northernmost."""

    bounds: Bounds
    step: float

    @classmethod
    def covering(cls, bounds: Bounds, step: float) -> Self:
        """The bins that cover `bounds`, with edges on whole multiples of the step."""
        west, south = (math.floor(edge / step + 1e-6) * step for edge in (bounds.west, bounds.south))
        east, north = (math.ceil(edge / step - 1e-6) * step for edge in (bounds.east, bounds.north))
        return cls(Bounds(west, south, max(east, west + step), max(north, south + step)), step)

    @property
    def shape(self) -> tuple[int, int]:
        bounds = self.bounds
        return round((bounds.north - bounds.south) / self.step), round((bounds.east - bounds.west) / self.step)

    @property
    def lat(self) -> Field:
        return self.bounds.north - (np.arange(self.shape[0]) + 0.5) * self.step

    @property
    def lon(self) -> Field:
        return self.bounds.west + (np.arange(self.shape[1]) + 0.5) * self.step

    def total(self, lat: Field, lon: Field, weights: Field | None = None) -> Field:
        """The number of points in each bin, or the sum of their weights. Points outside are left out."""
        height, width = self.shape
        rows = np.floor((self.bounds.north - lat.astype(float)) / self.step)
        columns = np.floor((lon.astype(float) - self.bounds.west) % 360 / self.step)
        inside = (rows >= 0) & (rows < height) & (columns < width)
        places = (rows[inside] * width + columns[inside]).astype(np.int64)
        totals = np.bincount(places, None if weights is None else weights[inside], height * width)
        return totals.reshape(height, width).astype(float)
