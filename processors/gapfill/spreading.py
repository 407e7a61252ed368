"""Spread what was measured smoothly into the gaps."""

import numpy as np

from processors.arrays import Field, as_field
from processors.kernels.neighbourhood import box_mean, separable

# Width in cells, and the share of a window that must be observed for half of its residual to count.
_SCALES = ((64, 0.02), (16, 0.3), (5, 0.1), (2, 0.03), (1, 0.01))


def corrected(guess: Field, observed: Field) -> Field:
    """Keep the observed cells, and elsewhere add their residual to the guess, spread from coarse scales to fine."""
    known = np.isfinite(observed)
    if not known.any():
        return guess
    weight, filled = as_field(known), np.where(known, observed, guess)
    result = guess + np.float32(np.mean((filled - guess)[known], dtype=float) * min(1, 20 * known.mean()))
    for sigma, half_weight in _SCALES:
        result += blurred((filled - result) * weight, sigma) / (blurred(weight, sigma) + np.float32(half_weight))
    return as_field(np.where(known, observed, result))


def interpolated(observed: Field) -> Field:
    """Fill the gaps from the observed cells alone, of which there is at least one."""
    return corrected(np.full(observed.shape, np.nanmean(observed, dtype=float), np.float32), observed)


def blurred(values: Field, sigma_cells: float) -> Field:
    """Blur a field that has no gaps. Two box means stand in for a wide Gaussian."""
    if sigma_cells >= 2.5:
        width = 2 * round(1.22 * sigma_cells) + 1
        return box_mean(box_mean(values, width), width)
    reach = max(1, round(3 * sigma_cells))
    taps = np.exp(-((np.arange(-reach, reach + 1) / sigma_cells) ** 2) / 2)
    return separable(values, taps / taps.sum(), taps / taps.sum())
