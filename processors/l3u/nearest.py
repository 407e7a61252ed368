"""Find the pixel that lies over each cell's centre. Only tiles near clear pixels take memory."""

import math
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from processors.arrays import Field, Indices, Mask
from processors.geometry.footprint import Bounds
from processors.geometry.sphere import KM_PER_DEGREE, F, offset_km, sine_and_cosine
from processors.geometry.tiles import CELL_DEGREES, COLUMNS, ROWS, TILE_CELLS, TILE_COLUMNS, TILE_ROWS, Tile
from processors.kernels.compiled import helper, kernel
from processors.kernels.strips import THREADS, each_strip, in_parallel

_CELL_KM = CELL_DEGREES * KM_PER_DEGREE


def nearest_pixels(
    lat: Field, lon: Field, *, seen: Mask, clear: Mask, band: Indices, reach_km: Field, within: Bounds | None = None
) -> Iterator[tuple[Tile, Indices]]:
    """For each tile, the flat index of the nearest `seen` pixel within reach, or -1.

    `reach_km` is given for each column in each `band` of rows. Tiles beyond the latitudes of `within` are left out.
    """
    strips = each_strip(lambda rows: _touched_tiles(lat[rows], lon[rows], clear[rows], band[rows], reach_km), lat.shape)
    touched = np.any(strips, axis=0)
    if within:
        centres = 90 - (np.arange(TILE_ROWS) + 0.5) * TILE_CELLS * CELL_DEGREES
        touched[(centres < within.south) | (centres > within.north)] = False
    slots = np.where(touched, np.cumsum(touched).reshape(touched.shape) - 1, -1)
    nearest = np.full((int(touched.sum()), TILE_CELLS, TILE_CELLS), -1, np.int32)
    best = np.full(nearest.shape, np.inf, np.float32)
    # Each thread has its own rows of cells, so the result is that of one thread.
    sample = (90 - lat[::16, ::16][seen[::16, ::16]]) / CELL_DEGREES
    cuts = np.quantile(sample, np.arange(1, THREADS.get()) / THREADS.get()).astype(int) if sample.size else ()
    margin = reach_km.max() / KM_PER_DEGREE + CELL_DEGREES

    def search_rows(span: tuple[int, int]) -> None:
        north, south = 90 - span[0] * CELL_DEGREES + margin, 90 - span[1] * CELL_DEGREES - margin
        rows = np.flatnonzero((np.fmin.reduce(lat, axis=1) <= north) & (np.fmax.reduce(lat, axis=1) >= south))
        _update_nearest(lat, lon, seen, band, reach_km, rows, span, slots, best, nearest)

    list(in_parallel(search_rows, pairwise([0, *map(int, cuts), ROWS])))
    for (row, column), pixels in zip(np.argwhere(touched).tolist(), nearest, strict=True):
        yield Tile(row, column), pixels


@helper
def _cells_within(lat: Field, lon: Field, reach_km: Field, spans: Indices) -> None:
    """For a row of pixels, the first and last row and column whose centres may be in reach."""
    top, bottom, left, right = spans[0], spans[1], spans[2], spans[3]
    for i in range(len(lat)):
        known = lat[i] == lat[i]
        row = (90 - np.float64(lat[i] if known else F(0))) * (1 / CELL_DEGREES) - 0.5
        rows = reach_km[i] * (1 / _CELL_KM)
        top[i], bottom[i] = max(0, np.int32(np.ceil(row - rows))), min(ROWS - 1, np.int32(np.floor(row + rows)))
    for i in range(len(lat)):
        # Cells narrow toward the poles.
        poleward = abs(lat[i]) + F(reach_km[i] * (1 / KM_PER_DEGREE))
        narrowing = sine_and_cosine(poleward if poleward < F(90) else F(90))[1]
        columns = reach_km[i] * (1 / _CELL_KM) / np.float64(narrowing)
        columns = columns if columns < COLUMNS / 2 else COLUMNS / 2
        column = (np.float64(lon[i] if lon[i] == lon[i] else F(0)) + 180) * (1 / CELL_DEGREES) - 0.5
        left[i], right[i] = np.int32(np.ceil(column - columns)), np.int32(np.floor(column + columns))


@kernel
def _touched_tiles(lat: Field, lon: Field, clear: Mask, band: Indices, reach_km: Field) -> Mask:
    touched, spans = np.zeros((TILE_ROWS, TILE_COLUMNS), np.bool_), np.empty((4, lat.shape[1]), np.int32)
    for row in range(lat.shape[0]):
        _cells_within(lat[row], lon[row], reach_km[band[row]], spans)
        north = south = west = east = 0  # the tile last marked
        for column in range(lat.shape[1]):
            top, bottom, left, right = spans[0, column], spans[1, column], spans[2, column], spans[3, column]
            if (north <= top and bottom < south and west <= left and right < east) or not clear[row, column]:
                continue
            for tile_row in range(top // TILE_CELLS, bottom // TILE_CELLS + 1):
                for tile_column in range(left // TILE_CELLS, right // TILE_CELLS + 1):
                    touched[tile_row, tile_column % TILE_COLUMNS] = True
                    north, west = tile_row * TILE_CELLS, tile_column * TILE_CELLS
                    south, east = north + TILE_CELLS, west + TILE_CELLS
    return touched


@kernel
def _update_nearest(
    lat: Field, lon: Field, seen: Mask, band: Indices, reaches_km: Field, near_rows: Indices, span: tuple[int, int],
    slots: Indices, best: Field, nearest: Indices,
) -> None:  # fmt: skip
    rows, columns = lat.shape
    spans, sine, cosine = np.empty((4, columns), np.int32), np.empty(columns, F), np.empty(columns, F)
    candidates, side = np.empty(columns + 1, np.uint32), np.uint32(TILE_CELLS)
    for row in near_rows:
        reach_km = reaches_km[band[row]]
        _cells_within(lat[row], lon[row], reach_km, spans)
        count = 0
        for column in range(columns):
            candidates[count] = column
            top, bottom = max(spans[0, column], span[0]), min(spans[1, column], span[1] - 1)
            count += seen[row, column] & (top <= bottom) & (spans[2, column] <= spans[3, column])
        for column in range(columns if count else 0):
            sine[column], cosine[column] = sine_and_cosine(lat[row, column])
        for column in candidates[:count]:
            here_lat, here_lon, reach = np.float64(lat[row, column]), np.float64(lon[row, column]), reach_km[column]
            on_edge = row == 0 or row == rows - 1 or column == 0 or column == columns - 1
            for cell_row in range(max(spans[0, column], span[0]), min(spans[1, column] + 1, span[1])):
                d_lat = 90 - (cell_row + 0.5) * CELL_DEGREES - here_lat
                for cell_column in range(spans[2, column], spans[3, column] + 1):
                    down, along = np.uint32(cell_row), np.uint32(cell_column + COLUMNS) % np.uint32(COLUMNS)
                    slot = slots[down // side, along // side]
                    if slot < 0:
                        continue
                    d_lon = (cell_column + 0.5) * CELL_DEGREES - 180 - here_lon
                    east, north = offset_km(sine[column], cosine[column], d_lat, d_lon)
                    if on_edge and _is_off_the_swath(lat, lon, row, np.int64(column), east, north):  # type: ignore[arg-type]
                        continue
                    squared, cell = east * east + north * north, (slot, down % side, along % side)
                    nearer = (squared <= reach * reach) & (squared < best[cell])
                    best[cell] = F(squared) if nearer else best[cell]
                    nearest[cell] = np.int32(row * columns + column) if nearer else nearest[cell]


@helper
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
