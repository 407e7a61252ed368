"""Front lines as GeoJSON (RFC 7946)."""

import json
from collections.abc import Iterable
from datetime import datetime
from pathlib import Path
from typing import Any

from processors.boasnra.lines import FrontLine
from processors.geometry.date_line import line_geometry
from processors.geometry.sphere import distance_km
from processors.scene import Quantity
from storage.netcdf.variables import FRONT_VARIABLES
from storage.writers.discovery import timestamp
from storage.writers.provenance import Provenance


def write_front_lines(
    path: Path, lines: Iterable[tuple[datetime, FrontLine]], quantity: Quantity, provenance: Provenance
) -> None:
    units = FRONT_VARIABLES[quantity]["grad_mag"].units
    features = [_feature(line, {"time": timestamp(time), "units": units}) for time, line in lines]
    collection = {"type": "FeatureCollection", **provenance.attributes(), "features": features}
    path.write_text(json.dumps(collection, separators=(",", ":"), allow_nan=False))


def _feature(line: FrontLine, properties: dict[str, Any]) -> dict[str, Any]:
    lat, lon = line.lat.astype(float), line.lon.astype(float)
    return {
        "type": "Feature",
        "geometry": line_geometry(lat, lon),
        "properties": {
            "strength": round(float(line.magnitude.mean()), 4),
            "max_strength": round(float(line.magnitude.max()), 4),
            "length_km": round(float(distance_km(lat[:-1], lon[:-1], lat[1:], lon[1:]).sum()), 1),
            "inferred": line.inferred,
            "unconfirmed": line.unconfirmed,
            **properties,
        },
    }
