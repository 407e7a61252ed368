"""Stripe noise reduction that takes from a front only the stripes that are measured on it."""

from typing import NamedTuple

import numpy as np

from processors.arrays import Field, as_field
from processors.boasnra.gradient import Gradient
from processors.boasnra.parameters import FrontParameters
from processors.boasnra.row_blocks import between_blocks, block_medians
from processors.boasnra.snra import Passes, iterated_median
from processors.boasnra.stripes import measure_stripes, repeated_size
from processors.kernels.compiled import kernel
from processors.kernels.strips import each_strip

# The gradient's mean over 3 x 3, as a multiple of the noise, at which detail starts to return, and has all returned.
_NOISE_UP_TO, _FRONT_FROM = np.float32(2), np.float32(3)
# Stripes are never measured exactly, so this share of their size counts as noise.
_STRIPES_LEFT = 0.3


class _Component(NamedTuple):
    """One component of the gradient: as measured, after SNRA's median, and the stripes found in it."""

    raw: Field
    smooth: Field
    stripes: Field
    """By row and block."""

    def detail(self, rows: slice) -> Field:
        """What the median took out that is not stripes: noise, and the peaks of fronts."""
        raw = self.raw[rows]
        return as_field(raw - self.smooth[rows] - between_blocks(self.stripes[rows], raw.shape[1]))


def reduce_measured_stripes(east: Field, north: Field, parameters: FrontParameters) -> tuple[Gradient, Passes]:
    """Iterate SNRA's median on each component, then undo it, but for the stripes, wherever there is a front.

    A front is a gradient that stands clear of the noise measured around it. Elsewhere the median's result stays,
    because lines would be drawn through raw noise. Magnitude and direction share their count of passes.
    """
    (x, east_passes), (y, north_passes) = (_separated(raw, parameters) for raw in (east, north))
    noise, (rows, columns) = _noise(x, y), east.shape
    result = Gradient(np.empty_like(east), np.empty_like(east))

    def restore(strip: slice) -> None:
        wider = slice(max(strip.start - 1, 0), min(strip.stop + 1, rows))
        own = slice(strip.start - wider.start, strip.stop - wider.start)
        both = _with_fronts(
            x.smooth[wider], y.smooth[wider], x.detail(wider), y.detail(wider), between_blocks(noise[wider], columns)
        )
        gradient = Gradient.from_components(both[0, own], both[1, own])
        result.magnitude[strip], result.direction[strip] = gradient.magnitude, gradient.direction

    each_strip(restore, east.shape)
    passes = max(east_passes, north_passes)
    return result, Passes(passes, passes)


def _separated(raw: Field, parameters: FrontParameters) -> tuple[_Component, int]:
    smooth, passes = iterated_median(raw, parameters)
    along_rows = np.concatenate(each_strip(lambda rows: block_medians(raw[rows] - smooth[rows]), raw.shape))
    return _Component(raw, as_field(smooth), measure_stripes(along_rows)), passes


def _noise(x: _Component, y: _Component) -> Field:
    """The median size of the detail, by row and block, or a share of the stripes' size if that is more.

    The median is over square tiles, of which a front fills little.
    """

    def along_rows(rows: slice) -> Field:
        return block_medians(np.sqrt(x.detail(rows) ** 2 + y.detail(rows) ** 2))

    tiles = block_medians(np.concatenate(each_strip(along_rows, x.raw.shape)).T)
    measured = np.isfinite(tiles)
    # A small hole in the cloud borrows the noise of the whole swath.
    tiles[~measured] = np.median(tiles[measured]) if measured.any() else 0
    stripes = repeated_size(np.nan_to_num(np.hypot(x.stripes, y.stripes)))
    return as_field(np.maximum(between_blocks(tiles, len(x.raw)).T, _STRIPES_LEFT * stripes))


@kernel
def _with_fronts(east: Field, north: Field, east_detail: Field, north_detail: Field, noise: Field) -> Field:
    """Both components, each with the share of its detail that the gradient's strength warrants."""
    rows, columns = east.shape
    result, sums = np.empty((2, rows, columns), np.float32), np.zeros((3, columns + 2), np.float32)
    zero, one = np.float32(0), np.float32(1)
    for row in range(rows):
        sums[:] = 0
        xs, ys, counts = sums[0, 1:], sums[1, 1:], sums[2, 1:]
        for other in range(max(row - 1, 0), min(row + 2, rows)):
            for i in range(columns):
                x, y = east[other, i] + east_detail[other, i], north[other, i] + north_detail[other, i]
                xs[i] += x if x == x else zero
                ys[i] += y if x == x else zero
                counts[i] += one if x == x else zero
        for i in range(columns):
            x = sums[0, i] + sums[0, i + 1] + sums[0, i + 2]
            y = sums[1, i] + sums[1, i + 1] + sums[1, i + 2]
            count = sums[2, i] + sums[2, i + 1] + sums[2, i + 2]
            strength = np.sqrt(x * x + y * y) / (count * noise[row, i] + np.float32(1e-12))
            share = min(max((strength - _NOISE_UP_TO) / (_FRONT_FROM - _NOISE_UP_TO), zero), one)
            result[0, row, i] = east[row, i] + share * east_detail[row, i]
            result[1, row, i] = north[row, i] + share * north_detail[row, i]
    return result
