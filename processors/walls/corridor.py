"""The strip of sea in which a named front is looked for."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.spatial import KDTree

from processors.arrays import Field, Indices, Mask
from processors.geometry.axes import Axes
from processors.geometry.footprint import Bounds
from processors.geometry.sphere import EARTH_RADIUS_KM, KM_PER_DEGREE, east_and_north, unit_vectors
from processors.geometry.tiles import CELL_DEGREES, COLUMNS, Box
from processors.walls.named_fronts import NamedFront

_STEP_KM = 10.0


@dataclass(frozen=True)
class Corridor:
    """The cells within a front's reach of its usual course. They are blocks of 2 x 2 cells of the global grid."""

    box: Box
    """The cells of the global grid from which its images are made."""
    axes: Axes
    inside: Mask
    along: Indices
    """For each cell inside, how many steps down the course it lies. The first and the last are the two ends."""
    astray: Field
    """For each cell inside, its distance from the course, as a share of the reach."""
    to_warm: Field
    """For each cell inside, the east and the north part of the direction from the course to its warm side."""
    front: NamedFront

    @classmethod
    def of(cls, front: NamedFront, area: Bounds) -> Self:
        """The corridor of the part of a front's course that passes through an area, as some of it must."""
        (lat, lon), within = front.course(_STEP_KM), steps_within(front, area)
        # It runs on beyond the area, so that the front is free to cross the area's edge anywhere.
        margin = math.ceil(front.reach_km / 2 / _STEP_KM)
        lat, lon = (each[max(0, within[0] - margin) : within[-1] + margin + 1] for each in (lat, lon))
        box, course = _box_around(lat, lon, front.reach_km), unit_vectors(lat, lon)
        axes = Axes(*((axis[::2] + axis[1::2]) / 2 for axis in (box.lat, box.lon)))
        cells = unit_vectors(*np.meshgrid(axes.lat, axes.lon, indexing="ij"))
        apart, along = KDTree(course).query(cells, distance_upper_bound=front.reach_km / EARTH_RADIUS_KM)
        inside = np.isfinite(apart)
        to_right = np.stack(east_and_north(np.cross(np.gradient(course, axis=0), course), course))
        to_warm = to_right / np.hypot(*to_right) * front.sign
        astray = apart[inside] * EARTH_RADIUS_KM / front.reach_km
        return cls(box, axes, inside, along[inside], astray, to_warm[:, along[inside]], front)

    def image(self, values: Field) -> Field:
        """An image of some values of the cells inside. It is NaN elsewhere."""
        image = np.full(self.inside.shape, np.nan, np.float32)
        image[self.inside] = values
        return image


def steps_within(front: NamedFront, area: Bounds) -> Indices:
    """Which steps of a front's usual course lie in an area."""
    lat, lon = front.course(_STEP_KM)
    in_longitude = (lon - area.west) % 360 <= area.east - area.west
    return np.flatnonzero(in_longitude & (lat >= area.south) & (lat <= area.north))


def _box_around(lat: Field, lon: Field, reach_km: float) -> Box:
    """The whole blocks that hold all within reach of some positions."""
    tall = reach_km / KM_PER_DEGREE
    wide = tall / np.cos(np.radians(np.abs(lat) + tall))
    edges = 90 - lat.max() - tall, 90 - lat.min() + tall, (lon - wide).min() + 180, (lon + wide).max() + 180
    top, bottom, left, right = (2 * math.floor(edge / CELL_DEGREES / 2) for edge in edges)
    return Box(top, left % COLUMNS, bottom - top + 2, right - left + 2)
