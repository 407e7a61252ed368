"""Sobel gradients per kilometre, in true east and north, on pixels of any shape."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from processors.arrays import Field, as_field
from processors.compiled import kernel
from processors.geometry.sphere import offset_km
from processors.strips import in_strips


@dataclass(frozen=True)
class Gradient:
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
        return as_field(self.magnitude * np.sin(np.radians(self.direction)))

    @property
    def north(self) -> Field:
        return as_field(self.magnitude * np.cos(np.radians(self.direction)))


def bearing(east: Field, north: Field) -> Field:
    return compass_degrees(as_field(np.arctan2(east, north) * (180 / np.pi)))


@kernel
def compass_degrees(angles: Field) -> Field:
    """Into [0, 360), from within a turn of it."""
    wrapped, turn = np.empty_like(angles), np.float32(360)
    for row in range(angles.shape[0]):
        for column in range(angles.shape[1]):
            angle = angles[row, column]
            angle = angle + turn if angle < 0 else angle
            wrapped[row, column] = angle - turn if angle >= turn else angle
    return wrapped


def sobel_per_km(values: Field, lat: Field, lon: Field) -> tuple[Field, Field]:
    """East and north components; NaN wherever one of the nine pixels is missing.

    Sobel's operator is applied to the pixels' positions as well as to their values. That Jacobian
    makes the result exact for a plane, however skewed, stretched or unevenly spaced the pixels are.
    """
    east, north = in_strips(_sobel, as_field(values), as_field(lat), as_field(lon), reach=1)
    return east, north


@kernel
def _sobel(values: Field, lat: Field, lon: Field) -> Field:
    rows, columns = values.shape
    components = np.full((2, rows, columns), np.nan, np.float32)
    east, north = components[0], components[1]
    for row in range(1, rows - 1):
        for column in range(1, columns - 1):
            centre, here_lat, here_lon = values[row, column], lat[row, column], lon[row, column]
            if math.isnan(centre):
                continue
            sine, cosine = math.sin(math.radians(here_lat)), math.cos(math.radians(here_lat))
            down = down_east = down_north = right = right_east = right_north = 0.0
            for d_row in range(-1, 2):
                for d_column in range(-1, 2):
                    other = (row + d_row, column + d_column)
                    rise = values[other] - centre
                    x, y = offset_km(sine, cosine, lat[other] - here_lat, lon[other] - here_lon)
                    row_weight, column_weight = d_row * (2 - abs(d_column)), d_column * (2 - abs(d_row))
                    down += row_weight * rise
                    down_east += row_weight * x
                    down_north += row_weight * y
                    right += column_weight * rise
                    right_east += column_weight * x
                    right_north += column_weight * y
            area = right_east * down_north - right_north * down_east
            if abs(area) > 1e-6:
                east[row, column] = (right * down_north - down * right_north) / area
                north[row, column] = (down * right_east - right * down_east) / area
    return components
