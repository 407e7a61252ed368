"""Move a grid that has other cells onto the global 0.02 degree grid, a tile at a time."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from processors.arrays import Field, Indices, Mask, as_field
from processors.geometry.footprint import Bounds
from processors.geometry.tiles import CELL_DEGREES, ROWS, Box, Tile
from processors.scene import Grid

# Moves a centre that lies on the edge between two cells to the same side of it everywhere, whatever the rounding.
_NUDGE_DEGREES = 2e-4


@dataclass(frozen=True)
class _Weights:
    """How the rows, or the columns, of a tile draw on those of a source."""

    nearest: Indices
    """The one over each centre, or -1."""
    sources: Indices
    weights: Field
    """Shaped (tile, sources)."""


def resampled(grid: Grid, within: Bounds | None = None) -> Iterator[tuple[Box, Mask, Indices, Field]]:
    """For each tile: its box, its clear cells, the flat index of the source cell over each, and their SST.

    Coarser cells are interpolated bilinearly, and finer ones are averaged by area. A cell is clear if the source cell
    over its centre is, so clear sky never spreads. `within` keeps to the tiles whose centres are inside some bounds.
    """
    usable = grid.usable
    for tile in _tiles(grid, within):
        box = tile.box
        rows, columns = _weights(grid.lat, box.lat), _weights(grid.lon, box.lon, period=360)
        cells = usable[np.ix_(rows.nearest, columns.nearest)] & np.outer(rows.nearest >= 0, columns.nearest >= 0)
        if cells.any():
            part = np.ix_(rows.sources, columns.sources)
            total, weight = (
                (rows.weights @ image @ columns.weights.T)[cells]
                for image in (np.where(usable[part], grid.values[part], 0), usable[part])
            )
            pixels = np.add.outer(rows.nearest * len(grid.lon), columns.nearest)[cells]
            yield box, cells, pixels, as_field(total / weight)


def _tiles(grid: Grid, within: Bounds | None) -> list[Tile]:
    (south, north), (west, east) = (_edges(np.sort(axis))[[0, -1]] for axis in (grid.lat, grid.lon))
    top, bottom = max(0, math.floor((90 - north) / CELL_DEGREES)), min(ROWS, math.ceil((90 - south) / CELL_DEGREES))
    left, right = math.floor((west + 180) / CELL_DEGREES), math.ceil((east + 180) / CELL_DEGREES)
    return [
        tile
        for tile in Box(top, left, bottom - top, right - left).tiles()
        if within is None
        or (
            within.south < tile.box.lat.mean() < within.north
            and (tile.box.lon.mean() - within.west) % 360 < within.east - within.west
        )
    ]


def _edges(ascending: Field) -> Field:
    steps = np.diff(ascending) if len(ascending) > 1 else np.array([CELL_DEGREES])
    return np.concatenate(
        [ascending[:1] - steps[0] / 2, (ascending[1:] + ascending[:-1]) / 2, ascending[-1:] + steps[-1] / 2]
    )


def _weights(axis: Field, centres: Field, period: float | None = None) -> _Weights:
    order = np.argsort(axis)
    places = axis[order].astype(float)
    edges = _edges(places)
    if period:
        if abs(edges[-1] - edges[0] - period) < (edges[1] - edges[0]) / 2:  # its ends are neighbours
            order, places = np.r_[order[-1], order, order[0]], np.r_[places[-1] - period, places, places[0] + period]
        first, edges = edges[0] - _NUDGE_DEGREES, _edges(places)
        centres = (centres - first) % period + first
    over = np.searchsorted(edges, centres + _NUDGE_DEGREES) - 1
    inside = (over >= 0) & (over < len(places))
    over, widths = over.clip(0, len(places) - 1), np.diff(edges)
    reach = math.ceil(CELL_DEGREES / 2 / widths.min())
    near = np.unique(np.add.outer(over[inside], np.arange(-reach, reach + 1)).clip(0, len(places) - 1))
    centres = centres[:, None]
    if np.median(widths) < 0.9 * CELL_DEGREES:
        half = CELL_DEGREES / 2
        weights = np.minimum(edges[near + 1], centres + half) - np.maximum(edges[near], centres - half)
    else:
        at = np.interp(centres, places, np.arange(len(places)))
        weights = 1 - np.abs(at - near)
    return _Weights(np.where(inside, order[over], -1), order[near], np.maximum(weights, 0))
