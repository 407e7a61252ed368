"""Measure a front across its line: where it is steepest, and the water on its two sides."""

from typing import NamedTuple

import numpy as np

from processors.arrays import Field, Indices, as_field
from processors.features.paths import Paths
from processors.kernels.compiled import helper, kernel

# Samples lie further apart with distance, so that the noise in a wide front's gentle tail does not end it.
_ONE_SIDE_PX = np.array([0.5, 1.5, 2.5, 4, 6, 8.5, 12, 16, 21, 28, 37, 48])
_ACROSS_PX = np.concatenate([-_ONE_SIDE_PX[::-1], _ONE_SIDE_PX])
_MIDDLE = len(_ONE_SIDE_PX) - 1
_ALONG_PX = 6
# As shares of its greatest slope: a front ends where that has levelled off. The next front begins where the slope rises
# again, by any amount from a saddle, or else by a clear rise.
_LEVEL, _SADDLE, _RISE = 0.12, 0.5, 0.25
_MOST_SHIFT_PX = 2.0


class Sections(NamedTuple):
    """For each point of some paths: where the front's middle lies, and the values on its two sides."""

    points: Field
    low: Field
    high: Field


def sections(values: Field, points: Field, paths: Paths) -> Sections:
    """Measure `values` across paths of rows and columns, as `trace` gives them.

    Each section is the mean of those of a few neighbouring points. It ends early at cloud or land.
    """
    points = paths.smoothed(points, 2)
    uphill = paths.tangents(points, 2)[:, ::-1] * [-1, 1]
    shift, low, high = _measured(as_field(values), points, uphill, paths.starts, _ACROSS_PX).T
    return Sections(points + shift[:, None] * uphill, low, high)


@kernel
def _measured(values: Field, points: Field, uphill: Field, starts: Indices, across: Field) -> Field:
    found, slopes = np.empty((len(points), 3)), np.empty(len(across) - 1)
    for path in range(len(starts) - 1):
        first, count = starts[path], starts[path + 1] - starts[path]
        profiles = np.empty((count, len(across)), np.float32)
        for i in range(count):
            for k in range(len(across)):
                row, column = points[first + i, 0], points[first + i, 1]
                profiles[i, k] = _bilinear(
                    values, row + across[k] * uphill[first + i, 0], column + across[k] * uphill[first + i, 1]
                )
        for i in range(count):
            near = range(max(i - _ALONG_PX, 0), min(i + _ALONG_PX + 1, count))
            for k in range(len(slopes)):
                slopes[k] = _mean(profiles, near, k + 1, k, -1.0) / (across[k + 1] - across[k])
            level = _mean(profiles, near, _MIDDLE, _MIDDLE + 1, 1.0) / 2
            _read_off(slopes, across, level, found[first + i])
    return found


@helper
def _read_off(slopes: Field, across: Field, level: float, found: Field) -> None:
    """From a section's slopes and its value on the line, find the shift to its middle and the two sides' values."""
    top = _MIDDLE
    for _ in range(2):
        top += 1 if slopes[top + 1] > slopes[top] else -1 if slopes[top - 1] > slopes[top] else 0
    peak = slopes[top]
    weight, moment = peak / 2, peak / 2 * (across[top] + across[top + 1]) / 2
    for side in range(2):
        way, k, least = 2 * side - 1, _MIDDLE, peak
        value = found[1 + side] = level + way * slopes[k] / 2
        while 0 <= k + way < len(slopes) and least >= _LEVEL * peak:
            k += way
            slope, length, beyond = slopes[k], across[k + 1] - across[k], (k - top) * way > 0
            rises = slope > (least if least < _SADDLE * peak else least + _RISE * peak)
            if not slope >= 0 or (beyond and rises):
                break
            value += way * slope * length
            if not beyond or slope <= least:
                found[1 + side], least = value, slope if beyond else least
            if beyond and min(least, slope) > peak / 2:
                share = (slope - peak / 2) * length
                weight, moment = weight + share, moment + share * (across[k] + across[k + 1]) / 2
    found[0] = min(max(moment / weight, -_MOST_SHIFT_PX), _MOST_SHIFT_PX) if peak > 0 else 0.0


@helper
def _mean(profiles: Field, rows: range, one: int, other: int, sign: float) -> float:
    """The mean sum or difference of two columns, over the rows that have both."""
    total, count = 0.0, 0
    for row in rows:
        value = profiles[row, one] + sign * profiles[row, other]
        if value == value:
            total, count = total + value, count + 1
    return total / count if count else np.nan


@helper
def _bilinear(image: Field, row: float, column: float) -> float:
    """An image between its pixels, or NaN beyond them."""
    if not (0 <= row <= image.shape[0] - 1 and 0 <= column <= image.shape[1] - 1):
        return np.nan
    top, left = min(int(row), image.shape[0] - 2), min(int(column), image.shape[1] - 2)
    upper = image[top, left] + (column - left) * (image[top, left + 1] - image[top, left])
    lower = image[top + 1, left] + (column - left) * (image[top + 1, left + 1] - image[top + 1, left])
    return float(upper + (row - top) * (lower - upper))
