"""How smooth the SST is along its own isotherms. A front is steep across them, but smooth along; cloud is neither."""

import numpy as np

from processors.arrays import Field, as_field
from processors.kernels.compiled import inlined, kernel
from processors.kernels.neighbourhood import box_mean
from processors.spt.texture import gradient_components

_STEP_PX = 2
REACH_PX = 4
"""How far from a pixel `isotherm_departure` looks."""


def isotherm_departure(measured: Field, sst: Field) -> Field:
    """How far each `measured` pixel is below the mean of the points 2 pixels either way along `sst`'s isotherm."""
    return _departure(as_field(measured), *gradient_components(sst))


def root_mean_square(departure: Field, window_px: int) -> Field:
    """The root mean square of `departure` over the window around each pixel."""
    return as_field(np.sqrt(np.maximum(box_mean(departure * departure, window_px), 0)))


@kernel
def _departure(values: Field, down: Field, right: Field) -> Field:
    rows, columns = values.shape
    departure = np.full((rows, columns), np.nan, np.float32)
    for row in range(rows):
        for column in range(columns):
            slope = np.sqrt(down[row, column] ** 2 + right[row, column] ** 2)
            if slope > 0:
                d_row, d_column = _STEP_PX * right[row, column] / slope, -_STEP_PX * down[row, column] / slope
                ahead = _between_pixels(values, row + d_row, column + d_column)
                behind = _between_pixels(values, row - d_row, column - d_column)
                departure[row, column] = (ahead + behind) / 2 - values[row, column]
    return departure


@inlined
def _between_pixels(values: Field, row: float, column: float) -> float:
    """Bilinear interpolation, which is NaN outside the image."""
    if not (0 <= row < values.shape[0] - 1 and 0 <= column < values.shape[1] - 1):
        return np.nan
    top, left = int(row), int(column)
    upper = values[top, left] + (column - left) * (values[top, left + 1] - values[top, left])
    lower = values[top + 1, left] + (column - left) * (values[top + 1, left + 1] - values[top + 1, left])
    return float(upper + (row - top) * (lower - upper))
