"""A fast median over windows three columns wide, for numbers and for angles, that skips NaN."""

import numpy as np

from processors.arrays import Field, Indices, as_field
from processors.boasnra.median_5x3 import WORK, circular_median_5x3, median_5x3, sortable
from processors.kernels.compiled import helper, kernel
from processors.kernels.sorting_networks import sort_lanes, sorting_network
from processors.kernels.strips import each_strip, in_strips

_BLOCK = 256


def window_median(values: Field, rows: int, *, about: Field | None = None) -> Field:
    """The median of the finite values in each `rows` x 3 window; NaN stays NaN.

    Of an even number of values it takes the lower middle one. With `about`, both are degrees within one
    turn, and each window is ordered around that pixel's angle; the result is not wrapped.
    """

    if rows == 5 and about is None:
        image, result = as_field(values), np.empty(values.shape, np.float32)
        each_strip(
            lambda some: median_5x3(image, some.start, some.stop, np.zeros(WORK, np.float32), result), image.shape
        )
        return result

    def median(values: Field, centres: Field) -> Field:
        framed = np.pad(as_field(values), ((rows // 2, rows // 2), (1, 1)), constant_values=np.nan)
        if rows == 5:
            return circular_median_5x3(framed, as_field(centres))
        return _median(framed, as_field(centres), about is not None, rows, sorting_network(3 * rows, 3 * rows // 2))

    return in_strips(median, values, values if about is None else about, reach=rows // 2)


@kernel
def _median(framed: Field, centres: Field, circular: bool, height: int, network: Indices) -> Field:
    rows, columns = centres.shape
    result = np.full((rows, columns), np.nan, np.float32)
    lanes = np.empty((3 * height, _BLOCK), np.float32)
    filler = np.empty(_BLOCK, np.float32)
    for row in range(rows):
        for start in range(0, columns, _BLOCK):
            width = min(_BLOCK, columns - start)
            own = framed[row + height // 2, start + 1 : start + 1 + width]
            if not _any_finite(own):
                continue
            about = centres[row, start : start + width]
            filler[:] = -np.inf
            for lane in range(3 * height):
                first = start + lane % 3
                _load(framed[row + lane // 3, first : first + width], about, circular, filler, lanes[lane])
            sort_lanes(lanes, network)
            middle, target = lanes[3 * height // 2], result[row, start : start + width]
            for index in range(width):
                if own[index] == own[index]:
                    target[index] = middle[index] + about[index] if circular else middle[index]
    return result


@helper
def _any_finite(values: Field) -> bool:
    count = 0
    for index in range(len(values)):
        count += values[index] == values[index]
    return count > 0


@helper
def _load(source: Field, about: Field, circular: bool, filler: Field, lane: Field) -> None:
    period = np.float32(360 if circular else 0)
    for index in range(len(source)):
        lane[index], filler[index] = sortable(
            source[index], about[index] if circular else np.float32(0), period, filler[index]
        )
