"""Stripe noise reduction: a tall median, iterated, on gradient magnitude and direction."""

from typing import NamedTuple

import numpy as np

from processors.arrays import Field
from processors.boasnra.gradient import Gradient, compass_degrees
from processors.boasnra.parameters import FrontParameters
from processors.boasnra.window_median import window_median
from processors.geometry.sphere import wrap_degrees

# Of a uniform angle. Directions have no variance of their own that survives wrapping.
_DIRECTION_VARIANCE = 360**2 / 12


class Passes(NamedTuple):
    magnitude: int
    direction: int


def reduce_stripes(east: Field, north: Field, parameters: FrontParameters) -> tuple[Gradient, Passes]:
    # A stripe two rows wide raises the magnitude in four rows, too many for the window to outvote.
    # Its two flanks slope opposite ways, so one pass over the signed components cancels them first.
    rows = parameters.snra_rows
    gradient = Gradient.from_components(window_median(east, rows), window_median(north, rows))
    magnitude, magnitude_passes = iterated_median(gradient.magnitude, parameters)
    direction, direction_passes = iterated_circular_median(gradient.direction, parameters)
    return Gradient(magnitude, direction), Passes(magnitude_passes, direction_passes)


def iterated_median(values: Field, parameters: FrontParameters) -> tuple[Field, int]:
    valid = np.isfinite(values)
    if not valid.any():
        return values, 0
    settled = parameters.snra_tolerance * float(np.var(values[valid]))
    passes, change = 0, np.inf
    while change > settled and passes < parameters.snra_max_passes:
        previous, values = values, window_median(values, parameters.snra_rows)
        passes, change = passes + 1, float(np.mean(np.square(values - previous), where=valid))
    return values, passes


def iterated_circular_median(degrees: Field, parameters: FrontParameters) -> tuple[Field, int]:
    valid = np.isfinite(degrees)
    if not valid.any():
        return degrees, 0
    # A stray pixel may point away from its neighbours, so the first pass cannot be ordered around it.
    radians, rows = np.radians(degrees), parameters.snra_rows
    about = np.degrees(np.arctan2(window_median(np.sin(radians), rows), window_median(np.cos(radians), rows)))
    settled = parameters.snra_tolerance * _DIRECTION_VARIANCE
    passes, change = 0, np.inf
    while change > settled and passes < parameters.snra_max_passes:
        about = window_median(degrees, rows, about=about)
        passes, change = passes + 1, float(np.mean(np.square(wrap_degrees(about - degrees)), where=valid))
        degrees = about
    return compass_degrees(degrees), passes
