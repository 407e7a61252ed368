"""The lines that the page draws over the sea, as replies of its routes."""

from typing import Any

import numpy as np

from processors.arrays import Field
from processors.geometry.footprint import Bounds
from storage.maps.coastlines import Shore, coasts
from storage.maps.contours import as_geojson, isotherms
from storage.maps.layers import Layer
from storage.writers.front_lines import feature_of
from streams.web.errors import BadRequestError
from streams.web.frame import Frame

_MAX_FRONTS = 8000
_WORLD_ZOOM = 4


def fronts_in(frame: Frame, view: Bounds) -> dict[str, Any]:
    """The fronts that reach into a view, each whole, with the properties of a fronts file but for its sections."""
    if len(fronts := frame.fronts(view)) > _MAX_FRONTS:
        raise BadRequestError(f"the area has over {_MAX_FRONTS:,} fronts; zoom in")
    features = [feature_of(front, frame.products[0].quantity) for front in fronts]
    for feature in features:
        del feature["properties"]["sections"]
    return {"type": "FeatureCollection", "features": features}


def isotherms_in(frame: Frame, layer: Layer, view: Bounds, zoom: float, units: str) -> dict[str, Any]:
    bounds = frame.part_of(view)
    return as_geojson(isotherms(frame.read, bounds, zoom, units, layer.variable) if bounds else ())


def coasts_in(view: Bounds, zoom: float) -> dict[str, Any]:
    """Closed rings of longitude and latitude, which run anticlockwise round land and clockwise round lakes."""
    # A view of the world has the most shore to send, and nobody looks at it closely.
    zoom, digits = (zoom - 1, 2) if zoom <= _WORLD_ZOOM else (zoom, 4)
    return {"shores": [_with_land_on_the_left(shore).round(digits).tolist() for shore in coasts(view, zoom)]}


def _with_land_on_the_left(shore: Shore) -> Field:
    ring = shore.lon_lat.astype(float)
    east, north = (ring - ring[0]).T
    is_anticlockwise = np.dot(east[:-1], north[1:]) > np.dot(east[1:], north[:-1])
    return ring[:: 1 if is_anticlockwise == shore.encloses_land else -1]
