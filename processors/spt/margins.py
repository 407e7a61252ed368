"""Restore the margins of the known sea: rejected pixels that are as warm as the sea beside them.

Masks reject the clear pixels next to a cloud or a front, and let cloud grow into cool water. Cloud only cools,
so a pixel that is level with the sea beside it has none to speak of.
"""

import numpy as np

from processors.arrays import Field, Indices, Mask, as_field, keep_where
from processors.kernels.compiled import inlined, kernel
from processors.kernels.neighbourhood import box_extreme, box_mean, dilate
from processors.kernels.strips import in_strips
from processors.spt import isotherms
from processors.spt.parameters import SptParameters
from processors.spt.surface import Surface

_LEVEL_RADIUS_PX = 3
_LEVEL_PX = 2 * _LEVEL_RADIUS_PX + 1
_NEARBY_PX = 15
# A front is in a hollow and below warmer water by its nature, so the tests for haze leave it alone.
_FRONT_GRADIENT_K, _FRONT_ROUGHNESS_K, _COLD_WATER_RIM_PX = 0.1, 0.2, 4
# Noise alone puts a pixel this far below the warmest one nearby, and makes clear sea this rough.
_NOISE_SPREAD_K, _NOISE_ROUGHNESS_K = 0.4, 0.12


def warmest_sea_allowed(surface: Surface, cold_water: Mask, parameters: SptParameters) -> Field:
    """For each rejected pixel, how warm the sea beside it may be for it to count as level. NaN if it cannot.

    The allowance shrinks in haze, where the pixels that the mask passed are cooled too.
    """

    def allowed(measured: Field, departure: Field, gradient: Field, clear: Mask, rejected: Mask, rim: Mask) -> Field:
        if not rejected.any():
            return np.full(measured.shape, np.nan, np.float32)
        smooth = np.fmax(box_mean(measured, 3), np.float32(0))
        on_front = isotherms.root_mean_square(departure, isotherms.WINDOW_PX) < _FRONT_ROUGHNESS_K
        on_front = rim | (on_front & (gradient > _FRONT_GRADIENT_K))
        in_small_hollow = _closing(smooth, parameters.dip_window_px) - measured > parameters.max_margin_dip_k
        in_wide_hollow = _closing(smooth, parameters.hollow_window_px) - measured > parameters.max_hollow_k
        penalty = _haziness(measured, departure, clear) * ~on_front * np.float32(parameters.haze_penalty)
        drop = np.float32(parameters.max_margin_drop_k) - penalty
        return keep_where(rejected & ~in_small_hollow & (on_front | ~in_wide_hollow), measured + drop)

    images = surface.measured, surface.isotherm_departure, surface.gradient, surface.clear, surface.rejected
    reach = max(parameters.hollow_window_px, parameters.dip_window_px, _NEARBY_PX)
    return in_strips(allowed, *images, dilate(cold_water, _COLD_WATER_RIM_PX), reach=reach)


def with_margins(surface: Surface, sea_level: Field, allowed: Field, parameters: SptParameters) -> Field:
    """Grow the sea pixel by pixel into whatever is level with it. `sea_level` is its SST, and NaN elsewhere."""

    def grown(measured: Field, sea_level: Field, allowed: Field) -> Field:
        sea = np.isfinite(sea_level)
        level, candidates = sea_level.copy(), np.ascontiguousarray(~sea & np.isfinite(allowed))
        frontier: Indices = np.flatnonzero(dilate(sea, 1) & candidates)
        for _ in range(parameters.margin_px):
            if not frontier.size:
                break
            beside = _mean_around(level, frontier)
            joins = beside < allowed.take(frontier)
            joined = frontier[joins]
            # A colder pixel hands on the sea's level and not its own, so that growth cannot creep down into haze.
            level.put(joined, np.maximum(beside[joins], measured.take(joined)))
            candidates.flat[joined] = False
            frontier = _neighbours_among(candidates, joined)
        return level

    return in_strips(grown, surface.measured, sea_level, allowed, reach=_LEVEL_RADIUS_PX * parameters.margin_px)


def _closing(sst: Field, window_px: int) -> Field:
    """The SST with every hollow that is narrower than the window filled to its brim."""
    return box_extreme(np.fmin, box_extreme(np.fmax, sst, window_px, window_px), window_px, window_px)


def _haziness(measured: Field, departure: Field, clear: Mask) -> Field:
    """In K squared: how far a pixel is below the warmest one nearby, times how rough the clear sea is there."""
    below_warmest = box_extreme(np.fmax, measured, _NEARBY_PX, _NEARBY_PX) - measured
    roughness = isotherms.root_mean_square(departure, 3)
    of_clear_sea = box_mean(keep_where(clear, roughness), _NEARBY_PX)
    return as_field(np.maximum(below_warmest - _NOISE_SPREAD_K, 0) * np.fmax(of_clear_sea - _NOISE_ROUGHNESS_K, 0))


@kernel
def _mean_around(level: Field, pixels: Indices) -> Field:
    """The mean of the finite values around each of some flat indices."""
    means, reach = np.empty(len(pixels), np.float32), _LEVEL_RADIUS_PX
    (rows, columns), flat = level.shape, level.ravel()
    for index in range(len(pixels)):
        row, column = pixels[index] // columns, pixels[index] % columns
        left, right = max(column - reach, 0), min(column + reach + 1, columns)
        total, count = 0.0, 0.0
        for other in range(max(row - reach, 0), min(row + reach + 1, rows)):
            first = other * columns + left
            # A length that the compiler knows is much quicker.
            is_whole = right - left == _LEVEL_PX
            sums = _sums_along(flat, first, _LEVEL_PX) if is_whole else _sums_along(flat, first, right - left)
            total, count = total + float(sums[0]), count + sums[1]
        means[index] = total / count
    return means


@inlined
def _sums_along(flat: Field, first: int, length: int) -> tuple[np.float32, int]:
    total, count = np.float32(0), 0
    for step in range(length):
        value = flat[np.uint64(first + step)]
        total, count = total + (value if value == value else np.float32(0)), count + (value == value)
    return total, count


@kernel
def _neighbours_among(candidates: Mask, pixels: Indices) -> Indices:
    """The flat indices of the `candidates` that touch any of `pixels`, each once."""
    rows, columns = candidates.shape
    found, count = np.empty(8 * len(pixels), np.int64), 0
    for pixel in pixels:
        for row in range(max(pixel // columns - 1, 0), min(pixel // columns + 2, rows)):
            for column in range(max(pixel % columns - 1, 0), min(pixel % columns + 2, columns)):
                if candidates[row, column]:
                    candidates[row, column] = False
                    found[count], count = row * columns + column, count + 1
    for pixel in found[:count]:
        candidates[pixel // columns, pixel % columns] = True
    return found[:count]
