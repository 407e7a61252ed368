"""Read only the positions and steps of the fronts near some place.

`front_lines` reads all that is known of every front, which takes too long to do for each night of a year.
"""

import math
from dataclasses import dataclass
from itertools import chain
from typing import TypeVar

import msgspec
import numpy as np

from processors.arrays import Field, Indices
from processors.geometry.footprint import Bounds
from storage.errors import InputError

T = TypeVar("T")
_Line = list[tuple[float, float]]


class _Geometry(msgspec.Struct, gc=False):
    type: str
    coordinates: msgspec.Raw


class _Properties(msgspec.Struct, gc=False):
    step_k: float | None = None
    inferred: bool = False
    unconfirmed: bool = False
    inferred_spans: list[tuple[int, int]] | None = None
    unconfirmed_spans: list[tuple[int, int]] | None = None


class _Feature(msgspec.Struct, gc=False):
    geometry: msgspec.Raw
    properties: msgspec.Raw
    bbox: tuple[float, float, float, float] = (-180, -90, 180, 90)


class _Collection(msgspec.Struct):
    features: list[_Feature]


@dataclass(frozen=True)
class FrontPoints:
    """The points of some fronts, one line after another."""

    lat: Field
    lon: Field
    line: Indices
    """Tells the points of one unbroken line from those of the next."""
    step_k: Field
    """That of each point's front. It is NaN in the files of earlier releases."""
    kind: Indices
    """An index into `KINDS`."""


KINDS = ("seen", "inferred", "unconfirmed")


class FrontFile:
    """A GeoJSON file of fronts, of which a feature is parsed only when it is asked for."""

    def __init__(self, data: bytes | None, name: str) -> None:
        """`name` is for the `InputError` that a damaged or missing file raises."""
        if data is None:
            raise InputError(name, "is missing")
        self._name = name
        self._features = self._decoded(data, _Collection).features
        self._boxes = np.array([feature.bbox for feature in self._features]).reshape(-1, 4).T

    def points_within(self, bounds: Bounds) -> FrontPoints:
        """At least the fronts that reach into some bounds."""
        west, south, east, north = self._boxes
        width = np.where(east < west, east - west + 360, east - west)
        across = ((west - bounds.west) % 360 <= bounds.east - bounds.west) | ((bounds.west - west) % 360 <= width)
        lines: list[_Line] = []
        steps, kinds = [], [np.zeros(0, int)]
        for index in np.flatnonzero(across & (south <= bounds.north) & (north >= bounds.south)).tolist():
            feature = self._features[index]
            geometry, given = self._decoded(feature.geometry, _Geometry), self._decoded(feature.properties, _Properties)
            is_whole = geometry.type == "LineString"
            parts = self._decoded(b"[%b]" % geometry.coordinates if is_whole else geometry.coordinates, list[_Line])
            lines += parts
            steps += [math.nan if given.step_k is None else given.step_k] * len(parts)
            kinds.append(_kinds(given, sum(map(len, parts))))
        line = np.repeat(np.arange(len(lines)), np.array([len(each) for each in lines], int))
        lon, lat = np.fromiter(chain.from_iterable(chain.from_iterable(lines)), float).reshape(-1, 2).T
        return FrontPoints(lat, lon, line, np.array(steps)[line], np.concatenate(kinds))

    def _decoded(self, data: bytes | msgspec.Raw, kind: type[T]) -> T:
        try:
            return msgspec.json.decode(data, type=kind)
        except ValueError as error:
            raise InputError(self._name, "is damaged") from error


def _kinds(given: _Properties, points: int) -> Indices:
    """The kind of each point. A line of an earlier release is marked as a whole."""
    kinds = np.zeros(points, int)
    for kind, marked, spans in (
        ("unconfirmed", given.unconfirmed, given.unconfirmed_spans),
        ("inferred", given.inferred, given.inferred_spans),
    ):
        for first, last in [(0, points)] * marked if spans is None else spans:
            kinds[first : last + 1] = KINDS.index(kind)
    return kinds
