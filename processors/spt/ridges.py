"""Step 2: SST gradient ridges, the stretches of the cold region's outline that look like ocean fronts."""

from dataclasses import dataclass

import numpy as np

from processors.arrays import Field, Indices, Mask, keep_where
from processors.kernels.compiled import inlined, kernel
from processors.kernels.neighbourhood import box_mean, dilate, erode, thinned, without_small_parts
from processors.kernels.strips import in_strips
from processors.spt.parameters import SptParameters
from processors.spt.surface import Surface


@dataclass(frozen=True)
class ColdRegion:
    """Everything colder than the reference, water and cloud alike."""

    known: Mask
    cold: Mask
    opened: Mask
    """What survives a morphological opening; the lace at a cloud's edge does not."""

    def outline(self, region: Mask) -> Mask:
        """The pixels of `region` that touch known pixels outside it. A coast or a gap in the data is no outline."""
        return region & dilate(self.known & ~region, 1)


def cold_region(surface: Surface, reference: Field, parameters: SptParameters) -> ColdRegion:
    """Find the pixels whose smoothed anomaly is below `cold_anomaly_k`."""
    known, radius = surface.known, parameters.opening_px // 2
    size = parameters.contour_smoothing_px
    warm = in_strips(
        lambda sst, base: box_mean(sst - base, size) >= parameters.cold_anomaly_k,
        surface.sst,
        reference,
        reach=size,
    )
    # Under thick cloud `dt_analysis` overflows to fill, so an unknown anomaly counts as cold.
    cold = known & ~warm
    return ColdRegion(known, cold, cold & dilate(erode(cold | ~known, radius), radius))


def gradient_ridges(surface: Surface, region: ColdRegion, domain: Mask, parameters: SptParameters) -> Mask:
    """The thinned stretches of the cold region's outline that survive an opening and pass the local ridge test."""
    contour = region.outline(region.cold)
    skeleton = thinned(contour & region.outline(region.opened) & domain)
    quiet = quiet_on_both_sides(surface, skeleton, region.cold, domain & ~dilate(contour, 1), parameters)
    return without_small_parts(quiet, parameters.min_ridge_px)


def quiet_on_both_sides(
    surface: Surface, skeleton: Mask, cold: Mask, off_border: Mask, parameters: SptParameters
) -> Mask:
    """The pixels of `skeleton` that pass the local ridge test: off the front, the gradient is small and even."""
    radius = parameters.ridge_window_px // 2

    def is_quiet(gradient: Field, skeleton: Mask, cold: Mask, off_border: Mask) -> Mask:
        quiet, pixels = np.zeros(skeleton.shape, bool), np.flatnonzero(skeleton)
        sums, down = np.zeros((len(pixels), 5)), np.zeros((5, skeleton.shape[1]))
        _sums_around(keep_where(off_border, gradient), np.ascontiguousarray(cold), pixels, radius, down, sums)
        count, total, squares, cold_count, cold_total = sums.T
        with np.errstate(invalid="ignore", divide="ignore"):
            passes = (cold_count > 0) & (count > cold_count)
            passes &= cold_total / cold_count < parameters.max_cold_side_gradient_k
            passes &= (total - cold_total) / (count - cold_count) < parameters.max_warm_side_gradient_k
            passes &= squares / count - (total / count) ** 2 < parameters.max_gradient_deviation_k**2
        quiet.put(pixels, passes)
        return quiet

    return in_strips(is_quiet, surface.gradient, skeleton, cold, off_border, reach=radius)


@kernel
def _sums_around(gradient: Field, cold: Mask, pixels: Indices, radius: int, down: Field, sums: Field) -> None:
    """Around some flat indices: the count, sum and sum of squares of the gradient, and its cold count and sum.

    `down` keeps those sums for each column of the window as it slides down the rows.
    """
    rows, columns = gradient.shape
    entered = left = 0
    for index in range(len(pixels)):
        row, column = pixels[index] // columns, pixels[index] % columns
        while entered < min(row + radius + 1, rows) or left < row - radius:
            enters = entered < min(row + radius + 1, rows)
            other, sign = (entered, 1.0) if enters else (left, -1.0)
            entered, left = entered + enters, left + (not enters)
            _add_row(gradient[other], cold[other], sign, down)
        for x in range(max(column - radius, 0), min(column + radius + 1, columns)):
            for which in range(5):
                sums[index, which] += down[which, x]


@inlined
def _add_row(gradient: Field, cold: Mask, sign: float, sums: Field) -> None:
    count, total, squares, cold_count, cold_total = sums[0], sums[1], sums[2], sums[3], sums[4]
    for x in range(len(gradient)):
        value = np.float64(gradient[x])
        count[x] += sign if value == value else 0.0
        total[x] += sign * value if value == value else 0.0
        squares[x] += sign * value * value if value == value else 0.0
    for x in range(len(gradient)):
        value = np.float64(gradient[x])
        counts = (value == value) & cold[x]
        cold_count[x] += sign if counts else 0.0
        cold_total[x] += sign * value if counts else 0.0
