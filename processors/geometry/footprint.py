"""Outlines of what a product covers, as GeoJSON."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from processors.arrays import Field
from processors.geometry.date_line import convex_polygon
from processors.geometry.tiles import CELL_DEGREES, Box, shortest_run


@dataclass(frozen=True)
class Bounds:
    """A box of longitude and latitude. `east` exceeds 180 where it crosses the date line."""

    west: float
    south: float
    east: float
    north: float

    @property
    def bbox(self) -> list[float]:
        """West, south, east and north as STAC and ACDD want them: east is less than west across the date line."""
        east = self.east - 360 if self.east > 180 else self.east
        return [round(edge, 4) for edge in (self.west, self.south, east, self.north)]

    def geometry(self) -> dict[str, Any]:
        """The box as a GeoJSON polygon, or as two where it crosses the date line."""
        spans = [(self.west, self.east)] if self.east <= 180 else [(self.west, 180), (-180, self.east - 360)]
        south, north = self.south, self.north
        rings = [[[w, south], [e, south], [e, north], [w, north], [w, south]] for w, e in spans]
        if len(rings) == 1:
            return {"type": "Polygon", "coordinates": np.round(rings, 4).tolist()}
        return {"type": "MultiPolygon", "coordinates": np.round([[ring] for ring in rings], 4).tolist()}

    def intersects(self, other: "Bounds") -> bool:
        in_longitude = any(self.west <= other.east + wrap and other.west + wrap <= self.east for wrap in (-360, 0, 360))
        return in_longitude and self.south <= other.north and other.south <= self.north

    def within(self, other: "Bounds") -> "Bounds | None":
        """The part of it that is in another box; None if there is none."""
        if other.east - other.west >= 360:
            west, east = self.west, self.east
        else:
            spans = ((max(self.west + wrap, other.west), min(self.east + wrap, other.east)) for wrap in (-360, 0, 360))
            west, east = max(spans, key=lambda span: span[1] - span[0])
        south, north, wrap = max(self.south, other.south), min(self.north, other.north), 360 * (west >= 180)
        return Bounds(west - wrap, south, east - wrap, north) if west < east and south < north else None

    def holds(self, other: "Bounds") -> bool:
        """Whether another box lies wholly inside."""
        part = other.within(self)
        return part is not None and np.allclose(part.bbox, other.bbox, rtol=0, atol=1e-3)

    @classmethod
    def from_bbox(cls, west: float, south: float, east: float, north: float) -> "Bounds":
        return cls(west, south, east + 360 if east < west else east, north)


def bounds_of(lat: Field, lon: Field) -> Bounds | None:
    """The narrowest bounds around some positions, or around the axes of a grid."""
    lat, lon = _thinned(lat), _thinned(lon)
    lat, lon = lat[np.isfinite(lat)], lon[np.isfinite(lon)].astype(float)
    if not lat.size or not lon.size:
        return None
    degrees = np.zeros(360, bool)
    degrees[np.floor(lon + 180).astype(int) % 360] = True
    first, width = shortest_run(degrees, circular=True)
    lon = (lon + 180 - first) % 360 - 180 + first
    west, east = (-180.0, 180.0) if width > 355 else (float(lon.min()), float(lon.max()))
    return Bounds(west, float(lat.min()), east, float(lat.max()))


def union(parts: Sequence[Bounds]) -> Bounds | None:
    """The narrowest bounds around all the parts; None if there are none."""
    lat = np.array([edge for part in parts for edge in (part.south, part.north)])
    # Short of the east edge, because 180 east is 180 west.
    return bounds_of(lat, np.array([lon for part in parts for lon in np.linspace(part.west, part.east - 1e-6, 361)]))


def bounds_of_box(box: Box) -> Bounds:
    """The bounds of a box, to the outer edges of its cells."""
    west, east = (round(column * CELL_DEGREES - 180, 2) for column in (box.column, box.column + box.columns))
    north, south = (round(90 - row * CELL_DEGREES, 2) for row in (box.row, box.row + box.rows))
    return Bounds(west, south, east, north)


def outline(lat: Field, lon: Field) -> dict[str, Any] | None:
    """A swath's convex hull; the bounds themselves for a grid, or near a pole. It is cut at the date line."""
    bounds = bounds_of(lat, lon)
    if bounds is None:
        return None
    if lat.ndim == 1 or bounds.east - bounds.west > 180:
        return bounds.geometry()
    from scipy.spatial import ConvexHull, QhullError  # slow to import, and settings need only `Bounds`

    points = np.stack([_thinned(lon).ravel(), _thinned(lat).ravel()], axis=1).astype(float)
    points[points[:, 0] < bounds.west - 1, 0] += 360
    points = np.round(points[np.isfinite(points).all(axis=1)], 2)
    try:
        ring = points[ConvexHull(points).vertices]
    except QhullError:  # all in one line
        return bounds.geometry()
    return convex_polygon(ring)


def _thinned(positions: Field) -> Field:
    """At most some 300 rows and columns, the outermost among them."""
    if positions.ndim == 1:
        return positions
    picks = (np.unique(np.linspace(0, size - 1, 300).round().astype(int)) for size in positions.shape)
    return np.asarray(positions[np.ix_(*picks)])
