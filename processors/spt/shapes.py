"""Steps 4 and 5: judge each segment by the ridges beside it and by its outline."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from processors.arrays import Indices, Mask, keep_where
from processors.neighbourhood import gaussian_mean
from processors.spt.parameters import SptParameters
from processors.spt.ridges import ColdRegion


@dataclass(frozen=True)
class Shapes:
    """Counts of pixels, indexed by segment label. A border is where a segment meets warmer water."""

    area: Indices
    lost_to_opening: Indices
    ridge: Indices
    border: Indices
    smoothed_border: Indices


def measure_shapes(segments: Indices, region: ColdRegion, ridges: Mask, parameters: SptParameters) -> Shapes:
    beside = ndimage.maximum_filter(segments, 2 * parameters.adjacency_px + 1)
    smoothed = gaussian_mean(keep_where(region.known, region.cold.astype(np.float32)), parameters.jaggedness_sigma_px)

    def count(labels: Indices) -> Indices:
        return np.bincount(labels, minlength=int(segments.max()) + 1)

    return Shapes(
        area=count(segments.ravel()),
        lost_to_opening=count(segments[~region.opened]),
        ridge=count(beside[ridges]),
        border=count(beside[region.outline(region.cold)]),
        smoothed_border=count(beside[region.outline(smoothed > 0.5)]),
    )


def adjacent_to_ridge(shapes: Shapes) -> Mask:
    adjacent = shapes.ridge > 0
    adjacent[0] = False
    return adjacent


def pass_corner_cases(shapes: Shapes, parameters: SptParameters) -> Mask:
    stable = shapes.lost_to_opening <= parameters.max_opening_change * shapes.area
    well_ridged = shapes.ridge >= parameters.min_ridge_share_of_border * shapes.border
    smooth = shapes.border <= (1 + parameters.max_jaggedness) * shapes.smoothed_border
    return np.asarray(stable & well_ridged & smooth)
