"""Bridge the narrow gaps that a cloud mask cuts out of a front, from the water on both sides of them."""

import math

import numpy as np

from processors.arrays import Field, Mask, as_field, keep_where
from processors.kernels.compiled import helper, kernel
from processors.kernels.neighbourhood import dilate_round, separable, without_small_parts
from processors.kernels.skipping import where_needed

_WIDEST_GAP_KM, _WIDEST_GAP_PX = 30.0, 40
# A few clear pixels in the midst of cloud are too often cloud themselves to carry a bridge.
_LEAST_BANK_PX = 12
# In rows and columns. Each is walked both ways.
_HEADINGS = np.array([(0, 1), (1, 0), (1, 1), (1, -1), (0.5, 1), (-0.5, 1), (1, 0.5), (1, -0.5)])
# A crossing is left out if it is this many times as long as the shortest.
_LONGEST_RATIO = 2.0
# The slope of a flat bank, as a share of the gap's mean slope.
_FLAT = 0.1
_SMOOTHING = np.array([1, 6, 1]) / 8


def widest_gap_px(pixel_km: float) -> int:
    """The width of the widest gap that is bridged."""
    return min(int(_WIDEST_GAP_KM / pixel_km), _WIDEST_GAP_PX)


def narrow_gaps(sst: Field, hidden: Mask, widest_px: int) -> Mask:
    """The `hidden` pixels that are no part of a gap wider than `widest_px`."""
    radius = widest_px // 2 + 1

    def narrow(sst: Field, hidden: Mask) -> Mask:
        banks = without_small_parts(np.isfinite(sst), _LEAST_BANK_PX)
        return hidden & ~dilate_round(~dilate_round(banks, radius), radius)

    return where_needed(narrow, hidden, sst, hidden, reach=2 * radius + _LEAST_BANK_PX, elsewhere=False)


def bridges(sst: Field, gaps: Mask, widest_px: int) -> Field:
    """The SST in those of the `gaps` that have water on both sides, and NaN everywhere else.

    A pixel takes its value from the straight crossings through it, the shortest above all. No crossing passes a pixel
    that is neither water nor one of the `gaps`, such as land.

    The warm bank still slopes and the cold one is flat, so the front lies near the warm one:

    >>> sst = np.tile(np.float32([290, 290, 290] + [np.nan] * 5 + [294, 295, 295]), (6, 1))
    >>> print(bridges(sst, np.isnan(sst), 13)[3, 3:8].round(1))
    [290.1 290.3 290.7 291.4 292.6]
    """
    longest_px = round(1.4 * widest_px)  # a ribbon that bends may have to be crossed aslant

    def bridged(sst: Field, gaps: Mask) -> Field:
        banks = keep_where(without_small_parts(np.isfinite(sst), _LEAST_BANK_PX), sst)
        guess = _crossed(banks, gaps, longest_px)
        found = np.isfinite(guess)
        # Only a pixel with all its neighbours is smoothed, so that a plane stays one.
        framed = np.pad(np.where(found, guess, banks), 1, constant_values=np.nan)
        smooth = separable(framed, _SMOOTHING, _SMOOTHING)[1:-1, 1:-1]
        return np.where(found & np.isfinite(smooth), smooth, guess)

    reach = longest_px + _LEAST_BANK_PX + 2
    return where_needed(bridged, gaps, as_field(sst), gaps, reach=reach, elsewhere=np.float32(np.nan))


@kernel
def _crossed(sst: Field, gaps: Mask, longest_px: int) -> Field:
    guess, crossings = np.full(sst.shape, np.nan, np.float32), np.empty((len(_HEADINGS), 7))
    for row in range(sst.shape[0]):
        for column in range(sst.shape[1]):
            count, shortest = 0, float(longest_px)
            for heading in range(len(_HEADINGS) if gaps[row, column] else 0):
                down, right = _HEADINGS[heading, 0], _HEADINGS[heading, 1]
                stride = math.sqrt(down * down + right * right)
                most = int(min(longest_px, _LONGEST_RATIO * shortest) / stride)
                ahead, last, last_slope = _bank(sst, gaps, row, column, down, right, most)
                if not ahead:
                    continue
                behind, first, first_slope = _bank(sst, gaps, row, column, -down, -right, most + 1 - ahead)
                if behind:
                    steps = float(ahead + behind)
                    crossings[count] = steps * stride, behind / steps, steps, first, last, first_slope, last_slope
                    count, shortest = count + 1, min(shortest, steps * stride)
            if count:
                guess[row, column] = _mean_of(crossings[:count], _LONGEST_RATIO * shortest)
    return guess


@helper
def _mean_of(crossings: Field, longest: float) -> float:
    """The weighted mean of what the crossings through a pixel give it. Those over `longest` would hardly count."""
    total = weights = 0.0
    for length, share, steps, first, last, first_slope, last_slope in crossings:
        if length <= longest:
            slope, weight = (last - first) / steps, 1 / (length * length * length * length)
            if slope:
                share = _share_of_step(share, -first_slope / slope, last_slope / slope)
            total, weights = total + weight * (first + share * (last - first)), weights + weight
    return total / weights


@helper
def _bank(
    sst: Field, gaps: Mask, row: int, column: int, down: float, right: float, most: int
) -> tuple[int, float, float]:
    """Walk out of a gap. Returns the steps taken, or 0 if they reach no water, and the bank's SST and onward slope."""
    rows, columns = sst.shape
    for step in range(1, most + 1):
        y, x = row + int(step * down), column + int(step * right)
        if not (0 <= y < rows and 0 <= x < columns) or (not gaps[y, x] and np.isnan(sst[y, x])):
            break
        if not gaps[y, x]:
            next_y, next_x = row + int((step + 1) * down), column + int((step + 1) * right)
            slope = sst[min(max(next_y, 0), rows - 1), min(max(next_x, 0), columns - 1)] - sst[y, x]
            return step, float(sst[y, x]), 0.0 if np.isnan(slope) else float(slope)
    return 0, 0.0, 0.0


@helper
def _share_of_step(way: float, first_slope: float, last_slope: float) -> float:
    """How much of a step lies behind a point that is a share of the `way` across it.

    The slopes are those of the banks, over the mean slope. From each bank the slope grows at one exponential rate until
    the two meet, so the steepest water lies near the steeper bank.
    """
    first, last = math.hypot(max(first_slope, 0.0), _FLAT), math.hypot(max(last_slope, 0.0), _FLAT)
    peak = max(first, last) + 4
    for _ in range(8):  # Newton's steps toward the peak at which the slopes add up to the step
        peak -= (2 * peak - first - last - math.log(peak * peak / (first * last))) / (2 - 2 / peak)
    peak = max(peak, 1.001 * first, 1.001 * last)
    rate = math.log(peak * peak / (first * last))
    rising, falling = first * math.exp(rate * way), last * math.exp(rate * (1 - way))
    return (rising - first if rising < falling else 2 * peak - first - falling) / (2 * peak - first - last)
