"""How steep and how rough the SST is around each pixel."""

import numpy as np

from processors.arrays import Field, as_field, keep_where
from processors.kernels.neighbourhood import box_deviation, box_mean, separable

# Farid and Simoncelli (2004), the five-tap pair; the derivative is scaled so that a unit ramp gives 1.
_SMOOTH = np.array([0.037659, 0.249153, 0.426375, 0.249153, 0.037659])
_DERIVE = np.array([-0.109604, -0.276691, 0, 0.276691, 0.109604]) / 0.991798


def gradient_magnitude(sst: Field, column_stretch: Field) -> Field:
    """The size of the SST's gradient in kelvin per pixel, where each column is `column_stretch` pixels wide."""
    down, right = gradient_components(sst)
    right /= as_field(column_stretch)
    return keep_where(np.isfinite(sst), np.sqrt(down * down + right * right))


def gradient_components(sst: Field) -> tuple[Field, Field]:
    """The change in kelvin from row to row, and from column to column."""
    # Carry the sea a little way inland, so that the gradient reaches the coast and sees no step there.
    extended = np.where(np.isfinite(sst), sst, box_mean(sst, 5))
    return separable(extended, _DERIVE, _SMOOTH), separable(extended, _SMOOTH, _DERIVE)


def laplacian_deviation(sst: Field, window_px: int, column_stretch: Field | float = 1.0) -> Field:
    """Local standard deviation of the four-neighbour Laplacian, divided by 4."""
    framed = np.pad(sst, 1, constant_values=np.nan)
    down = (framed[:-2, 1:-1] - sst) + (framed[2:, 1:-1] - sst)
    across = (framed[1:-1, :-2] - sst) + (framed[1:-1, 2:] - sst)
    across /= np.square(column_stretch, dtype=np.float32)
    return box_deviation((down + across) / 4, window_px)
