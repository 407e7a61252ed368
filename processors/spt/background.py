"""What a quantity is over the clear sea around each pixel."""

import numpy as np
from scipy import ndimage

from processors.arrays import Field, Mask, as_field, keep_where

_BLOCK_PX, _STRIDE_PX, _MIN_SAMPLES = 32, 2, 8
# In blocks. The wide blur speaks only where the narrow one finds no clear sea, and beyond it nothing does.
_NARROW_SIGMA, _WIDE_SIGMA, _WIDE_WEIGHT = 1.0, 4.0, 0.02


def departure_from_clear_sea(values: Field, clear: Mask, *, outlier: float = np.inf) -> Field:
    """`values` less their level over the `clear` pixels nearby. NaN where there are none within some 300 pixels.

    A block of pixels whose level is more than `outlier` from that of its surroundings is cloud that the mask passed.
    """
    sample = np.s_[::_STRIDE_PX, ::_STRIDE_PX]
    medians = _block_medians(keep_where(clear[sample], values[sample]), _BLOCK_PX // _STRIDE_PX)
    with np.errstate(invalid="ignore"):
        wide_total, wide_weight = _blurred_sums(medians, _WIDE_SIGMA)
        typical = keep_where(np.abs(medians - wide_total / wide_weight) <= outlier, medians)
        total, weight = _blurred_sums(typical, _NARROW_SIGMA)
        level = (total + _WIDE_WEIGHT * wide_total) / (weight + _WIDE_WEIGHT * wide_weight)
    background = _enlarged(_enlarged(level.T, values.shape[1]).T, values.shape[0])
    return np.subtract(values, background, out=background)


def _blurred_sums(blocks: Field, sigma: float) -> tuple[Field, Field]:
    """The Gaussian-weighted sum of the finite values around each block, and the sum of their weights."""
    total, weight = (
        ndimage.gaussian_filter(image.astype(float), sigma, mode="constant", truncate=2.5)
        for image in (np.nan_to_num(blocks), np.isfinite(blocks))
    )
    return total, weight


def _block_medians(values: Field, size: int) -> Field:
    """The median of each square block; NaN for one with too few values. Some cloud leaks through every mask."""
    padded = np.pad(values, [(0, -length % size) for length in values.shape], constant_values=np.nan)
    rows, columns = (length // size for length in padded.shape)
    ordered = np.sort(padded.reshape(rows, size, columns, size).swapaxes(1, 2).reshape(rows, columns, -1))
    counts = np.isfinite(ordered).sum(axis=-1)
    return keep_where(counts >= _MIN_SAMPLES, np.take_along_axis(ordered, counts[..., None] // 2, -1)[..., 0])


def _enlarged(blocks: Field, rows: int) -> Field:
    """Interpolate linearly between the centres of the rows of blocks."""
    places = np.clip((np.arange(rows) + 0.5) / _BLOCK_PX - 0.5, 0, len(blocks) - 1)
    above, blocks = places.astype(int), as_field(blocks)
    steps = np.diff(blocks, axis=0, append=blocks[-1:])
    enlarged: Field = steps[above]
    enlarged *= as_field(places - above)[:, None]
    enlarged += blocks[above]
    return enlarged
