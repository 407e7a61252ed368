"""Gradients and coarser copies of a field with gaps, on a regular grid whose first row is the northernmost."""

import numpy as np

from processors.arrays import Field, as_field, known_or
from processors.geometry.axes import Axes
from processors.geometry.sphere import KM_PER_DEGREE
from processors.kernels.neighbourhood import slopes


def cell_size_km(axes: Axes) -> tuple[Field, float]:
    """The width of the cells in each row, and the height of all."""
    return axes.lon_step * KM_PER_DEGREE * np.cos(np.radians(axes.lat)), axes.step * KM_PER_DEGREE


def gradient_per_km(values: Field, axes: Axes) -> tuple[Field, Field]:
    """The slopes toward the east and the north. They are NaN in and beside a gap."""
    (down, along), (width_km, height_km) = slopes(values), cell_size_km(axes)
    return along / as_field(width_km)[:, None], down / np.float32(-height_km)


def block_sums(values: Field) -> Field:
    """The sum of each block of 2 x 2 cells on the last two axes, whose lengths are even.

    >>> block_sums(np.array([[1.0, 2, 3, 4], [1, 2, 3, 4]]))
    array([[ 6., 14.]])
    """
    rows = values[..., ::2, :] + values[..., 1::2, :]
    return rows[..., ::2] + rows[..., 1::2]


def block_means(values: Field) -> Field:
    """The mean of the finite values in each block of 2 x 2 cells, or NaN if it has none."""
    with np.errstate(invalid="ignore"):
        return block_sums(known_or(values, 0)) / block_sums(as_field(np.isfinite(values)))
