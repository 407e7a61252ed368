"""Round a large swath's gradients and positions to what their noise leaves. Further digits would double the file."""

import math

import numpy as np

from processors.arrays import Field, as_field
from processors.boasnra.gradient import Gradient
from processors.geometry.sphere import KM_PER_DEGREE, pixel_spacing

WORTHWHILE_PIXELS = 1_000_000

# Gradients this many columns apart share no pixel.
_LAG_PX, _SAMPLE_ROWS, _MIN_SAMPLES = 5, 64, 1000
_STEP_IN_NOISES = 0.5
_MAX_STEP_DEGREES = 4.0
# It moves a position by 27 m at most, which is less than the error of a polar orbiter's geolocation.
_POSITION_STEP_DEGREES, _POSITION_STEP_PX = 2.0**-11, 0.1


def gradient_step(gradient: Gradient) -> float:
    """A power of two, at most half the noise of the gradient's components; 0 if no noise can be measured.

    Rounding to it adds at most 1% to that noise.
    """
    sample = gradient[np.s_[:: max(1, len(gradient.magnitude) // _SAMPLE_ROWS) | 1, :]]
    changes = [np.abs(each[:, _LAG_PX:] - each[:, :-_LAG_PX]) for each in (sample.east, sample.north)]
    known = np.isfinite(changes[0])
    if np.count_nonzero(known) < _MIN_SAMPLES:
        return 0
    # The lower quartile of a difference is 0.45 of the deviation of its terms, and fronts hardly move it.
    noise = min(float(np.quantile(each[known], 0.25)) for each in changes) / 0.45
    return float(2.0 ** math.floor(math.log2(_STEP_IN_NOISES * noise))) if noise > 1e-6 else 0


def position_step(lat: Field, lon: Field) -> float:
    """A power of two, in degrees, that is also a small part of a pixel."""
    pixel_degrees = float(np.median(pixel_spacing(lat, lon, 1).column_km)) / KM_PER_DEGREE
    return min(_POSITION_STEP_DEGREES, float(2.0 ** math.floor(math.log2(_POSITION_STEP_PX * pixel_degrees))))


def rounded(values: Field, step: float) -> Field:
    """The nearest multiples of a step, unless that is 0."""
    return as_field(np.rint(values * np.float32(1 / step)) * np.float32(step) + np.float32(0)) if step else values


def rounded_direction(gradient: Gradient, step: float) -> Field:
    """The direction, rounded so that the tip of each vector moves no further than its components' rounding moves it."""
    if not step:
        return gradient.direction
    with np.errstate(divide="ignore"):
        degrees = np.fmin(np.float32(math.degrees(step)) / gradient.magnitude, np.float32(_MAX_STEP_DEGREES))
    powers = (degrees.view(np.int32) & 0x7F800000).view(np.float32)
    direction = np.rint(gradient.direction / powers) * powers
    return as_field(direction - np.float32(360) * (direction >= 360))
