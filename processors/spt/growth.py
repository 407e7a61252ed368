"""Grow the sea outward, a pixel at a time, for as long as its own level nearby allows."""

import numpy as np

from processors.arrays import Field, Indices, Mask, as_field
from processors.kernels.compiled import inlined, kernel
from processors.kernels.neighbourhood import F, dilate

RADIUS_PX = 3
"""How far around a pixel the level is averaged."""
# Each level is stored with this added, so that one sum gives both the count of the levels and their total.
_ONE = float(1 << 24)


def grown(level: Field, limit: Field, own: Field, *, steps: int) -> Field:
    """Grow the region in which `level` is finite, and return its new level.

    A pixel is tried whenever a neighbour has joined, and joins if the mean level around it is under its `limit`. It
    then hands on that mean, or its `own` level if that is higher, so that growth cannot creep down into haze.

    >>> level, own = np.array([[5, np.nan, np.nan, np.nan]]), np.array([[5, 4, 3, 2]])
    >>> print(grown(level, own + 1.5, own, steps=3))
    [[ 5.  5. nan nan]]
    """
    level, inside = np.array(level, np.float32, order="C"), np.isfinite(level)
    candidates = np.isfinite(limit) & ~inside
    if not (steps and (edge := dilate(inside, 1) & candidates).any()):
        return level
    # A frame spares the kernel every test for the image's edge.
    waiting = np.pad(candidates & ~edge, RADIUS_PX)
    first = np.flatnonzero(np.pad(edge, RADIUS_PX))
    lists = np.empty((2, np.count_nonzero(candidates) + 1), np.uint32)
    lists[0, : len(first)] = first
    along_rows = np.empty(waiting.shape)
    _sum_along_rows(level, np.zeros(waiting.shape[1]), along_rows)
    _grow(level, as_field(limit), as_field(own), along_rows.ravel(), waiting.ravel(), lists, len(first), steps)
    return level


@kernel
def _sum_along_rows(level: Field, line: Field, sums: Field) -> None:
    """Write the sum of the stored levels around each pixel along its row, into an image with the frame."""
    rows, columns = level.shape
    for row in range(-RADIUS_PX, rows + RADIUS_PX):
        framed = sums[row + RADIUS_PX]
        for x in range(len(framed)):
            framed[x] = 0
        if 0 <= row < rows:
            values, stored, inner = level[row], line[RADIUS_PX:], framed[RADIUS_PX:]
            for x in range(columns):
                stored[x] = _ONE + values[x] if values[x] == values[x] else 0.0
            for x in range(columns):
                total = 0.0
                for shift in range(2 * RADIUS_PX + 1):
                    total += line[x + shift]
                inner[x] = total


@kernel
def _grow(
    level: Field, limit: Field, own: Field, along_rows: Field, waiting: Mask, lists: Indices, count: int, steps: int
) -> None:
    """Grow `level` in place, from the first `count` pixels of `lists[0]`. They are flat indices with the frame."""
    width, trying, joined = level.shape[1] + 2 * RADIUS_PX, lists[0], lists[1]
    for _ in range(steps):
        joins = 0
        for index in range(count):
            pixel, total = trying[index], 0.0
            for row in range(-RADIUS_PX, RADIUS_PX + 1):
                total += along_rows[np.uint64(pixel + row * width)]
            known, place = np.rint(total * (1 / _ONE)), _unframed(pixel, width)
            mean = F((total - known * _ONE) / known)
            passes, handed_on = mean < limit[place], max(own[place], mean)
            level[place], waiting[pixel] = (handed_on if passes else F(np.nan)), not passes
            joined[np.uint64(joins)], joins = pixel, joins + passes
        count = 0
        for index in range(joins):
            pixel = joined[index]
            stored = _ONE + level[_unframed(pixel, width)]
            for shift in range(-RADIUS_PX, RADIUS_PX + 1):
                along_rows[np.uint64(pixel + shift)] += stored
            for row in range(-1, 2):
                for shift in range(-1, 2):
                    other = np.uint64(pixel + row * width + shift)
                    trying[np.uint64(count)], count, waiting[other] = other, count + waiting[other], False


@inlined
def _unframed(pixel: np.uint32, width: int) -> tuple[np.uint64, np.uint64]:
    row = np.uint32(pixel) // np.uint32(width)
    return np.uint64(row - RADIUS_PX), np.uint64(pixel - row * width - RADIUS_PX)
