"""Cut shapes at the date line, as GeoJSON asks (RFC 7946, section 3.1.9), or a map would draw them round the world."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from processors.arrays import Field

Points = list[list[float]]


def convex_polygon(corners: Field) -> dict[str, Any]:
    """A convex shape as a GeoJSON polygon, or as two where its (longitude, latitude) corners run on past 180."""
    parts = [_one_side(corners, side) for side in (-1, 1) if (side * (corners[:, 0] - 180) > 0).any()]
    rings = [[*part, part[0]] for part in parts]
    if len(rings) == 1:
        return {"type": "Polygon", "coordinates": rings}
    return {"type": "MultiPolygon", "coordinates": [[ring] for ring in rings]}


def line_parts(points: Field) -> Iterator[Field]:
    """The pieces of a line whose longitudes run on past 180. Each lies within -180..180, and they meet at its ends."""
    beyond = points[:, 0] > 180
    cuts = (np.flatnonzero(np.diff(beyond)) + 1).tolist()
    for start, stop in pairwise([0, *cuts, len(points)]):
        before = [_crossing(points[start - 1], points[start])] if start else []
        after = [_crossing(points[stop - 1], points[stop])] if stop < len(points) else []
        part = np.vstack([*before, points[start:stop], *after]) if cuts else points
        yield part - np.array([360 * beyond[start], 0])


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
