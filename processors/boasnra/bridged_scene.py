"""Bridge a scene's narrow gaps, and tell the fronts in them from the cold fringes of small clouds."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from processors.arrays import Field, Mask, keep_where
from processors.gapfill.bridging import bridges, narrow_gaps, widest_gap_px
from processors.geometry.bowtie import ScanOrder
from processors.geometry.sphere import KM_PER_DEGREE
from processors.kernels.compiled import helper, kernel
from processors.kernels.neighbourhood import box_extreme, dilate, erode, gaussian_mean, slopes
from processors.kernels.skipping import where_needed
from processors.scene import Scene, Swath

Coast = Callable[[Field, Field, float], Mask]
"""Says which of some latitudes and longitudes lie within so many kilometres of land."""

# A bridge decides the slopes this near to it. Further off, the rules for the edge of cloud never refuse one.
_NEAR_PX = 3
# A step of this size across a slope is more than a fringe makes, however gentle the slope.
_CERTAIN_STEP_K = 1.0


@dataclass(frozen=True)
class BridgedScene:
    """SST with its narrow gaps closed, in the order of a `ScanOrder`."""

    sst: Field
    cells: Mask
    """The pixels that were inferred."""
    borne_out: Mask
    """The pixels in and beside them whose slope is the sea's own, and so may carry a line."""


def bridge_scene(
    scene: Scene, order: ScanOrder, sst: Field, positions: tuple[Field, Field], coast: Coast | None, *, strong: float
) -> BridgedScene | None:
    """Bridge a scene's sorted `sst`, or return None if it has no narrow gap. `strong` is a front's slope in K/km.

    On a swath, only pixels without a value are gaps. Those that its mask rejected are left to restoral.
    """
    if min(sst.shape) < 2:
        return None
    (lat, lon), land = positions, order.sort(scene.land_or_ice)
    if isinstance(scene, Swath):
        pixel_km = scene.sensor.resolution_km
        hidden = order.sort(np.isnan(scene.values)) & ~order.deleted & np.isfinite(lat)
        if scene.sensor.deletes_overlap:  # the outer rows of the end scans were deleted on board, and are no cloud
            hidden[:2] = hidden[-2:] = False
    else:
        pixel_km, hidden = abs(float(np.median(np.diff(scene.lat)))) * KM_PER_DEGREE, np.isnan(sst)
    widest_px = widest_gap_px(pixel_km)
    gaps = narrow_gaps(sst, hidden & ~land, widest_px)
    if not gaps.any():
        return None
    gaps &= ~dilate(land, 1)  # or a diagonal step would slip through a thin spit
    if coast:
        gaps[gaps] = ~coast(lat[gaps], lon[gaps], pixel_km)
    inferred = bridges(sst, gaps, widest_px)
    cells = np.isfinite(inferred)
    whole = np.where(cells, inferred, sst)

    def borne_out(whole: Field, cells: Mask) -> Mask:
        return _borne_out(whole, cells, widest_px, strong * pixel_km)

    reach = 2 * widest_px + 4 * _NEAR_PX
    return BridgedScene(whole, cells, where_needed(borne_out, cells, whole, cells, reach=reach, elsewhere=False))


def _borne_out(sst: Field, bridged: Mask, widest_px: int, strong_k_per_px: float) -> Mask:
    """The slopes near bridges that do not rest on the pixels which touch cloud.

    Such a slope shows two things. It is still there when the gap is bridged from one pixel further back. And the water
    on its two sides differs as it says, where a fringe has the same sea on both.
    """
    behind = keep_where(~dilate(bridged | np.isnan(sst), 1), sst)
    cautious = np.fmax(behind, bridges(behind, np.isnan(behind) & np.isfinite(sst), widest_px + 2))
    down, right = slopes(gaussian_mean(sst, 0.6))
    slope = np.hypot(down, right)
    cautious_slope = box_extreme(np.fmax, np.hypot(*slopes(gaussian_mean(cautious, 0.6))), 3, 3)
    lasts = bridged | (cautious_slope >= np.maximum(0.4 * slope, 0.7 * strong_k_per_px))
    chosen = dilate(bridged, _NEAR_PX) & lasts & (slope > 0)
    step, span_px = _steps_across(sst, down, right, np.isfinite(behind), chosen, widest_px + 2 * _NEAR_PX)
    differs = step >= np.minimum(np.maximum(2 * slope, strong_k_per_px / 4 * span_px), _CERTAIN_STEP_K)
    # A lone pixel that fails would break the line, and so would a missing gradient beside it.
    widened = dilate(differs, 1)
    return erode(widened, 1) | (widened & bridged)


@kernel
def _steps_across(sst: Field, down: Field, right: Field, trusted: Mask, chosen: Mask, reach_px: int) -> Field:
    """For each chosen pixel, the step between the trusted water up and down its slope, and how far apart those are."""
    found = np.full((2, sst.shape[0], sst.shape[1]), np.nan, np.float32)
    for row in range(sst.shape[0]):
        for column in range(sst.shape[1]):
            if chosen[row, column]:
                slope = math.hypot(down[row, column], right[row, column])
                dy, dx = down[row, column] / slope, right[row, column] / slope
                # A fringe only cools, so on the warm side any pixel is evidence.
                warm, ahead = _warmest_along(sst, trusted, row, column, dy, dx, reach_px, True)
                cold, behind = _warmest_along(sst, trusted, row, column, -dy, -dx, reach_px, False)
                found[0, row, column], found[1, row, column] = warm - cold, ahead + behind
    return found


@helper
def _warmest_along(
    sst: Field, trusted: Mask, row: int, column: int, down: float, right: float, reach_px: int, any_pixel: bool
) -> tuple[float, int]:
    """Walk on to the first two trusted pixels. Returns the warmest of them, or of `any_pixel`, and the steps taken."""
    warmest, met, step = np.nan, 0, 0
    for step in range(1, reach_px + 1):
        y, x = row + round(step * down), column + round(step * right)
        if not (0 <= y < sst.shape[0] and 0 <= x < sst.shape[1]) or np.isnan(sst[y, x]):
            break
        if (trusted[y, x] or any_pixel) and not warmest > sst[y, x]:
            warmest = sst[y, x]
        if met:
            break
        met = trusted[y, x]
    return warmest, step
