"""Turn a GPX file, as plotters and GPS receivers write, into a table of its points."""

import re
from typing import Any

import pandas as pd

from storage.errors import FormatError


def is_gpx(text: str) -> bool:
    return text.lstrip().startswith("<") and bool(re.search(r"<gpx[\s>]", text[:5000]))


def gpx_table(text: str) -> pd.DataFrame:
    """The points of the tracks, then of the routes, then the waypoints. A column that would be empty is left out."""
    import gpxpy  # slow to import, and most tables do without

    if "<!ENTITY" in text:
        raise FormatError("is not valid GPX: it declares entities")
    try:
        # The text is decoded already, so the encoding that it declares no longer holds.
        gpx = gpxpy.parse(re.sub(r"^\s*<\?xml[^>]*>", "", text))
    except (gpxpy.gpx.GPXException, ValueError) as error:
        raise FormatError(f"is not valid GPX: {error}") from None
    points: list[tuple[str | None, Any]] = [
        *((track.name, point) for track in gpx.tracks for segment in track.segments for point in segment.points),
        *((route.name, point) for route in gpx.routes for point in route.points),
        *((None, point) for point in gpx.waypoints),
    ]
    if not points:
        raise FormatError("has no track, route or waypoint")
    rows = (
        (track, point.name, point.time and point.time.isoformat(), point.latitude, point.longitude)
        for track, point in points
    )
    return pd.DataFrame(rows, columns=["track", "name", "time", "lat", "lon"]).dropna(axis=1, how="all")
