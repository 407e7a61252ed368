"""How smooth the SST is along its own isotherms. A front is steep across them, but smooth along; cloud is neither."""

import numpy as np

from processors.arrays import Field, Indices, as_field
from processors.kernels.compiled import kernel
from processors.kernels.neighbourhood import F, box_mean
from processors.spt.texture import gradient_components

_STEP_PX = 2
_FRAME_PX = _STEP_PX + 1
REACH_PX = 4
"""How far from a pixel `isotherm_departure` looks."""
WINDOW_PX = 7
"""Over which the departure is taken for the roughness of a front."""


def isotherm_departure(measured: Field, sst: Field) -> Field:
    """How far each `measured` pixel is below the mean of the points 2 pixels either way along `sst`'s isotherm."""
    framed = np.pad(as_field(measured), _FRAME_PX, constant_values=np.nan)
    down, right = gradient_components(sst)
    _departure(framed.ravel(), right, np.empty(measured.shape[1], np.int32), down)
    return down


def root_mean_square(departure: Field, window_px: int) -> Field:
    """The root mean square of `departure` over the window around each pixel."""
    squares = box_mean(departure * departure, window_px)
    return np.sqrt(np.abs(squares, out=squares), out=squares)


@kernel
def _departure(framed: Field, right: Field, steps: Indices, down: Field) -> None:
    """Turn the gradient's component `down` into the departure. The two points are interpolated bilinearly."""
    rows, columns = down.shape
    width, one = np.uint64(columns + 2 * _FRAME_PX), np.uint64(1)
    for row in range(rows):
        ys, xs = down[row], right[row]
        for i in range(columns):
            per_slope = F(_STEP_PX) / np.sqrt(ys[i] * ys[i] + xs[i] * xs[i])
            y, x = xs[i] * per_slope, -ys[i] * per_slope
            # Rounding must not take a point past its step, and so out of the frame.
            top, left = np.floor(y * F(0.99999)), np.floor(x * F(0.99999))
            step = top * F(width) + left
            ys[i], xs[i], steps[i] = y - top, x - left, np.int32(step if (abs(top) <= 2) & (abs(left) <= 2) else F(0))
        first = (row + _FRAME_PX) * (columns + 2 * _FRAME_PX) + _FRAME_PX
        for i in range(columns):
            # The point behind mirrors the one ahead, so their corners pair up and share their weights.
            ahead, behind = np.uint64(first + i + steps[i]), np.uint64(first + i - steps[i])
            upper_left, upper_right = framed[ahead] + framed[behind], framed[ahead + one] + framed[behind - one]
            ahead, behind = ahead + width, behind - width
            lower_left, lower_right = framed[ahead] + framed[behind], framed[ahead + one] + framed[behind - one]
            upper = upper_left + xs[i] * (upper_right - upper_left)
            lower = lower_left + xs[i] * (lower_right - lower_left)
            ys[i] = (upper + ys[i] * (lower - upper)) * F(0.5) - framed[np.uint64(first + i)]
