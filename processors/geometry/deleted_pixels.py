"""Fill the pixels that were deleted on board, from their neighbours along the track."""

import numpy as np

from processors.arrays import Field, Indices, Mask
from processors.geometry.sphere import F
from processors.kernels.compiled import kernel
from processors.kernels.strips import each_strip

FILL_REACH_ROWS = 4

_SHIFTS = tuple(shift for shift in range(-FILL_REACH_ROWS, FILL_REACH_ROWS + 1) if shift)
# So many pixels' neighbours fit the processor's cache.
_AT_ONCE = 4096
# A weight of exp(-30) counts for nothing, and smaller ones would be slow to multiply.
_FURTHEST_KM2 = F(60)


def fill_deleted(values: Field, distance_km: Field, deleted: Mask) -> None:
    """Fill deleted pixels in place, from a line fitted down the column under Gaussian weights.

    A plain weighted mean would put a step in every gradient. A pixel stays empty if the nearest undeleted one above or
    below it is, because the caller has then masked that as cloud.

    >>> column = np.array([[1], [2], [np.nan], [np.nan], [5]], np.float32)
    >>> fill_deleted(column, np.arange(5, dtype=np.float32)[:, None], np.isnan(column))
    >>> print(column.ravel().round(1))
    [1. 2. 3. 4. 5.]
    """
    columns, images = values.shape[1], (values.ravel(), distance_km.ravel(), deleted.ravel())

    def fill(rows: slice) -> None:
        pixels = np.flatnonzero(deleted[rows]) + rows.start * columns
        for start in range(0, len(pixels), _AT_ONCE):
            some = pixels[start : start + _AT_ONCE]
            bases, around = np.empty(len(some), F), np.empty((3, len(_SHIFTS), len(some)), F)
            _gather(*images, columns, some, bases, around)
            images[0][some] = bases + _fitted(*around)

    each_strip(fill, values.shape)


def _fitted(x: Field, y: Field, known: Field) -> Field:
    """The value at 0 of the line through each column of points."""
    squared = x * x + (1 - known) * F(1e9)
    weight = np.exp(np.minimum(squared - squared.min(axis=0), _FURTHEST_KM2) * F(-0.5)) * known
    with np.errstate(invalid="ignore"):
        weight /= weight.sum(axis=0)
    mean_x, mean_y = (weight * x).sum(axis=0), (weight * y).sum(axis=0)
    x -= mean_x
    weight *= x
    slope = (weight * (y - mean_y)).sum(axis=0) / ((weight * x).sum(axis=0) + F(1e-3))
    return np.asarray(mean_y - slope * mean_x)


@kernel
def _gather(
    values: Field, distance_km: Field, deleted: Mask, columns: int, pixels: Indices, bases: Field, around: Field
) -> None:
    """Write the value above each pixel as its base, and its neighbours' distances, rises and whether they count."""
    for index in range(len(pixels)):
        above, below = pixels[index] - columns, pixels[index] + columns
        while deleted[above]:
            above -= columns
        while deleted[below]:
            below += columns
        bases[index] = values[above] + F(0) * values[below]
    for at in range(len(_SHIFTS)):
        xs, ys, known, step = around[0, at], around[1, at], around[2, at], _SHIFTS[at] * columns
        for index in range(len(pixels)):
            pixel = np.uint64(pixels[index])
            other = np.uint64(pixels[index] + step) if 0 <= pixels[index] + step < len(values) else pixel
            xs[index], ys[index] = distance_km[other] - distance_km[pixel], values[other] - bases[index]
            known[index] = F(not deleted[other])
        for index in range(len(pixels)):
            counts = (known[index] > 0) & (ys[index] == ys[index])
            ys[index], known[index] = (ys[index] if counts else F(0)), (F(1) if counts else F(0))
