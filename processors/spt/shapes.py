"""Steps 4 and 5: judge each segment by the ridges beside it and by its outline."""

from dataclasses import dataclass

import numpy as np

from processors.arrays import Indices, Mask, as_field, keep_where
from processors.kernels.neighbourhood import box_extreme, gaussian_mean
from processors.kernels.skipping import column_runs
from processors.kernels.strips import each_strip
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
    size, reach = int(segments.max()) + 1, max(near, round(3 * sigma_px) + 2)

    def counts(rows: slice) -> Indices:
        wider = slice(max(rows.start - reach, 0), rows.stop + reach)
        own, labels = slice(rows.start - wider.start, rows.stop - wider.start), segments[wider]
        # Most of a swath has no segment, so only the columns around them are looked at.
        found = np.zeros((5, size), np.int64)
        for columns in column_runs(np.asarray(labels.any(axis=0)), 2 * reach):
            part = ColdRegion(*(image[wider, columns] for image in (region.known, region.cold, region.opened)))
            smoothed = gaussian_mean(keep_where(part.known, as_field(part.cold)), sigma_px) > 0.5
            inside = labels[own, columns]
            beside = box_extreme(np.maximum, labels[:, columns], 2 * near + 1, 2 * near + 1)[own]
            counted = (
                inside[inside > 0],
                inside[(inside > 0) & ~part.opened[own]],
                beside[ridges[rows, columns]],
                beside[part.outline(part.cold)[own]],
                beside[part.outline(smoothed)[own]],
            )
            found += [np.bincount(each, minlength=size) for each in counted]
        return found

    return Shapes(*np.sum(each_strip(counts, segments.shape), axis=0))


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
