"""The global 0.02 degree grid, its rectangles and its tiles. Row 0 is northernmost."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from processors.arrays import Field, Mask, keep_where

CELL_DEGREES = 0.02
ROWS, COLUMNS = 9000, 18000
TILE_CELLS = 500
TILE_ROWS, TILE_COLUMNS = ROWS // TILE_CELLS, COLUMNS // TILE_CELLS
SST, CONFIDENCE = "sea_surface_temperature", "clear_sky_confidence"


class Tile(NamedTuple):
    """A square of 500 cells, or 10 degrees, by its row and column among the tiles."""

    row: int
    column: int

    @property
    def name(self) -> str:
        return f"r{self.row:02d}c{self.column:02d}"

    @classmethod
    def named(cls, name: str) -> Self:
        row, column = name.removeprefix("r").split("c")
        return cls(int(row), int(column))

    @property
    def box(self) -> "Box":
        return Box(self.row * TILE_CELLS, self.column * TILE_CELLS, TILE_CELLS, TILE_CELLS)


@dataclass(frozen=True)
class Box:
    """A rectangle of cells. Its columns may run past either end of the grid, over the date line."""

    row: int
    column: int
    rows: int
    columns: int

    @property
    def shape(self) -> tuple[int, int]:
        return self.rows, self.columns

    @property
    def lat(self) -> Field:
        return 90 - (np.arange(self.row, self.row + self.rows) + 0.5) * CELL_DEGREES

    @property
    def lon(self) -> Field:
        return (np.arange(self.column, self.column + self.columns) + 0.5) * CELL_DEGREES - 180

    def grown(self, cells: int) -> "Box":
        """The box with `cells` more on every side. It stops at the poles."""
        top, bottom = max(0, self.row - cells), min(ROWS, self.row + self.rows + cells)
        return Box(top, self.column - cells, bottom - top, self.columns + 2 * cells)

    def overlaps(self, other: "Box") -> Iterator[tuple[tuple[slice, slice], tuple[slice, slice]]]:
        """Each run of shared cells, as slices into this box and into the other."""
        top, bottom = max(self.row, other.row), min(self.row + self.rows, other.row + other.rows)
        for start in (other.column - COLUMNS, other.column, other.column + COLUMNS):
            left, right = max(self.column, start), min(self.column + self.columns, start + other.columns)
            if top < bottom and left < right:
                yield (
                    np.s_[top - self.row : bottom - self.row, left - self.column : right - self.column],
                    np.s_[top - other.row : bottom - other.row, left - start : right - start],
                )

    def within(self, other: "Box") -> "Box | None":
        """The cells that two boxes share, with the other box's column numbers."""
        shared = [
            Box(
                other.row + rows.start,
                other.column + columns.start,
                rows.stop - rows.start,
                columns.stop - columns.start,
            )
            for _, (rows, columns) in self.overlaps(other)
        ]
        return spanning(shared) if shared else None

    def tiles(self) -> list[Tile]:
        """The tiles that the box touches."""
        rows = range(self.row // TILE_CELLS, (self.row + self.rows - 1) // TILE_CELLS + 1)
        columns = range(self.column // TILE_CELLS, (self.column + self.columns - 1) // TILE_CELLS + 1)
        return sorted({Tile(row, column % TILE_COLUMNS) for row in rows for column in columns})

    def around(self, cells: Mask) -> "Box | None":
        """The smallest box that holds the marked cells of this one."""
        rows, columns = np.flatnonzero(cells.any(axis=1)), np.flatnonzero(cells.any(axis=0))
        if not rows.size:
            return None
        top, left = int(rows[0]), int(columns[0])
        return Box(self.row + top, self.column + left, int(rows[-1]) - top + 1, int(columns[-1]) - left + 1)


GLOBE = Box(0, 0, ROWS, COLUMNS)


@dataclass(frozen=True)
class Patch:
    """Named fields over a box."""

    box: Box
    layers: Mapping[str, Field]

    def on(self, box: Box) -> "Patch":
        """The same patch over another box, with NaN where it has no cells."""
        return mosaic([self], box)

    def only(self, cells: Mask) -> "Patch":
        """The same patch, with NaN outside `cells`."""
        return Patch(self.box, {name: keep_where(cells, layer) for name, layer in self.layers.items()})

    def trimmed(self) -> "Patch | None":
        """Cropped to the cells that hold SST; None if there are none."""
        box = self.box.around(np.isfinite(self.layers[SST]))
        return self if box == self.box else self.on(box) if box else None


def mosaic(patches: Iterable[Patch], box: Box) -> Patch:
    """Lay patches that do not overlap side by side in a box."""
    layers: dict[str, Field] = {}
    for patch in patches:
        for name, layer in patch.layers.items():
            if name not in layers:
                layers[name] = np.full(box.shape, np.nan, np.float32)
            for target, source in box.overlaps(patch.box):
                layers[name][target] = layer[source]
    return Patch(box, layers)


def mosaic_within(patches: Iterable[Patch], box: Box) -> Patch:
    """Lay patches side by side as `mosaic` does, cropped to the part of the box that they reach."""
    parts = [(patch, part) for patch in patches if (part := patch.box.within(box))]
    return mosaic((patch for patch, _ in parts), spanning([part for _, part in parts]) if parts else box)


def spanning(boxes: Sequence[Box]) -> Box:
    """The smallest box around boxes that number their columns alike."""
    top, left = min(box.row for box in boxes), min(box.column for box in boxes)
    bottom, right = max(box.row + box.rows for box in boxes), max(box.column + box.columns for box in boxes)
    return Box(top, left, bottom - top, right - left)


def enclosing(boxes: Iterable[Box], *, cross_date_line: bool = False) -> Box | None:
    """The smallest box around others. Unless it may cross the date line, it stays inside -180..180."""
    rows, columns = np.zeros(ROWS, bool), np.zeros(COLUMNS, bool)
    for box in boxes:
        rows[box.row : box.row + box.rows] = True
        columns[np.arange(box.column, box.column + box.columns) % COLUMNS] = True
    if not rows.any():
        return None
    top, bottom = np.flatnonzero(rows)[[0, -1]].tolist()
    left, width = shortest_run(columns, circular=cross_date_line)
    return Box(top, left, bottom - top + 1, width)


def shortest_run(occupied: Mask, *, circular: bool) -> tuple[int, int]:
    """Start and length of the shortest run that holds every occupied place."""
    places = np.flatnonzero(occupied)
    gaps = np.diff(places, prepend=places[-1] - len(occupied))
    first = int(np.argmax(gaps)) if circular else 0
    return int(places[first]), len(occupied) - int(gaps[first]) + 1
