"""Stripe noise reduction: a tall median, iterated, on gradient magnitude and direction."""

from typing import NamedTuple

import numpy as np

from processors.arrays import Field, keep_where
from processors.boasnra.change import change_between
from processors.boasnra.gradient import Gradient, bearing, compass_degrees
from processors.boasnra.parameters import FrontParameters
from processors.boasnra.window_median import window_median
from processors.kernels.strips import each_strip, in_strips

# Of a uniform angle. Directions have no variance of their own that survives wrapping.
_DIRECTION_VARIANCE = 360**2 / 12


class Passes(NamedTuple):
    """How many passes of the median the magnitude and the direction each took to settle."""

    magnitude: int
    direction: int


def reduce_stripes(east: Field, north: Field, parameters: FrontParameters) -> tuple[Gradient, Passes]:
    """Reduce stripes by the ATBD's full iteration, which also flattens narrow fronts."""
    # A stripe two rows wide raises the magnitude in four rows, too many for the window to outvote.
    # Its two flanks slope opposite ways, so one pass over the signed components cancels them first.
    rows = parameters.snra_rows

    def cancelled(east: Field, north: Field) -> Field:
        gradient = Gradient.from_components(window_median(east, rows), window_median(north, rows))
        return np.stack([gradient.magnitude, gradient.direction])

    magnitude, direction = in_strips(cancelled, east, north, reach=rows // 2)
    magnitude[:], magnitude_passes = iterated_median(magnitude, parameters)
    direction[:], direction_passes = iterated_circular_median(direction, parameters)
    return Gradient(magnitude, direction), Passes(magnitude_passes, direction_passes)


def iterated_median(values: Field, parameters: FrontParameters) -> tuple[Field, int]:
    """Repeat SNRA's median until the field settles. Returns the field and the passes made."""
    if not np.isfinite(values).any():
        return values, 0
    settled = parameters.snra_tolerance * _variance(values)
    passes, change = 0, np.inf
    while change > settled and passes < parameters.snra_max_passes:
        smoother = window_median(values, parameters.snra_rows)
        passes, change, values = passes + 1, change_between(values, smoother, circular=False).mean_square, smoother
    return values, passes


def iterated_circular_median(degrees: Field, parameters: FrontParameters) -> tuple[Field, int]:
    """Repeat SNRA's median on directions until they settle. Returns the directions and the passes made."""
    if not np.isfinite(degrees).any():
        return degrees, 0
    rows = parameters.snra_rows

    def trend(degrees: Field) -> Field:
        radians = np.radians(degrees)
        return bearing(window_median(np.sin(radians), rows), window_median(np.cos(radians), rows))

    def one_pass(degrees: Field, about: Field) -> Field:
        return compass_degrees(window_median(degrees, rows, about=about))

    # A stray pixel may point away from its neighbours, so the first pass cannot be ordered around it.
    about = in_strips(trend, degrees, reach=rows // 2)
    settled = parameters.snra_tolerance * _DIRECTION_VARIANCE
    passes, change = 0, np.inf
    while change > settled and passes < parameters.snra_max_passes:
        about = in_strips(one_pass, degrees, about, reach=rows // 2)
        passes, change = passes + 1, change_between(degrees, about, circular=True).mean_square
        degrees = about
    return degrees, passes


def _variance(values: Field) -> float:
    def sums(rows: slice) -> list[float]:
        finite = np.isfinite(values[rows])
        zeroed = keep_where(finite, values[rows], otherwise=0)
        return [int(np.count_nonzero(finite)), float(zeroed.sum()), float(np.square(zeroed).sum())]

    count, total, squares = np.sum(each_strip(sums, values.shape), axis=0)
    return max(0.0, float(squares / count - (total / count) ** 2))
