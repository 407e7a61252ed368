"""Walk along ridge pixels into paths, joining the pieces that continue each other."""

import math

import numpy as np

from processors.arrays import Field, Indices, Mask, as_field
from processors.features.paths import Paths
from processors.kernels.compiled import helper, kernel

# The longest break in a ridge that a path crosses.
_REACH_PX = 7
# The cosines of how far a path may stray from the isotherm, to a neighbour and over a break.
_NEIGHBOUR, _AHEAD = 0.0, 0.75
# All through a break, the water must keep this share of the slope at its weaker end.
_LEAST_SLOPE = 0.3
_FREE, _TAKEN = 1, 2


def trace(
    ridges: Mask, core: tuple[slice, slice], values: Field, magnitude: Field, *, min_px: int
) -> tuple[Field, Paths]:
    """The rows and columns of the paths' points, and where each path starts. A closed one ends where it began.

    The steepest fronts are walked first, so that they keep the junctions. A path needs `min_px` pixels with no break,
    since scraps of leaked cloud may line up too. Every path has the higher values on the same side.
    """
    state = np.zeros(ridges.shape, np.uint8)
    state[core] = ridges[core]
    pixels = np.flatnonzero(state.view(bool))
    seeds = pixels[np.argsort(-magnitude.take(pixels), kind="stable")]
    corners, starts = _walks(state, as_field(values), seeds, max(min_px, 2))
    # Points are put into each break, about a pixel apart.
    links = np.maximum(np.abs(np.diff(corners, axis=0, append=corners[-1:])).max(axis=1, initial=1), 1)
    links[starts[1:] - 1] = 1
    place = np.concatenate([[0], np.cumsum(links)])
    points = [np.interp(np.arange(place[-1]), place[:-1], axis) if len(axis) else axis for axis in corners.T]
    return np.stack(points, axis=1), Paths(place[starts])


@kernel
def _walks(state: Indices, values: Field, seeds: Indices, min_px: int) -> tuple[Indices, Indices]:
    path, starts = np.empty((2 * len(seeds) + 1, 2), np.int64), np.zeros(len(seeds) + 1, np.int64)
    length = count = 0
    for seed in seeds:
        row, column = seed // state.shape[1], seed % state.shape[1]
        if state[row, column] != _FREE:
            continue
        state[row, column] = _TAKEN
        path[length, 0], path[length, 1] = row, column
        first, length = length, _walk(state, values, path, length, length + 1, -1.0, min_px)
        for index in range((length - first) // 2):
            near, far = first + index, length - 1 - index
            for axis in range(2):
                path[near, axis], path[far, axis] = path[far, axis], path[near, axis]
        if length - first < 2 or path[first, 0] != path[length - 1, 0] or path[first, 1] != path[length - 1, 1]:
            length = _walk(state, values, path, first, length, 1.0, min_px)
        if _longest_piece(path[first:length]) < min_px:
            length = first
        else:
            count += 1
            starts[count] = length
    return path[:length], starts[: count + 1]


@helper
def _longest_piece(path: Indices) -> int:
    longest = run = 1
    for index in range(1, len(path)):
        apart = max(abs(path[index, 0] - path[index - 1, 0]), abs(path[index, 1] - path[index - 1, 1]))
        run = run + 1 if apart == 1 else 1
        longest = max(longest, run)
    return longest


@helper
def _walk(state: Indices, values: Field, path: Indices, first: int, length: int, way: float, min_px: int) -> int:
    """Add pixels to the end of a path, with or against the isotherm, until it ends or closes. Returns its length."""
    while True:
        if length - first >= max(min_px, 2 * _REACH_PX):
            state[path[first, 0], path[first, 1]] = _FREE
        row, column = _next(state, values, path[length - 1, 0], path[length - 1, 1], way)
        state[path[first, 0], path[first, 1]] = _TAKEN
        if row < 0:
            return length
        state[row, column] = _TAKEN
        path[length, 0], path[length, 1] = row, column
        length += 1
        if row == path[first, 0] and column == path[first, 1]:
            return length


@helper
def _next(state: Indices, values: Field, row: int, column: int, way: float) -> tuple[int, int]:
    """The free pixel that best continues a front: a neighbour, or else one beyond a break. (-1, -1) if none does."""
    down, right = _slope(values, row, column)
    size, best, found = math.hypot(down, right), 0.0, (-1, -1)
    for reach in (1, _REACH_PX):
        for y in range(max(row - reach, 0), min(row + reach + 1, state.shape[0])):
            for x in range(max(column - reach, 0), min(column + reach + 1, state.shape[1])):
                if state[y, x] != _FREE or (y == row and x == column):
                    continue
                other_down, other_right = _slope(values, y, x)
                other, distance = math.hypot(other_down, other_right), math.hypot(y - row, x - column)
                # Between the two isotherms, so that a path follows a bend.
                mean_down, mean_right = down / size + other_down / other, right / size + other_right / other
                agreement = math.hypot(mean_down, mean_right) / 2
                ahead = way * ((y - row) * mean_right - (x - column) * mean_down) / (2 * distance)
                score = ahead * agreement / distance
                is_near = distance < 2.5 and ahead > _NEIGHBOUR and agreement > _AHEAD
                if score > best and (is_near or ahead > _AHEAD):
                    least = _LEAST_SLOPE * min(size, other) * 2 * agreement
                    if reach == 1 or _holds(state, values, row, column, y, x, mean_down / least, mean_right / least):
                        best, found = score, (y, x)
        if best > 0:
            break
    return found


@helper
def _holds(state: Indices, values: Field, row: int, column: int, y: int, x: int, down: float, right: float) -> bool:
    """Whether the slope's product with a vector is at least 1 all the way between two pixels.

    It is not where the way crosses cloud, land or another path.
    """
    count, last_row = max(abs(y - row), abs(x - column)), row
    for step in range(1, count):
        here_row, here_column = row + round((y - row) * step / count), column + round((x - column) * step / count)
        slope = _slope(values, here_row, here_column)
        crosses = state[here_row, here_column] == _TAKEN or (step > 1 and state[last_row, here_column] == _TAKEN)
        if crosses or not slope[0] * down + slope[1] * right >= 1:
            return False
        last_row = here_row
    return True


@helper
def _slope(values: Field, row: int, column: int) -> tuple[float, float]:
    """The rise down the rows and along them, over the nine pixels around one."""
    row, column = min(max(row, 1), values.shape[0] - 2), min(max(column, 1), values.shape[1] - 2)
    down = right = 0.0
    for side in range(-1, 2):
        down += values[row + 1, column + side] - values[row - 1, column + side]
        right += values[row + side, column + 1] - values[row + side, column - 1]
    return down, right
