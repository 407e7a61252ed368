"""A named front's line as a GeoJSON feature."""

from datetime import date
from typing import Any

import numpy as np
from scipy.ndimage import binary_dilation

from processors.geometry.date_line import line_geometry, places_in_geometry
from processors.walls.wall import Wall
from storage.writers.front_lines import spans_of


def wall_feature(wall: Wall, name: str, title: str, day: date, moved_km: float | None) -> dict[str, Any]:
    """One day's line. A link between two points counts as seen only if both of them were."""
    places = places_in_geometry(wall.lon)
    inferred, guessed = (spans_of(binary_dilation(each), places) for each in (~wall.seen, np.isnan(wall.age_days)))
    properties = {
        "name": name,
        "title": title,
        "date": day.isoformat(),
        "length_km": round(wall.length_km, 1),
        "moved_km": None if moved_km is None else round(moved_km, 1),
        "seen_share": round(float(np.mean(wall.seen[:-1] & wall.seen[1:])), 3),
        "oldest_days": int(np.nanmax(wall.age_days, initial=0)),
        "inferred": bool(inferred),
        "inferred_spans": inferred,
        "guessed_spans": guessed,
    }
    return {"type": "Feature", "geometry": line_geometry(wall.lat, wall.lon), "properties": properties}
