"""Sobel gradients per kilometre, in true east and north, on pixels of any shape."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from processors.arrays import Field, as_field
from processors.geometry.sphere import F, sine_and_cosine, vector_offset_km
from processors.kernels.compiled import helper, kernel
from processors.kernels.skipping import where_needed
from processors.kernels.strips import in_strips

# In rows and columns. Each is paired with the one opposite.
_NEIGHBOURS = ((1, 0), (0, 1), (1, 1), (1, -1))


@dataclass(frozen=True)
class Gradient:
    """A field of gradients, as magnitude and direction."""

    magnitude: Field
    direction: Field
    """Degrees clockwise from true north, toward higher values, in [0, 360)."""

    @classmethod
    def from_components(cls, east: Field, north: Field) -> Self:
        return cls(in_strips(lambda x, y: np.sqrt(x * x + y * y), east, north), in_strips(bearing, east, north))

    def __getitem__(self, window: tuple[slice, slice]) -> "Gradient":
        return Gradient(self.magnitude[window], self.direction[window])

    @property
    def east(self) -> Field:
        return as_field(self.magnitude * np.sin(self.direction * F(np.pi / 180)))

    @property
    def north(self) -> Field:
        return as_field(self.magnitude * np.cos(self.direction * F(np.pi / 180)))


def bearing(east: Field, north: Field) -> Field:
    """The direction of each vector, in degrees clockwise from north."""
    degrees = np.empty(east.shape, np.float32)
    _bearings(as_field(east).ravel(), as_field(north).ravel(), degrees.ravel())
    return degrees


@kernel
def _bearings(east: Field, north: Field, degrees: Field) -> None:
    """By the series for the arctangent within 22.5 degrees. It has float32's precision, and it vectorises."""
    for i in range(len(east)):
        x, y = abs(east[i]), abs(north[i])
        low, high = (x if x < y else y), (y if x < y else x)
        past = low > F(0.41421356) * high
        t = (low - high if past else low) / (low + high if past else high if high != 0 else F(1))
        s = t * t
        series = F(1 / 5) + s * (F(-1 / 7) + s * (F(1 / 9) + s * (F(-1 / 11) + s * F(1 / 13))))
        angle = F(180 / np.pi) * (t + t * s * (F(-1 / 3) + s * series)) + (F(45) if past else F(0))
        angle = F(90) - angle if x > y else angle
        angle = F(180) - angle if north[i] < 0 else angle
        angle = F(360) - angle if east[i] < 0 else angle
        degrees[i] = F(0) if angle >= F(360) else angle


@kernel
def compass_degrees(angles: Field) -> Field:
    """Wrap angles into [0, 360). They must be within 360 degrees of that range."""
    wrapped, period = np.empty_like(angles), np.float32(360)
    for row in range(angles.shape[0]):
        for column in range(angles.shape[1]):
            angle = angles[row, column]
            angle = angle + period if angle < 0 else angle
            wrapped[row, column] = angle - period if angle >= period else angle
    return wrapped


def sobel_per_km(values: Field, lat: Field, lon: Field) -> tuple[Field, Field]:
    """The east and north components of the gradient, per km; NaN wherever one of the nine pixels is missing.

    Sobel's operator is applied to the pixels' positions as well as to their values. That Jacobian makes the result
    exact for a plane, however skewed, stretched or unevenly spaced the pixels are.
    """
    images, unknown = map(as_field, (values, lat, lon)), np.full((2, 1, 1), np.nan, F)
    east, north = where_needed(_sobel, np.isfinite(values), *images, reach=1, elsewhere=unknown)
    return east, north


@kernel
def _sobel(values: Field, lat: Field, lon: Field) -> Field:
    rows, columns = values.shape
    components = np.full((2, rows, columns), np.nan, np.float32)
    inner = max(columns - 2, 0)
    sine, cosine = np.empty(inner, np.float32), np.empty(inner, np.float32)
    changes = np.empty((len(_NEIGHBOURS), 3, inner), np.float32)
    for row in range(1, rows - 1):
        here_lat, here_lon = lat[row, 1:], lon[row, 1:]
        for i in range(inner):
            sine[i], cosine[i] = sine_and_cosine(here_lat[i])
        for pair, (down, right) in enumerate(_NEIGHBOURS):
            rise, x, y = changes[pair, 0], changes[pair, 1], changes[pair, 2]
            ahead, behind, centre = values[row + down, 1 + right :], values[row - down, 1 - right :], values[row, 1:]
            for i in range(inner):
                rise[i], x[i], y[i] = (ahead[i] - centre[i]) - (behind[i] - centre[i]), 0, 0
            for way in range(1, -2, -2):
                other, first, sign = row + way * down, 1 + way * right, F(way)
                other_lat, other_lon = lat[other, first:], lon[other, first:]
                for i in range(inner):
                    east, north = vector_offset_km(
                        sine[i], cosine[i], other_lat[i] - here_lat[i], other_lon[i] - here_lon[i]
                    )
                    x[i], y[i] = x[i] + sign * east, y[i] + sign * north
        _solve(changes, components[0, row, 1:], components[1, row, 1:])
    return components


@helper
def _solve(changes: Field, east: Field, north: Field) -> None:
    """Solve for the `east` and `north` gradients, in place.

    For each pair of opposite neighbours, `changes` holds the change in value, in east and in north.
    """
    down, right = changes[0], changes[1]
    for term in range(3):
        below, beside, falling, rising = down[term], right[term], changes[2, term], changes[3, term]
        for i in range(len(below)):
            below[i] = F(2) * below[i] + (falling[i] + rising[i])
        for i in range(len(below)):
            beside[i] = F(2) * beside[i] + (falling[i] - rising[i])
    for i in range(down.shape[1]):
        area = right[1, i] * down[2, i] - right[2, i] * down[1, i]
        area = area if abs(area) > F(1e-6) else F(np.nan)
        east[i] = (right[0, i] * down[2, i] - down[0, i] * right[2, i]) / area
        north[i] = (down[0, i] * right[1, i] - right[0, i] * down[1, i]) / area
