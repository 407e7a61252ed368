"""Restore the ribbons that a uniformity test cuts out of strong fronts.

Cloud makes a hollow in the SST, and a front makes a ramp. So a pixel is on a front if the field is smooth along
its isotherm, and runs steadily up or down its gradient until it reaches the sea.
"""

import numpy as np

from processors.arrays import Field, Indices, Mask, as_field
from processors.kernels.compiled import inlined, kernel
from processors.kernels.neighbourhood import without_small_parts
from processors.kernels.skipping import where_needed
from processors.spt import isotherms
from processors.spt.parameters import SptParameters
from processors.spt.surface import Surface
from processors.spt.texture import gradient_components


def front_like(surface: Surface, parameters: SptParameters) -> Mask:
    """The rejected pixels that are steep, and smooth along their isotherm."""

    def is_like(gradient: Field, departure: Field, rejected: Mask) -> Mask:
        smooth = isotherms.root_mean_square(departure, isotherms.WINDOW_PX) < parameters.max_ribbon_roughness_k
        return rejected & smooth & (gradient > parameters.min_ribbon_gradient_k)

    images = surface.gradient, surface.isotherm_departure, surface.rejected
    return where_needed(is_like, surface.rejected, *images, reach=isotherms.WINDOW_PX, elsewhere=False)


def front_ribbons(surface: Surface, candidates: Mask, sea: Mask, parameters: SptParameters) -> Mask:
    """The `candidates` that lead to the `sea`."""
    limits = parameters.ribbon_reach_px, parameters.max_ribbon_reversal_k

    def on_a_ramp(measured: Field, sst: Field, candidates: Mask, sea: Mask) -> Mask:
        found, sea = np.zeros(sea.shape, bool), np.ascontiguousarray(sea)
        if (pixels := np.flatnonzero(candidates)).size:
            _lead_to_sea(as_field(measured), *gradient_components(sst), pixels, sea, *limits, found)
        return found

    reach = max(parameters.ribbon_reach_px, 4)
    ramps = where_needed(
        on_a_ramp, candidates, surface.measured, surface.sst, candidates, sea, reach=reach, elsewhere=False
    )
    return without_small_parts(ramps, parameters.min_ribbon_px)


@kernel
def _lead_to_sea(
    sst: Field, down: Field, right: Field, pixels: Indices, sea: Mask, reach_px: int, reversal_k: float, found: Mask
) -> None:
    """Write whether each of some flat indices leads to the sea."""
    for pixel in pixels:
        start = (pixel // sst.shape[1], pixel % sst.shape[1])
        slope = np.sqrt(down[start] * down[start] + right[start] * right[start])
        step, leads = (down[start] / slope, right[start] / slope), False
        for sign in range(1, -2, -2):
            leads = leads or (slope > 0 and _runs_to_sea(sst, sea, start, step, sign, reach_px, reversal_k))
        found[start] = leads


@inlined
def _runs_to_sea(
    sst: Field,
    sea: Mask,
    start: tuple[int, int],
    step: tuple[float, float],
    sign: int,
    reach_px: int,
    reversal_k: float,
) -> bool:
    """Whether the SST keeps rising (or with a `sign` of -1, falling) from `start` until it meets the sea."""
    furthest = sign * sst[start]
    for distance in range(1, reach_px + 1):
        row, column = start[0] + round(sign * distance * step[0]), start[1] + round(sign * distance * step[1])
        if not (0 <= row < sst.shape[0] and 0 <= column < sst.shape[1]):
            return False
        if not sign * sst[row, column] >= furthest - reversal_k:
            return False
        if sea[row, column]:
            return True
        furthest = max(furthest, sign * sst[row, column])
    return False
