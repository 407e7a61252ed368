"""The contextual median filter: remove one-pixel spikes and leave every larger feature alone."""

import math

import numpy as np

from processors.arrays import Field, Indices, Mask, as_field
from processors.kernels.compiled import helper, inlined, kernel
from processors.kernels.neighbourhood import median_of_first
from processors.kernels.strips import in_parallel

_MIN_NEIGHBOURS, _ROWS_AT_ONCE = 3, 500
# Two steps on both sides of four slices. One slice is not enough: a spike on a ridge would pass.
_PEAK5_STEPS = 16
_Span = tuple[np.float32, np.float32, np.float32]
"""The least and the greatest of some neighbours, and how many they are."""


def contextual_median(values: Field, *, margin: float, max_passes: int = 30) -> tuple[Field, int]:
    """Replace each Peak-3 that is not a Peak-5 by its 3 x 3 median, until nothing changes.

    A Peak-3 lies above, or below, all its neighbours by `margin`. A Peak-5 falls away, or rises, by
    `margin` at both steps on both sides of all four five-pixel slices. Returns the field and the passes made.
    """
    # The frame of NaN lets every pixel look two steps out.
    framed = np.pad(as_field(values), 2, constant_values=np.nan)
    passes, peaks, rows = 0, np.zeros(framed.shape, bool), np.arange(2, len(framed) - 2)
    while passes < max_passes:
        passes += 1
        shares = np.array_split(rows, 1 + len(rows) // _ROWS_AT_ONCE)
        list(in_parallel(lambda some: _peak3(framed, some, np.float32(margin), peaks), shares))
        spikes = np.stack(np.divmod(np.flatnonzero(peaks), framed.shape[1]), axis=1)
        if not _flatten(framed, spikes, np.float32(margin)):
            break
        # Only beside a spike can another have come or gone.
        rows = np.unique(np.clip(spikes[:, :1] + (-1, 0, 1), 2, len(framed) - 3))
    return as_field(framed[2:-2, 2:-2]), passes


@kernel
def _peak3(framed: Field, rows: Indices, margin: np.float32, peaks: Mask) -> None:
    columns = framed.shape[1]
    for row in rows:
        above, here, below, found = framed[row - 1], framed[row], framed[row + 1], peaks[row, 1:]
        for x in range(columns - 2):
            y, z = x + 1, x + 2
            span = (np.float32(np.inf), np.float32(-np.inf), np.float32(0))
            span = _widened(_widened(_widened(span, above[x]), above[y]), above[z])
            span = _widened(_widened(_widened(span, below[x]), below[y]), below[z])
            low, high, present = _widened(_widened(span, here[x]), here[z])
            found[x] = (present >= _MIN_NEIGHBOURS) & ((here[y] - high > margin) | (low - here[y] > margin))


@inlined
def _widened(span: _Span, value: np.float32) -> _Span:
    low, high, count = span
    return (value if value < low else low), (value if value > high else high), count + np.float32(value == value)


@kernel
def _flatten(framed: Field, peaks: Indices, margin: np.float32) -> int:
    """Replace each peak that is not a Peak-5 by its 3 x 3 median, in place, and return how many there were.

    Every median is taken before any is written, so the order of pixels does not matter.
    """
    medians = np.full(len(peaks), np.nan, np.float32)
    window = np.empty(9, np.float32)
    for index in range(len(peaks)):
        row, column = peaks[index, 0], peaks[index, 1]
        if _is_peak5(framed, row, column, margin):
            continue
        count = 0
        for other_row in range(row - 1, row + 2):
            for other_column in range(column - 1, column + 2):
                if not math.isnan(framed[other_row, other_column]):
                    window[count] = framed[other_row, other_column]
                    count += 1
        medians[index] = median_of_first(window, count)
    changed = 0
    for index in range(len(peaks)):
        if not math.isnan(medians[index]):
            framed[peaks[index, 0], peaks[index, 1]] = medians[index]
            changed += 1
    return changed


@helper
def _is_peak5(framed: Field, row: int, column: int, margin: np.float32) -> bool:
    falls = rises = 0
    for d_row in range(-1, 2):
        for d_column in range(-1, 2):
            near, far = framed[row + d_row, column + d_column], framed[row + 2 * d_row, column + 2 * d_column]
            for step in (framed[row, column] - near, near - far):
                falls += step > margin
                rises += step < -margin
    return falls == _PEAK5_STEPS or rises == _PEAK5_STEPS
