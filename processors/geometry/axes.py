"""The axes of a latitude-longitude grid, and how to move a field from one such grid to another."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from processors.arrays import Field, Indices, as_field, keep_where
from processors.geometry.footprint import Bounds
from processors.geometry.tiles import CELL_DEGREES, Box

# Axes are often stored as float32, so those of one grid can differ by this share of a cell.
_SAME_CELL = 0.05


@dataclass(frozen=True)
class Axes:
    """The latitudes and longitudes of a grid's cell centres. Either may descend, and `lon` runs on past 180."""

    lat: Field
    lon: Field

    @classmethod
    def covering(cls, bounds: Bounds) -> Self:
        """The axes of the cells of the global 0.02 degree grid that cover `bounds`."""
        top, left = (math.floor(edge / CELL_DEGREES + 1e-6) for edge in (90 - bounds.north, bounds.west + 180))
        bottom, right = (math.ceil(edge / CELL_DEGREES - 1e-6) for edge in (90 - bounds.south, bounds.east + 180))
        box = Box(top, left, bottom - top, right - left)
        return cls(box.lat, box.lon)

    @classmethod
    def dividing(cls, bounds: Bounds, shape: tuple[int, ...]) -> Self:
        """The axes that divide `bounds` into equal cells, north first."""
        down, across = ((np.arange(size) + 0.5) / size for size in shape)
        height, width = bounds.north - bounds.south, bounds.east - bounds.west
        return cls(bounds.north - down * height, bounds.west + across * width)

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.lat), len(self.lon)

    @property
    def step(self) -> float:
        return _step(self.lat)

    @property
    def lon_step(self) -> float:
        return _step(self.lon)

    @property
    def bounds(self) -> Bounds:
        """The outer edges of its cells."""
        (south, north), (west, east) = (
            (float(axis.min()) - _step(axis) / 2, float(axis.max()) + _step(axis) / 2) for axis in (self.lat, self.lon)
        )
        return Bounds(west, south, east, north)

    @property
    def is_l3(self) -> bool:
        """Whether its cells are those of the global 0.02 degree grid."""
        cells = [(axis / CELL_DEGREES - 0.5) for axis in (self.lat, self.lon)]
        return all(np.abs(at - np.rint(at)).max() < _SAME_CELL and np.ptp(at) < len(at) for at in cells)

    def within(self, bounds: Bounds) -> "Axes":
        """The cells whose centres are inside."""
        lon = (self.lon - bounds.west) % 360 + bounds.west
        inside = np.sort(lon[lon <= bounds.east])
        return Axes(self.lat[(self.lat >= bounds.south) & (self.lat <= bounds.north)], inside)

    def nearest(self, target: "Axes") -> tuple[Indices, Indices]:
        """The row and the column of this grid at each of `target`'s, or -1 beyond its edges."""
        rows, columns = (np.nan_to_num(np.rint(places), nan=-1).astype(int) for places in self._places_of(target))
        return rows, columns

    def sampling(self, target: "Axes") -> "Sampling | None":
        """How to resample this grid onto `target`; None if the two do not overlap."""
        rows, columns = self._places_of(target)
        if np.isnan(rows).all() or np.isnan(columns).all():
            return None
        return Sampling(rows, columns)

    def _places_of(self, target: "Axes") -> tuple[Field, Field]:
        west = self.lon.min() - _step(self.lon) / 2
        return _places(self.lat, target.lat), _places(self.lon, (target.lon - west) % 360 + west)


@dataclass(frozen=True)
class Sampling:
    """How to resample one grid onto another.

    For each row and column of the target, its fractional place in the source, or NaN.
    """

    rows: Field
    columns: Field

    @property
    def needed(self) -> tuple[range, range]:
        """The rows and columns of the source that must be read."""
        rows, columns = (range(int(np.nanmin(at)), math.ceil(np.nanmax(at)) + 1) for at in (self.rows, self.columns))
        return rows, columns

    def of(self, values: Field) -> Field:
        """Resample the `needed` part of the source. It is bilinear over the cells with data, and a gap stays a gap."""
        rows, columns = self.needed
        return _along_rows(_along_rows(values, self.rows - rows.start).T, self.columns - columns.start).T.copy()


def _along_rows(values: Field, places: Field) -> Field:
    inside, places = np.isfinite(places), np.nan_to_num(places)
    nearest: Indices = np.rint(places).astype(int)
    result, offset = values[nearest], as_field(places - nearest)
    if offset.any():
        other = values[nearest + np.sign(offset).astype(int)]
        result = result + np.abs(offset)[:, None] * np.nan_to_num(other - result)
    return keep_where(inside[:, None], result)


def _places(axis: Field, wanted: Field) -> Field:
    order, half = np.argsort(axis), _step(axis) / 2
    places = np.interp(wanted, axis[order], order)
    places = np.where(np.abs(places - np.rint(places)) < _SAME_CELL, np.rint(places), places)
    return np.where((wanted >= axis.min() - half) & (wanted <= axis.max() + half), places, np.nan)


def _step(axis: Field) -> float:
    return abs(float(axis[-1] - axis[0])) / (len(axis) - 1) if len(axis) > 1 else CELL_DEGREES
