"""What the chance map keeps of one day's SST."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from processors.arrays import Field, Mask, as_field, known_or
from processors.geometry.axes import Axes
from processors.geometry.grid_fields import block_means, block_sums, gradient_per_km
from processors.kernels.neighbourhood import gaussian_mean

STRONG_K_PER_KM = 0.1
"""A strong front is a `steepness` above this."""
# A front just short of that may pass it tomorrow, and so may a broad slope. So a cell is a front by degrees, and half
# of one at these gradients.
_HALF_SHARP_K_PER_KM, _HALF_BROAD_K_PER_KM = 0.105, 0.06
_BROAD_BLUR, _BROAD_SHARE = 1.75, 0.25


def steepness(sst: Field, axes: Axes, blur_cells: float = 1) -> Field:
    """The size of the gradient in K/km, after a Gaussian. It is NaN in and beside a gap."""
    east, north = gradient_per_km(gaussian_mean(sst, blur_cells), axes)
    return np.sqrt(east * east + north * north)


@dataclass(frozen=True)
class Day:
    """One day on coarser cells. The grid is first widened with gaps, to whole blocks of 4 x 4 cells."""

    seen: Mask
    """The cells of the grid itself that have SST."""
    fronts: Field
    """Two images on blocks of 2 x 2 cells: the share of each that was a strong front, and the share that was seen."""
    pattern: Field
    """Three images on blocks of 4 x 4 cells: the mean SST, the share of the seen that was front, and the share seen."""

    @classmethod
    def of(cls, sst: Field, axes: Axes) -> Self:
        sharp, coarse = _widened(steepness(sst, axes)), block_means(_widened(sst))
        rows, columns = (2 * np.arange(length) + 0.5 for length in coarse.shape)
        coarse_axes = Axes(axes.lat[0] - axes.step * rows, axes.lon[0] + axes.lon_step * columns)
        seen = block_sums(as_field(np.isfinite(sharp))) / 4
        strong = block_sums(_front_share(sharp / _HALF_SHARP_K_PER_KM)) / 4
        broad = _front_share(steepness(coarse, coarse_axes, _BROAD_BLUR) / _HALF_BROAD_K_PER_KM) * seen
        fronts = np.stack([strong + _BROAD_SHARE * (broad - strong), seen])
        strong, seen = block_sums(strong) / 4, block_sums(seen) / 4
        pattern = np.stack([known_or(block_means(coarse), 0), strong / (seen + 1e-6), seen])
        return cls(np.isfinite(sst), fronts, pattern)


def _widened(values: Field) -> Field:
    return np.pad(values, [(0, -length % 4) for length in values.shape], constant_values=np.nan)


def _front_share(ratio: Field) -> Field:
    """A soft step from 0 to 1, where the ratio passes 1."""
    power = np.square(known_or(ratio * ratio * ratio, 0))
    return np.asarray(power / (1 + power))
