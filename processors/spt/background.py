"""What a quantity is over the clear sea around each pixel."""

from collections.abc import Sequence
from functools import reduce

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from processors.arrays import Field, Indices, Mask, as_field, keep_where
from processors.kernels.compiled import kernel
from processors.kernels.packed_image import Layer
from processors.kernels.strips import in_parallel

_BLOCK_PX, _STRIDE_PX, _MIN_SAMPLES = 32, 2, 8
_STRIP_ROWS = 8 * _BLOCK_PX
# In blocks. The wide blur speaks only where the narrow one finds no clear sea, and beyond it nothing does.
_NARROW_SIGMA, _WIDE_SIGMA, _WIDE_WEIGHT = 1.0, 4.0, 0.02


def departure_from_clear_sea(
    layers: Sequence[Layer], clear: Mask, pixels: Indices, *, outlier: float = np.inf
) -> Field:
    """At some flat indices, a quantity less its level over the `clear` pixels nearby. NaN with none within some 300.

    The quantity is one layer, or the first of two less the second. A block of pixels whose level is more than
    `outlier` from that of its surroundings is cloud that the mask passed.
    """

    def medians_of(top: int) -> Field:
        sample = np.s_[top : top + _STRIP_ROWS : _STRIDE_PX, ::_STRIDE_PX]
        values = reduce(np.subtract, (layer[sample] for layer in layers))
        return _block_medians(keep_where(clear[sample], values), _BLOCK_PX // _STRIDE_PX)

    medians = np.concatenate(list(in_parallel(medians_of, range(0, len(clear), _STRIP_ROWS))))
    with np.errstate(invalid="ignore"):
        wide_total, wide_weight = _blurred_sums(medians, _WIDE_SIGMA)
        typical = keep_where(np.abs(medians - wide_total / wide_weight) <= outlier, medians)
        total, weight = _blurred_sums(typical, _NARROW_SIGMA)
        level = (total + _WIDE_WEIGHT * wide_total) / (weight + _WIDE_WEIGHT * wide_weight)
    values = as_field(reduce(np.subtract, (layer.take(pixels) for layer in layers)))
    _subtract_level(as_field(level), pixels, clear.shape[1], values)
    return values


def _blurred_sums(blocks: Field, sigma: float) -> tuple[Field, Field]:
    """The Gaussian-weighted sum of the finite values around each block, and the sum of their weights."""
    reach = int(2.5 * sigma + 0.5)
    taps = np.exp(-((np.arange(-reach, reach + 1) / sigma) ** 2) / 2)
    taps /= taps.sum()

    def blurred(image: Field) -> Field:
        for _ in range(2):
            image = (sliding_window_view(np.pad(image, ((reach, reach), (0, 0))), len(taps), axis=0) @ taps).T
        return image

    return blurred(np.nan_to_num(blocks).astype(float)), blurred(np.isfinite(blocks).astype(float))


def _block_medians(values: Field, size: int) -> Field:
    """The median of each square block; NaN for one with too few values. Some cloud leaks through every mask."""
    padded = np.pad(values, [(0, -length % size) for length in values.shape], constant_values=np.nan)
    rows, columns = (length // size for length in padded.shape)
    ordered = np.sort(padded.reshape(rows, size, columns, size).swapaxes(1, 2).reshape(rows, columns, -1))
    counts = np.isfinite(ordered).sum(axis=-1)
    return keep_where(counts >= _MIN_SAMPLES, np.take_along_axis(ordered, counts[..., None] // 2, -1)[..., 0])


@kernel
def _subtract_level(blocks: Field, pixels: Indices, columns: int, values: Field) -> None:
    """Take from the value at each flat index the level there, which is linear between the centres of the blocks."""
    last_row, last_column = blocks.shape[0] - 1, blocks.shape[1] - 1
    for index in range(len(pixels)):
        y = min(max((pixels[index] // columns + 0.5) / _BLOCK_PX - 0.5, 0.0), last_row)
        x = min(max((pixels[index] % columns + 0.5) / _BLOCK_PX - 0.5, 0.0), last_column)
        top, left = int(y), int(x)
        bottom, right = min(top + 1, last_row), min(left + 1, last_column)
        upper = blocks[top, left] + (x - left) * (blocks[top, right] - blocks[top, left])
        lower = blocks[bottom, left] + (x - left) * (blocks[bottom, right] - blocks[bottom, left])
        values[index] -= upper + (y - top) * (lower - upper)
