"""Cut shapes at the date line, as GeoJSON asks (RFC 7946, section 3.1.9), or a map would draw them round the world."""

from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import Any

import numpy as np

from processors.arrays import Field, Indices

Points = list[list[float]]


def convex_polygon(corners: Field) -> dict[str, Any]:
    """A convex shape as a GeoJSON polygon, or as two where its (longitude, latitude) corners run on past 180."""
    parts = [_one_side(corners, side) for side in (-1, 1) if (side * (corners[:, 0] - 180) > 0).any()]
    rings = [[*part, part[0]] for part in parts]
    if len(rings) == 1:
        return {"type": "Polygon", "coordinates": rings}
    return {"type": "MultiPolygon", "coordinates": [[ring] for ring in rings]}


def line_geometry(lat: Field, lon: Field) -> dict[str, Any]:
    """A line as GeoJSON: in one piece, or in several that meet at the date line."""
    if abs(lon).max() < 180 and lon.max() - lon.min() < 180:  # as nearly all are, and a granule has thousands
        return {"type": "LineString", "coordinates": np.array([lon, lat]).round(4).T.tolist()}
    parts = [part.round(4).tolist() for part in _line_parts(np.stack([(lon + 180) % 360 - 180, lat], axis=1))]
    if len(parts) == 1:
        return {"type": "LineString", "coordinates": parts[0]}
    return {"type": "MultiLineString", "coordinates": parts}


def line_of(geometry: Mapping[str, Any]) -> tuple[Field, Field]:
    """The latitudes and longitudes that `line_geometry` was given. The longitudes never jump."""
    if geometry["type"] == "LineString":
        lon, lat = np.array(geometry["coordinates"], float).T
        return lat, lon
    first, *between, last = geometry["coordinates"]
    lon, lat = np.array([*first[:-1], *(point for part in between for point in part[1:-1]), *last[1:]], float).T
    return lat, np.unwrap(lon, period=360)


def places_in_geometry(lon: Field) -> Indices:
    """Where each point of a line comes among all those of its `line_geometry`, which adds two at the date line."""
    turns, places = np.floor((lon + 180) / 360), np.arange(len(lon))
    places[1:] += 2 * (turns[1:] != turns[:-1]).cumsum()
    return places


def _line_parts(points: Field) -> Iterator[Field]:
    def towards(here: Field, there: Field) -> Field:
        """Where the step between two points meets the date line, on the side of the first."""
        side = np.array([np.sign(here[0]), 1])
        return np.asarray(_crossing(here * side, there * side + [360, 0]) * side)

    cuts = (np.flatnonzero(np.abs(np.diff(points[:, 0])) > 180) + 1).tolist()
    for start, stop in pairwise([0, *cuts, len(points)]):
        before = [towards(points[start], points[start - 1])] if start else []
        after = [towards(points[stop - 1], points[stop])] if stop < len(points) else []
        yield np.vstack([*before, points[start:stop], *after]) if cuts else points


def _one_side(corners: Field, side: int) -> Points:
    kept = []
    for here, following in zip(corners, np.roll(corners, -1, axis=0), strict=True):
        if side * (here[0] - 180) >= 0:
            kept.append(here)
        if (here[0] - 180) * (following[0] - 180) < 0:
            kept.append(_crossing(here, following))
    points: Points = (np.array(kept) - [360 * (side > 0), 0]).round(4).tolist()
    return points


def _crossing(start: Field, end: Field) -> Field:
    return np.array([180, start[1] + (end[1] - start[1]) * (180 - start[0]) / (end[0] - start[0])])
