"""Find the pixel that lies over each cell's centre. Only tiles near clear pixels take memory."""

import math
from collections.abc import Iterator

import numpy as np

from processors.arrays import Field, Indices, Mask
from processors.compiled import kernel
from processors.geometry.sphere import KM_PER_DEGREE, offset_km
from processors.geometry.tiles import CELL_DEGREES, COLUMNS, ROWS, TILE_CELLS, TILE_COLUMNS, TILE_ROWS, Tile

_CELL_KM = CELL_DEGREES * KM_PER_DEGREE


def nearest_pixels(
    lat: Field, lon: Field, *, seen: Mask, clear: Mask, reach_km: Field
) -> Iterator[tuple[Tile, Indices]]:
    """For each tile, the flat index of the nearest `seen` pixel within its column's reach, or -1."""
    touched = _touched_tiles(lat, lon, clear, reach_km)
    slots = np.where(touched, np.cumsum(touched).reshape(touched.shape) - 1, -1)
    nearest = np.full((int(touched.sum()), TILE_CELLS, TILE_CELLS), -1, np.int32)
    _claim_cells(lat, lon, seen, reach_km, slots, nearest)
    for (row, column), pixels in zip(np.argwhere(touched).tolist(), nearest, strict=True):
        yield Tile(row, column), pixels


@kernel
def _cells_within(lat: float, lon: float, reach_km: float) -> tuple[int, int, int, int]:
    """First and last row and column whose centres may be in reach. Cells narrow toward the poles."""
    row, column = (90 - lat) / CELL_DEGREES - 0.5, (lon + 180) / CELL_DEGREES - 0.5
    rows = reach_km / _CELL_KM
    narrowing = math.cos(math.radians(min(90.0, abs(lat) + rows * CELL_DEGREES)))
    columns = min(rows / max(narrowing, 1e-9), COLUMNS / 2)
    top, bottom = max(0, math.ceil(row - rows)), min(ROWS - 1, math.floor(row + rows))
    return top, bottom, math.ceil(column - columns), math.floor(column + columns)


@kernel
def _touched_tiles(lat: Field, lon: Field, clear: Mask, reach_km: Field) -> Mask:
    touched = np.zeros((TILE_ROWS, TILE_COLUMNS), np.bool_)
    for row in range(lat.shape[0]):
        for column in range(lat.shape[1]):
            if clear[row, column]:
                top, bottom, left, right = _cells_within(lat[row, column], lon[row, column], reach_km[column])
                for tile_row in range(top // TILE_CELLS, bottom // TILE_CELLS + 1):
                    for tile_column in range(left // TILE_CELLS, right // TILE_CELLS + 1):
                        touched[tile_row, tile_column % TILE_COLUMNS] = True
    return touched


@kernel
def _claim_cells(lat: Field, lon: Field, seen: Mask, reach_km: Field, slots: Indices, nearest: Indices) -> None:
    best = np.full(nearest.shape, np.inf, np.float32)
    rows, columns = lat.shape
    for row in range(rows):
        for column in range(columns):
            if not seen[row, column]:
                continue
            here_lat, here_lon, reach = float(lat[row, column]), float(lon[row, column]), reach_km[column]
            top, bottom, left, right = _cells_within(here_lat, here_lon, reach)
            sine, cosine = math.sin(math.radians(here_lat)), math.cos(math.radians(here_lat))
            on_edge = row in (0, rows - 1) or column in (0, columns - 1)
            for cell_row in range(top, bottom + 1):
                d_lat = 90 - (cell_row + 0.5) * CELL_DEGREES - here_lat
                for cell_column in range(left, right + 1):
                    slot = slots[cell_row // TILE_CELLS, cell_column % COLUMNS // TILE_CELLS]
                    if slot < 0:
                        continue
                    d_lon = (cell_column + 0.5) * CELL_DEGREES - 180 - here_lon
                    east, north = offset_km(sine, cosine, d_lat, d_lon)
                    if on_edge and _is_off_the_swath(lat, lon, row, column, east, north):
                        continue
                    squared = east * east + north * north
                    cell = (slot, cell_row % TILE_CELLS, cell_column % TILE_CELLS)
                    if squared <= reach * reach and squared < best[cell]:
                        best[cell], nearest[cell] = squared, row * columns + column


@kernel
def _is_off_the_swath(lat: Field, lon: Field, row: int, column: int, east: float, north: float) -> bool:
    """Whether a cell, at this offset from a pixel on the edge, lies too far out to have a known slope.

    Rows reach a little over half a step outward, to meet the next granule. Columns have nothing to meet.
    """
    rows, columns = lat.shape
    sine, cosine = math.sin(math.radians(lat[row, column])), math.cos(math.radians(lat[row, column]))
    inward_row, inward_column = int(row == 0) - int(row == rows - 1), int(column == 0) - int(column == columns - 1)
    for inner, allowance in (((row + inward_row, column), 0.6), ((row, column + inward_column), 0.0)):
        x, y = offset_km(sine, cosine, lat[inner] - lat[row, column], lon[inner] - lon[row, column])
        if east * x + north * y < -allowance * (x * x + y * y):
            return True
    return False
