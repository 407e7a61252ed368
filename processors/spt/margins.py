"""Restore the margins of the known sea: rejected pixels that are as warm as the sea beside them.

Masks reject the clear pixels next to a cloud or a front, and let cloud grow into cool water. Cloud only cools,
so a pixel that is level with the sea beside it has none to speak of.
"""

from functools import partial

import numpy as np

from processors.arrays import Field, Mask, as_field, keep_where
from processors.kernels.neighbourhood import box_extreme, box_mean, dilate
from processors.kernels.skipping import where_needed
from processors.spt import growth, isotherms
from processors.spt.parameters import SptParameters
from processors.spt.surface import Surface
from processors.spt.texture import hollows_filled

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
        smooth = box_mean(measured, 3)
        on_front = isotherms.root_mean_square(departure, isotherms.WINDOW_PX) < _FRONT_ROUGHNESS_K
        on_front = rim | (on_front & (gradient > _FRONT_GRADIENT_K))
        in_small_hollow = hollows_filled(smooth, parameters.dip_window_px) - measured > parameters.max_margin_dip_k
        in_wide_hollow = hollows_filled(smooth, parameters.hollow_window_px) - measured > parameters.max_hollow_k
        penalty = _haziness(measured, departure, clear) * ~on_front * np.float32(parameters.haze_penalty)
        drop = np.float32(parameters.max_margin_drop_k) - penalty
        return keep_where(rejected & ~in_small_hollow & (on_front | ~in_wide_hollow), measured + drop)

    images = surface.measured, surface.isotherm_departure, surface.gradient, surface.clear, surface.rejected
    reach = max(parameters.hollow_window_px, parameters.dip_window_px, _NEARBY_PX)
    rim = dilate(cold_water, _COLD_WATER_RIM_PX)
    return where_needed(allowed, surface.rejected, *images, rim, reach=reach, elsewhere=np.float32(np.nan))


def with_margins(surface: Surface, sea_level: Field, allowed: Field, parameters: SptParameters) -> Field:
    """Grow the sea pixel by pixel into whatever is level with it. `sea_level` is its SST, and NaN elsewhere."""
    grown, reach = partial(growth.grown, steps=parameters.margin_px), growth.RADIUS_PX * parameters.margin_px
    return where_needed(
        grown, surface.known, sea_level, allowed, surface.measured, reach=reach, elsewhere=np.float32(np.nan)
    )


def _haziness(measured: Field, departure: Field, clear: Mask) -> Field:
    """In K squared: how far a pixel is below the warmest one nearby, times how rough the clear sea is there."""
    below_warmest = box_extreme(np.fmax, measured, _NEARBY_PX, _NEARBY_PX) - measured
    roughness = isotherms.root_mean_square(departure, 3)
    of_clear_sea = box_mean(keep_where(clear, roughness), _NEARBY_PX)
    return as_field(np.maximum(below_warmest - _NOISE_SPREAD_K, 0) * np.fmax(of_clear_sea - _NOISE_ROUGHNESS_K, 0))
