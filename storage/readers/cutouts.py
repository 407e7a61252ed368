"""Choose which part of a grid to read, so that the globe is never loaded for one granule."""

from collections.abc import Callable, Hashable, Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, Self

import netCDF4
import numpy as np
from numpy.typing import NDArray

from processors.arrays import Field, Mask
from processors.geometry.footprint import Bounds
from processors.geometry.tiles import GLOBE, shortest_run
from processors.l3u.pixel_sizes import BAND_ROWS
from storage.netcdf.decoding import attribute

WHOLE_SWATH_PIXELS = 18_000_000
"""A little more than a VIIRS granule."""

_DISC_BLOCK_PIXELS = 4_000_000
_BAND_CELLS = 20_000_000
_WHOLE_CELLS = 20_000_000
# A multiple of the tile, so that no tile is split between blocks.
_BLOCK_DEGREES, _ZONE_DEGREES = 30, 20


@dataclass(frozen=True)
class Cutout:
    """A rectangle of one time step. Columns past either end wrap around, as on a global grid."""

    rows: range
    columns: range
    step: int = 0

    @classmethod
    def whole(cls, shape: tuple[int, int]) -> Self:
        return cls(range(shape[0]), range(shape[1]))

    def holds(self, other: "Cutout", width: int) -> bool:
        """Whether another cutout of a global grid of this width lies inside."""
        in_rows = self.rows.start <= other.rows.start and other.rows.stop <= self.rows.stop
        return in_rows and (other.columns.start - self.columns.start) % width + len(other.columns) <= len(self.columns)

    def of(self, image: NDArray[Any]) -> NDArray[Any]:
        """A copy of this part of an image."""
        return image[self.rows.start : self.rows.stop].take(np.array(self.columns), axis=1, mode="wrap")


@dataclass(frozen=True)
class Block:
    """A piece of a large grid that is read and processed at once."""

    cutout: Cutout
    """What to read, halo included."""
    core: tuple[slice, slice]
    """The block itself, within what is read."""
    place: tuple[slice, slice]
    """The block, within the whole extent."""

    @classmethod
    def whole(cls, extent: Cutout) -> Self:
        return cls(extent, np.s_[:, :], np.s_[:, :])

    def cut_at_date_line(self, lon: Field) -> Iterator["Block"]:
        """Its parts on the two sides of 180 degrees, of which neither reads the other. `lon` is its cutout's axis."""
        core, line = range(len(lon))[self.core[1]], int(np.searchsorted(lon, 180))
        shift = (self.place[1].start or 0) - core.start
        for left, right in pairwise((0, line, len(lon))):
            if (first := max(core.start, left)) < (last := min(core.stop, right)):
                yield Block(
                    replace(self.cutout, columns=self.cutout.columns[left:right]),
                    core=(self.core[0], slice(first - left, last - left)),
                    place=(self.place[0], slice(first + shift, last + shift)),
                )


def spans_globe(lon: Field) -> bool:
    """Whether a longitude axis goes all the way round."""
    return len(lon) > 1 and abs(abs(float(lon[-1] - lon[0])) * len(lon) / (len(lon) - 1) - 360) < 180 / len(lon)


def declared_cutout(dataset: netCDF4.Dataset, shape: tuple[int, int]) -> Cutout | None:
    """The cutout with data by ACSPO's own attributes, or None.

    A tool that flips, rolls, cuts or merges a grid leaves them stale, so check that it `holds` the data.
    """
    numbers = [attribute(dataset, name) for name in ("row_start", "row_count", "col_start", "col_count")]
    if shape != GLOBE.shape or not all(isinstance(number, np.integer) for number in numbers):
        return None
    row, rows, column, columns = map(int, numbers)
    if not (0 <= row < row + rows <= shape[0] and 0 <= column < shape[1] and 0 < columns < shape[1]):
        return None  # the full width says only that the data cross the date line
    return _cutout(row, rows, column, columns, shape[1])


def _bands(shape: tuple[int, int], steps: int) -> dict[Cutout, Hashable]:
    """Cut a grid into pieces to search, where nothing is known of how it is stored."""
    height = max(1, _BAND_CELLS // shape[1])
    return {
        Cutout(range(top, min(top + height, shape[0])), range(shape[1]), step): (step, top)
        for step in range(steps)
        for top in range(0, shape[0], height)
    }


def cutout_with_data(
    has_data: Callable[[Cutout], Mask],
    shape: tuple[int, int],
    steps: int,
    chunks: Mapping[Cutout, Hashable] | None = None,
) -> Cutout:
    """Find the cutout with data by searching a global grid chunk by chunk, or in bands. An empty grid gives one cell.

    `chunks` gives a digest of each chunk. Empty chunks all have the same one, so only the first of them is read.
    """
    rows, columns, empty = np.zeros(shape[0], bool), np.zeros(shape[1], bool), set[Hashable]()
    for piece, mark in (chunks or _bands(shape, steps)).items():
        if (contents := (mark, len(piece.rows), len(piece.columns))) not in empty:
            present = has_data(piece)
            rows[piece.rows.start : piece.rows.stop] |= present.any(axis=1)
            columns[piece.columns.start : piece.columns.stop] |= present.any(axis=0)
            empty |= set() if present.any() else {contents}
    if not rows.any():
        return Cutout(range(1), range(1))
    return _cutout(*shortest_run(rows, circular=False), *shortest_run(columns, circular=True), shape[1])


def blocks_of(extent: Cutout, lat: Field, lon: Field, *, halo: int) -> Iterator[Block]:
    """Cut a large grid into blocks of 30 degrees, each with a `halo` of cells. `lat` and `lon` are its axes."""
    if len(lat) * len(lon) <= _WHOLE_CELLS:
        yield Block.whole(extent)
        return
    beyond = halo if spans_globe(lon) else 0
    for top, bottom in pairwise(_cuts(lat)):
        for left, right in pairwise(_cuts(lon)):
            up, down = max(0, top - halo), min(len(lat), bottom + halo)
            west, east = max(-beyond, left - halo), min(len(lon) + beyond, right + halo)
            columns = range(extent.columns.start + west, extent.columns.start + east)
            yield Block(
                replace(extent, rows=extent.rows[up:down], columns=columns),
                core=np.s_[top - up : bottom - up, left - west : right - west],
                place=np.s_[top:bottom, left:right],
            )


def rows_of(extent: Cutout, *, halo: int) -> Iterator[Block]:
    """Cut a full disc into blocks of whole rows."""
    height, width = len(extent.rows), len(extent.columns)
    for top, bottom in pairwise(
        np.linspace(0, height, 1 - (-height * width // _DISC_BLOCK_PIXELS)).astype(int).tolist()
    ):
        up = max(0, top - halo)
        cutout = replace(extent, rows=extent.rows[up : bottom + halo])
        yield Block(cutout, core=np.s_[top - up : bottom - up, 0:width], place=np.s_[top:bottom, 0:width])


def zones_of(lat: Field) -> Iterator[tuple[Cutout, Bounds]]:
    """Cut a full disc into zones of latitude that share no tile, each with the rows that reach it."""
    southmost, northmost = np.fmin.reduce(lat, axis=1), np.fmax.reduce(lat, axis=1)
    for south in range(-90, 90, _ZONE_DEGREES):
        rows = np.flatnonzero((southmost < south + _ZONE_DEGREES + 1) & (northmost > south - 1))
        if rows.size:
            # Pixels are measured in bands of rows, so each zone starts where a band does.
            top, bottom = max(0, rows[0] // BAND_ROWS - 1) * BAND_ROWS, min(len(lat), rows[-1] + 2 * BAND_ROWS)
            yield Cutout(range(top, bottom), range(lat.shape[1])), Bounds(-180, south, 180, south + _ZONE_DEGREES)


def square_of(lat: Field, lon: Field) -> Bounds:
    """The bounds of the 30-degree block that has these axes."""
    south, west = (float(axis[len(axis) // 2] // _BLOCK_DEGREES * _BLOCK_DEGREES) for axis in (lat, lon))
    return Bounds(west, south, west + _BLOCK_DEGREES, south + _BLOCK_DEGREES)


def _cuts(axis: Field) -> list[int]:
    return [0, *(np.flatnonzero(np.diff(np.floor(axis / _BLOCK_DEGREES))) + 1).tolist(), len(axis)]


def _cutout(row: int, rows: int, column: int, columns: int, width: int) -> Cutout:
    # A cutout that nearly meets itself would hold the tile at its ends twice.
    nearly_all = columns > width * 0.95
    return Cutout(range(row, row + rows), range(width) if nearly_all else range(column, column + columns))
