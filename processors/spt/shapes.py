"""Steps 4 and 5: judge each segment by the ridges beside it and by its outline."""

from dataclasses import dataclass

import numpy as np

from processors.arrays import Indices, Mask, keep_where
from processors.kernels.neighbourhood import box_extreme, gaussian_mean
from processors.kernels.strips import in_strips
from processors.spt.parameters import SptParameters
from processors.spt.ridges import ColdRegion


@dataclass(frozen=True)
class Shapes:
    """The measures of each segment, as counts of pixels indexed by its label.

    A border is where a segment meets warmer water.
    """

    area: Indices
    lost_to_opening: Indices
    ridge: Indices
    border: Indices
    smoothed_border: Indices


def measure_shapes(segments: Indices, region: ColdRegion, ridges: Mask, parameters: SptParameters) -> Shapes:
    """Count each segment's area, border and ridge pixels."""
    near, sigma_px = parameters.adjacency_px, parameters.jaggedness_sigma_px

    def smooth(known: Mask, cold: Mask) -> Mask:
        return gaussian_mean(keep_where(known, cold.astype(np.float32)), sigma_px) > 0.5

    beside = in_strips(lambda labels: box_extreme(np.maximum, labels, 2 * near + 1, 2 * near + 1), segments, reach=near)
    smoothed = in_strips(smooth, region.known, region.cold, reach=round(3 * sigma_px) + 1)
    present, size = segments > 0, int(segments.max()) + 1

    def count(labels: Indices) -> Indices:
        return np.bincount(labels, minlength=size)

    return Shapes(
        area=count(segments[present]),
        lost_to_opening=count(segments[present & ~region.opened]),
        ridge=count(beside[ridges]),
        border=count(beside[region.outline(region.cold)]),
        smoothed_border=count(beside[region.outline(smoothed)]),
    )


def adjacent_to_ridge(shapes: Shapes) -> Mask:
    """For each segment label, whether a ridge lies beside the segment (step 4)."""
    adjacent = shapes.ridge > 0
    adjacent[0] = False
    return adjacent


def pass_corner_cases(shapes: Shapes, parameters: SptParameters) -> Mask:
    """For each segment label, whether it survives an opening, has ridge enough and is not jagged (step 5)."""
    stable = shapes.lost_to_opening <= parameters.max_opening_change * shapes.area
    well_ridged = shapes.ridge >= parameters.min_ridge_share_of_border * shapes.border
    smooth = shapes.border <= (1 + parameters.max_jaggedness) * shapes.smoothed_border
    return np.asarray(stable & well_ridged & smooth)
