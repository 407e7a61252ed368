"""Statistics and morphology over square windows, where missing pixels count for nothing."""

import numpy as np
from scipy import ndimage

from processors.arrays import Field, Mask, as_field
from processors.kernels.compiled import kernel
from processors.kernels.strips import Array, in_strips

EIGHT_CONNECTED = np.ones((3, 3), bool)


def box_mean(values: Field, size: int) -> Field:
    """Mean of the finite values in each window; NaN where the window has none.

    >>> box_mean(np.array([[1, np.nan, 3, 7]]), 3)
    array([[1., 2., 5., 5.]], dtype=float32)
    """
    return _box_mean(as_field(values), size // 2)


def box_deviation(values: Field, size: int) -> Field:
    """Standard deviation in each window, for values of order one: float32 squares of 300 K are too coarse."""
    variance = box_mean(values * values, size) - box_mean(values, size) ** 2
    return as_field(np.sqrt(np.maximum(variance, 0)))


def gaussian_mean(values: Field, sigma_px: float) -> Field:
    """Gaussian smoothing that neither fills gaps nor is pulled toward them."""
    valid = np.isfinite(values)
    reach = max(1, round(3 * sigma_px))
    taps = np.exp(-((np.arange(-reach, reach + 1) / sigma_px) ** 2) / 2)
    total, weight = separable(np.where(valid, values, 0), taps, taps), separable(as_field(valid), taps, taps)
    return as_field(np.divide(total, weight, out=np.full_like(total, np.nan), where=valid))


def separable(values: Field, down: Field, across: Field) -> Field:
    """Correlate with one set of taps down the rows and another across. The edge is mirrored, and NaN spreads."""
    framed = np.pad(as_field(values), [(len(taps) // 2,) * 2 for taps in (down, across)], "symmetric")
    return _separable(framed, as_field(down), as_field(across))


def box_extreme(extreme: np.ufunc, values: Array, height: int, width: int) -> Array:
    """`np.maximum` or `np.minimum` over odd windows, by doubling their reach."""
    result = np.pad(values, [(height // 2,) * 2, (width // 2,) * 2], "edge")
    for size in (height, width):
        covered = 1
        while covered < size:
            step = min(covered, size - covered)
            result, covered = extreme(result[:-step], result[step:]), covered + step
        result = result.T
    return result  # type: ignore[return-value]


def dilate(mask: Mask, radius_px: int) -> Mask:
    """Grow a mask by `radius_px` in every direction, diagonals included."""

    def grow(mask: Mask) -> Mask:
        grown = mask.copy()
        for view in (grown, grown.T):
            for _ in range(radius_px):
                before = view.copy(order="K")
                view[1:] |= before[:-1]
                view[:-1] |= before[1:]
        return grown

    return in_strips(grow, mask, reach=radius_px)


def erode(mask: Mask, radius_px: int) -> Mask:
    """Shrink a mask by `radius_px` in every direction. The edge of the array does not erode."""
    return ~dilate(~mask, radius_px)


def thinned(mask: Mask) -> Mask:
    """The skeleton of lines that are a few pixels wide."""
    from skimage.morphology import skeletonize  # slow to import, and gridding does without

    return in_strips(lambda strip: np.asarray(skeletonize(strip)) if strip.any() else strip.copy(), mask, reach=16)


def without_small_parts(mask: Mask, min_pixels: int) -> Mask:
    """The mask without its 8-connected parts of fewer than `min_pixels`."""
    # A part that is too small cannot reach further than this.
    return in_strips(lambda strip: _large_parts(strip, min_pixels), mask, reach=min_pixels)


def _large_parts(mask: Mask, min_pixels: int) -> Mask:
    labels, _ = ndimage.label(mask, EIGHT_CONNECTED)
    inside, large = labels[mask], mask.copy()
    large[mask] = (np.bincount(inside) >= min_pixels)[inside]
    return large


@kernel
def _box_mean(values: Field, radius: int) -> Field:
    """The kernel of `box_mean`. It counts as it goes, which is much quicker than `box_sums` of values and mask."""
    rows, columns = values.shape
    means, width = np.empty((rows, columns), np.float32), 2 * radius + 1
    totals, counts = np.zeros(columns + radius), np.zeros(columns + radius)
    running_total, running_count = np.zeros(columns + width), np.zeros(columns + width)
    outside = np.full(columns, np.nan, np.float32)
    for row in range(-radius, rows):
        entering = values[row + radius] if row + radius < rows else outside
        leaving = values[row - radius - 1] if row > radius else outside
        _slide(totals, entering, leaving)
        for column in range(columns):
            new, old = entering[column], leaving[column]
            counts[column] += np.float64(new == new) - np.float64(old == old)
        if row < 0:
            continue
        _running_totals(totals, counts, running_total[radius + 1 :], running_count[radius + 1 :])
        ahead_total, ahead_count = running_total[width:], running_count[width:]
        for column in range(columns):
            count = ahead_count[column] - running_count[column]
            means[row, column] = (ahead_total[column] - running_total[column]) / count if count else np.nan
    return means


@kernel
def box_sums(first: Field, second: Field, radius: int) -> tuple[Field, Field]:
    """The sums of two fields' finite values in each window. Two cost little more than one."""
    rows, columns = first.shape
    sums, width = np.empty((2, rows, columns), np.float32), 2 * radius + 1
    down, along = np.zeros((2, columns + radius)), np.zeros((2, columns + width))
    outside = np.zeros(columns, np.float32)
    for row in range(-radius, rows):
        for which, values in enumerate((first, second)):
            entering = values[row + radius] if row + radius < rows else outside
            _slide(down[which], entering, values[row - radius - 1] if row > radius else outside)
        if row < 0:
            continue
        _running_totals(down[0], down[1], along[0, radius + 1 :], along[1, radius + 1 :])
        for which in range(2):
            ahead, behind, window = along[which, width:], along[which], sums[which, row]
            for column in range(columns):
                window[column] = ahead[column] - behind[column]
    return sums[0], sums[1]


@kernel
def _slide(totals: Field, entering: Field, leaving: Field) -> None:
    for index in range(len(entering)):
        new, old = np.float64(entering[index]), np.float64(leaving[index])
        totals[index] += (new if new == new else 0.0) - (old if old == old else 0.0)


@kernel
def _running_totals(first: Field, second: Field, first_totals: Field, second_totals: Field) -> None:
    """Write the cumulative sums of two arrays.

    They share one loop, because each addition must wait for the last of its own kind.
    """
    one = other = 0.0
    for index in range(len(first)):
        one, other = one + first[index], other + second[index]
        first_totals[index], second_totals[index] = one, other


@kernel
def _separable(framed: Field, down: Field, across: Field) -> Field:
    result = np.zeros((framed.shape[0] - len(down) + 1, framed.shape[1] - len(across) + 1), np.float32)
    line = np.empty(framed.shape[1], np.float32)
    for row in range(len(result)):
        line[:] = 0
        for tap in range(len(down)):
            add_scaled(line, framed[row + tap], down[tap])
        for tap in range(len(across)):
            add_scaled(result[row], line[tap:], across[tap])
    return result


@kernel
def add_scaled(total: Field, values: Field, weight: np.float32) -> None:
    """Add `weight * values` to `total` in place. Kernels call it to avoid a temporary array."""
    for index in range(len(total)):
        total[index] += weight * values[index]


@kernel
def median_of_first(buffer: Field, count: int) -> float:
    """The median of the first `count` values of a small buffer, which it sorts in place. For use in kernels."""
    for index in range(1, count):
        value, slot = buffer[index], index
        while slot and buffer[slot - 1] > value:
            buffer[slot] = buffer[slot - 1]
            slot -= 1
        buffer[slot] = value
    return (float(buffer[(count - 1) // 2]) + float(buffer[count // 2])) / 2
