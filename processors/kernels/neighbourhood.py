"""Statistics and morphology over square windows, where missing pixels count for nothing."""

import numpy as np

from processors.arrays import Field, Indices, Mask, as_field, keep_where
from processors.kernels.compiled import helper, inlined, kernel
from processors.kernels.parts import Parts
from processors.kernels.strips import Array, in_strips

F = np.float32

# Up to this size, adding up each window afresh is quicker than keeping running sums.
_SMALL_WINDOW = 7


def box_mean(values: Field, size: int) -> Field:
    """Mean of the finite values in each window; NaN where the window has none.

    >>> box_mean(np.array([[1, np.nan, 3, 7]]), 3)
    array([[1., 2., 5., 5.]], dtype=float32)
    """
    if not 3 <= size <= _SMALL_WINDOW:
        return _box_mean(as_field(values), size // 2)
    means = np.empty(values.shape, np.float32)
    _small_box(as_field(values), size // 2, False, np.zeros((6, values.shape[1] + size), np.float32), means)
    return means


def box_deviation(values: Field, size: int) -> Field:
    """Standard deviation in each window, for values of order one: float32 squares of 300 K are too coarse."""
    if 3 <= size <= _SMALL_WINDOW:
        deviations = np.empty(values.shape, np.float32)
        _small_box(as_field(values), size // 2, True, np.zeros((6, values.shape[1] + size), np.float32), deviations)
        return deviations
    variance = box_mean(values * values, size) - box_mean(values, size) ** 2
    return as_field(np.sqrt(np.maximum(variance, 0)))


def box_count(mask: Mask, size: int) -> Indices:
    """How many pixels of a mask are in each window.

    >>> box_count(np.array([[True, True, False, False]]), 3).tolist()
    [[2, 2, 1, 0]]
    """
    counts: Indices = np.pad(mask, size // 2).astype(np.min_scalar_type(size))
    for _ in range(2):
        length, covered, span, total = len(counts) - size + 1, 0, 1, None
        # Sums over 1, 2, 4 and more pixels, of which those in the binary digits of the size are added up.
        while span <= size:
            if size & span:
                part = counts[covered : covered + length]
                total, covered = part if total is None else total + part, covered + span
            counts, span = counts[:-span] + counts[span:] if 2 * span <= size else counts, 2 * span
        assert total is not None
        counts = total.T.astype(np.min_scalar_type(size * size), copy=False)
    return counts


def gaussian_mean(values: Field, sigma_px: float) -> Field:
    """Gaussian smoothing that neither fills gaps nor is pulled toward them."""
    valid = np.isfinite(values)
    reach = max(1, round(3 * sigma_px))
    taps = np.exp(-((np.arange(-reach, reach + 1) / sigma_px) ** 2) / 2)
    total = separable(keep_where(valid, values, otherwise=0), taps, taps)
    with np.errstate(invalid="ignore"):
        total /= separable(as_field(valid), taps, taps)
    return keep_where(valid, total)


def separable(values: Field, down: Field, across: Field) -> Field:
    """Correlate with one set of taps down the rows and another across. The edge is mirrored, and NaN spreads."""
    framed = np.pad(as_field(values), [(len(taps) // 2,) * 2 for taps in (down, across)], "symmetric")
    return _separable(framed, as_field(down), as_field(across))


def slopes(values: Field) -> tuple[Field, Field]:
    """The slopes down the rows and along them, in units per cell."""
    central, same = np.array([-0.5, 0, 0.5]), np.ones(1)
    return separable(values, central, same), separable(values, same, central)


def box_extreme(extreme: np.ufunc, values: Array, height: int, width: int) -> Array:
    """`np.maximum`, `np.minimum`, `np.fmax` or `np.fmin` over odd windows, by doubling their reach."""
    if extreme in (np.fmax, np.fmin) and values.dtype == np.float32:
        extremes, work = np.empty(values.shape, F), np.full((height + 3, values.shape[1] + width), np.nan, F)
        _box_fmax(as_field(values), height, width, F(1 if extreme is np.fmax else -1), work, extremes)
        return extremes  # type: ignore[return-value]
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
        grown, line = np.empty(mask.shape, bool), np.zeros(mask.shape[1] + 2 * radius_px, np.uint8)
        _grow(np.array(mask, bool, copy=None, order="C").view(np.uint8), radius_px, line, grown.view(np.uint8))
        return grown

    return in_strips(grow, mask, reach=radius_px)


def dilate_round(mask: Mask, radius_px: int) -> Mask:
    """Grow a mask by an octagon, which is within a tenth of a disc of `radius_px`.

    >>> print(dilate_round(np.pad([[True]], 2), 2).sum(axis=1))
    [3 5 5 5 3]
    """
    square = round(0.41 * radius_px)
    grown = dilate(mask, square)
    for _ in range(radius_px - square):
        before = grown.copy()
        grown[1:] |= before[:-1]
        grown[:-1] |= before[1:]
        grown[:, 1:] |= before[:, :-1]
        grown[:, :-1] |= before[:, 1:]
    return grown


def erode(mask: Mask, radius_px: int) -> Mask:
    """Shrink a mask by `radius_px` in every direction. The edge of the array does not erode."""
    return ~dilate(~mask, radius_px)


def thinned(mask: Mask) -> Mask:
    """The skeleton of lines that are a few pixels wide."""
    from skimage.morphology import skeletonize  # slow to import, and gridding does without

    def skeleton(strip: Mask) -> Mask:
        # One empty column parts two lines as well as many do.
        result, columns = np.zeros(strip.shape, bool), np.flatnonzero(dilate(np.atleast_2d(strip.any(axis=0)), 1))
        if columns.size:
            result[:, columns] = skeletonize(strip.take(columns, axis=1))
        return result

    return in_strips(skeleton, mask, reach=16)


def without_small_parts(mask: Mask, min_pixels: int) -> Mask:
    """The mask without its 8-connected parts of fewer than `min_pixels`."""

    def large(mask: Mask) -> Mask:
        parts = Parts(mask)
        return parts.only(parts.sizes() >= min_pixels)

    # A part that is too small cannot reach further than this.
    return in_strips(large, mask, reach=min_pixels)


@kernel
def _grow(mask: Indices, radius: int, line: Indices, grown: Indices) -> None:
    rows, columns = mask.shape
    middle = line[radius:]
    for row in range(rows):
        result = grown[row]
        for x in range(columns):
            middle[x] = result[x] = 0
        for other in range(max(row - radius, 0), min(row + radius + 1, rows)):
            for x in range(columns):
                middle[x] |= mask[other, x]
        for shift in range(2 * radius + 1):
            shifted = line[shift:]
            for x in range(columns):
                result[x] |= shifted[x]


@kernel
def _box_fmax(values: Field, height: int, width: int, sign: F, work: Field, result: Field) -> None:
    """The greatest of `sign * values` in each window, times `sign`. `work` starts as NaN.

    Down the rows it follows van Herk (1992): a window is the end of one block of rows and the start of the next.
    """
    rows, columns = values.shape
    start_of_next, top = work[height], -(height // 2)
    for row in range(rows):
        place = row % height
        if place == 0:
            for at in range(height - 1, -1, -1):
                own, other = work[at], row + top + at
                line, below = values[min(max(other, 0), rows - 1)], work[at + 1]
                for x in range(columns):
                    own[x] = sign * line[x]
                for x in range(columns if at < height - 1 else 0):
                    own[x] = _fmax(own[x], below[x])
        entering, end, ahead = values[min(row - top, rows - 1)], work[place], work[height + 1, width // 2 :]
        for x in range(columns):
            start_of_next[x] = _fmax(start_of_next[x] if place else F(np.nan), sign * entering[x])
        for x in range(width // 2):
            work[height + 1, x] = work[height + 1, columns + width // 2 + x] = np.nan
        for x in range(columns):
            ahead[x] = _fmax(end[x], start_of_next[x])
        covered, current = 1, 1
        while covered < width:
            step = min(covered, width - covered)
            covered += step
            near, far, wider = work[height + current], work[height + current, step:], work[height + 3 - current]
            for x in range(columns + width - covered):
                wider[x] = _fmax(near[x], far[x])
            current = 3 - current
        for x in range(columns):
            result[row, x] = sign * work[height + current, x]


@inlined
def _fmax(one: F, other: F) -> F:
    return one if (one > other) | (other != other) else other


@kernel
def _small_box(values: Field, radius: int, deviation: bool, work: Field, result: Field) -> None:
    """Write the mean, or the `deviation`, of each small window. `work` is six rows of zeros, each a window too long."""
    rows, columns = values.shape
    totals, counts, squares = work[0, radius:], work[1, radius:], work[2, radius:]
    total, count, square = work[3, :columns], work[4, :columns], work[5, :columns]
    for row in range(rows):
        for x in range(columns):
            totals[x] = counts[x] = squares[x] = 0
        for other in range(max(row - radius, 0), min(row + radius + 1, rows)):
            line = values[other]
            for x in range(columns):
                value = line[x]
                totals[x] += value if value == value else F(0)
                counts[x] += F(1) if value == value else F(0)
            for x in range(columns if deviation else 0):
                value = line[x]
                squares[x] += value * value if value == value else F(0)
        for which in range(3 if deviation else 2):
            _sum_across(work[which], radius, work[3 + which, :columns])
        means = result[row]
        for x in range(columns):
            means[x] = total[x] / count[x]
        for x in range(columns if deviation else 0):
            variance = square[x] / count[x] - means[x] * means[x]
            means[x] = np.sqrt(F(0) if variance < 0 else variance)


@inlined
def _sum_across(line: Field, radius: int, sums: Field) -> None:
    for x in range(len(sums)):
        sums[x] = line[x] + line[x + 1] + line[x + 2]
    for pair in range(1, radius):
        more = line[2 * pair + 1 :]
        for x in range(len(sums)):
            sums[x] += more[x] + more[x + 1]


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


@helper
def _slide(totals: Field, entering: Field, leaving: Field) -> None:
    for index in range(len(entering)):
        new, old = np.float64(entering[index]), np.float64(leaving[index])
        totals[index] += (new if new == new else 0.0) - (old if old == old else 0.0)


@helper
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


@helper
def add_scaled(total: Field, values: Field, weight: np.float32) -> None:
    """Add `weight * values` to `total` in place. Kernels call it to avoid a temporary array."""
    for index in range(len(total)):
        total[index] += weight * values[index]


@helper
def median_of_first(buffer: Field, count: int) -> float:
    """The median of the first `count` values of a small buffer, which it sorts in place. For use in kernels."""
    for index in range(1, count):
        value, slot = buffer[index], index
        while slot and buffer[slot - 1] > value:
            buffer[slot] = buffer[slot - 1]
            slot -= 1
        buffer[slot] = value
    return (float(buffer[(count - 1) // 2]) + float(buffer[count // 2])) / 2
