"""Read only the positions and steps of the fronts near some place.

`front_lines` reads all that is known of every front, which takes too long to do for each night of a year.
"""

from typing import NamedTuple, TypeVar

import msgspec
import numpy as np

from processors.arrays import Field, Indices
from processors.geometry.footprint import Bounds
from storage.errors import InputError

T = TypeVar("T")


class _Geometry(msgspec.Struct, gc=False):
    type: str
    coordinates: msgspec.Raw


class _Properties(msgspec.Struct, gc=False):
    step_k: float | None = None
    inferred: bool = False
    unconfirmed: bool = False
    inferred_spans: list[tuple[int, int]] | None = None
    unconfirmed_spans: list[tuple[int, int]] | None = None

    def kind_at(self, point: int) -> str:
        for kind, whole, spans in (
            ("inferred", self.inferred, self.inferred_spans),
            ("unconfirmed", self.unconfirmed, self.unconfirmed_spans),
        ):
            # A line of an earlier release is marked as a whole.
            if whole if spans is None else any(first <= point <= last for first, last in spans):
                return kind
        return "seen"


class _Feature(msgspec.Struct, gc=False):
    geometry: msgspec.Raw
    properties: msgspec.Raw
    bbox: tuple[float, float, float, float] = (-180, -90, 180, 90)


class _Collection(msgspec.Struct):
    features: list[_Feature]


_COLLECTION, _GEOMETRY = msgspec.json.Decoder(_Collection), msgspec.json.Decoder(_Geometry)
_PARTS, _NUMBERS = msgspec.json.Decoder(list[msgspec.Raw]), msgspec.json.Decoder(list[float])
_PROPERTIES = msgspec.json.Decoder(_Properties)


class FrontPoints(NamedTuple):
    """The points of some fronts, one line after another."""

    lon: Field
    lat: Field
    line: Indices
    """Tells the points of one unbroken line from those of the next."""
    front: Indices
    """Which of the file's fronts each point is on."""
    are_all: bool
    """Whether the file has no other front."""


class FrontFile:
    """A GeoJSON file of fronts, of which a feature is parsed only when it is asked for."""

    def __init__(self, data: bytes | None, name: str) -> None:
        """`name` is for the `InputError` that a damaged or missing file raises."""
        if data is None:
            raise InputError(name, "is missing")
        self._name, self._parsed = name, dict[int, list[Field]]()
        self._features = self._decoded(data, _COLLECTION).features
        self._boxes = np.array([feature.bbox for feature in self._features]).reshape(-1, 4).T

    def points_within(self, bounds: Bounds) -> FrontPoints | None:
        """The points of at least the fronts that reach into some bounds, or None if there are none."""
        west, south, east, north = self._boxes
        width = np.where(east < west, east - west + 360, east - west)
        across = ((west - bounds.west) % 360 <= bounds.east - bounds.west) | ((bounds.west - west) % 360 <= width)
        reaching = np.flatnonzero(across & (south <= bounds.north) & (north >= bounds.south)).tolist()
        if not (found := [(front, line) for front in reaching for line in self._lines_of(front)]):
            return None
        fronts, lines = zip(*found, strict=True)
        line = np.repeat(np.arange(len(lines)), [len(each) // 2 for each in lines])
        lon, lat = np.concatenate(lines).reshape(-1, 2).T
        return FrontPoints(lon, lat, line, np.array(fronts)[line], len(reaching) == len(self._features))

    def described(self, points: FrontPoints, chosen: Indices) -> tuple[list[float | None], list[str]]:
        """The step of the front at each of some points, and whether it is seen, inferred or unconfirmed there.

        The files of earlier releases have no step.
        """
        fronts = points.front[chosen].tolist()
        given = {front: self._decoded(self._features[front].properties, _PROPERTIES) for front in set(fronts)}
        places = (chosen - np.searchsorted(points.front, fronts)).tolist()
        kinds = [given[front].kind_at(place) for front, place in zip(fronts, places, strict=True)]
        return [given[front].step_k for front in fronts], kinds

    def _lines_of(self, front: int) -> list[Field]:
        """Each part of a front, as longitudes and latitudes by turns. A flat list is quicker to parse."""
        if front not in self._parsed:
            geometry = self._decoded(self._features[front].geometry, _GEOMETRY)
            whole = geometry.coordinates
            parts = [whole] if geometry.type == "LineString" else self._decoded(whole, _PARTS)
            flat = (b"[%b]" % bytes(part).translate(None, b"[]") for part in parts)
            self._parsed[front] = [np.array(self._decoded(part, _NUMBERS)) for part in flat]
        return self._parsed[front]

    def _decoded(self, data: bytes | msgspec.Raw, decoder: "msgspec.json.Decoder[T]") -> T:
        try:
            return decoder.decode(data)
        except ValueError as error:
            raise InputError(self._name, "is damaged") from error
