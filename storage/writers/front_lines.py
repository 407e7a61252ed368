"""Fronts as GeoJSON (RFC 7946). `storage.readers.front_lines` reads them back."""

import json
import math
from collections.abc import Iterable, Mapping
from datetime import UTC, datetime
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from processors.arrays import Indices, Mask
from processors.features.front import Front, Past, between
from processors.geometry.date_line import line_geometry, places_in_geometry
from processors.geometry.footprint import Bounds
from processors.scene import Quantity
from storage.netcdf.variables import FRONT_VARIABLES
from storage.readers.front_lines import SIDES
from storage.writers.discovery import timestamp

_SECTION_EVERY = 8


def write_front_lines(path: Path, fronts: Iterable[Front], quantity: Quantity, members: Mapping[str, Any]) -> None:
    """Write a feature for each front. The collection gets the other `members`, such as its provenance."""
    collection = {"type": "FeatureCollection", **members, "features": [feature_of(each, quantity) for each in fronts]}
    path.write_text(json.dumps(collection, separators=(",", ":"), allow_nan=False))


def feature_of(front: Front, quantity: Quantity = "sst") -> dict[str, Any]:
    """A front as a GeoJSON feature. What is not known of it is null."""
    geometry, places = line_geometry(front.lat, front.lon), places_in_geometry(front.lon)
    inferred, unconfirmed = spans_of(front.inferred, places), spans_of(front.unconfirmed, places)
    properties = {
        "strength": _rounded(front.strength, 4),
        "max_strength": _rounded(front.max_strength, 4),
        "length_km": _rounded(front.length_km, 1),
        "inferred": bool(inferred),
        "unconfirmed": bool(unconfirmed),
        "time": _time(front.time_s),
        "units": FRONT_VARIABLES[quantity]["grad_mag"].units,
        "water_time": _time(front.water_s),
        **_measures(front, quantity, places),
        "seen_share": _rounded(max(1 - front.restored_share - front.inferred_share, 0), 3),
        "restored_share": _rounded(front.restored_share, 3),
        "inferred_share": _rounded(front.inferred_share, 3),
        "inferred_spans": inferred,
        "unconfirmed_spans": unconfirmed,
    }
    if ring := front.ring:
        core = ring.core if quantity == "sst" else {"warm": "high", "cold": "low"}[ring.core]
        centre = {"ring_lat": round(ring.lat, 3), "ring_lon": round(ring.lon, 3)}
        properties |= {"ring_core": core, **centre, "ring_radius_km": round(ring.radius_km, 1)}
    if front.past:
        properties |= _remembered(front.past) | {"chlorophyll_front": front.chlorophyll_front}
    return {
        "type": "Feature",
        "bbox": _bbox(front),
        "geometry": geometry,
        "properties": properties,
    }


def _measures(front: Front, quantity: Quantity, places: Indices) -> dict[str, Any]:
    sides, chosen = SIDES[quantity], np.array([*range(0, len(places) - 1, _SECTION_EVERY), len(places) - 1])
    low, high = sides.written(np.array([front.middle - front.step / 2, front.middle + front.step / 2])).tolist()
    values = sides.written(np.array([front.low[chosen], front.high[chosen]])).round(sides.digits).T.tolist()
    rows = zip(places[chosen].tolist(), values, (front.seen_s[chosen] - front.water_s).tolist(), strict=True)
    return {
        sides.step: _rounded(front.step if quantity == "sst" else math.exp(front.step), 2),
        sides.high: _rounded(high, sides.digits),
        sides.low: _rounded(low, sides.digits),
        "width_km": _rounded(front.width_km, 1),
        sides.direction: None if front.ring else _rounded(front.high_side_deg, 0, modulo=360),
        "sections": [[place, *pair, round(seconds)] for place, pair, seconds in rows if math.isfinite(sum(pair))],
    }


def _remembered(past: Past) -> dict[str, Any]:
    return {
        "id": past.id,
        "age_days": past.age_days,
        "displacement_km": _rounded(past.displacement_km, 1),
        "displacement_deg": _rounded(past.displacement_deg, 0, modulo=360),
        "history": [{"date": day.isoformat(), "step_k": _rounded(step, 2)} for day, step in past.history],
    }


def spans_of(marked: Mask, places: Indices) -> list[list[int]]:
    """The first and the last point of each marked stretch."""
    if not marked.any():
        return []
    edges = np.flatnonzero(np.diff(between(marked), prepend=False, append=False))
    spans: list[list[int]] = places[edges].reshape(-1, 2).tolist()
    return spans


def _bbox(front: Front) -> list[float]:
    lat, lon = front.lat.tolist(), front.lon.tolist()
    turns = 360 * math.floor((min(lon) + 180) / 360)
    return Bounds(min(lon) - turns, min(lat), max(lon) - turns, max(lat)).bbox


def _rounded(value: float | None, digits: int, modulo: float = math.inf) -> float | None:
    if value is None or not math.isfinite(value):
        return None
    return round(value, digits) % modulo if modulo < math.inf else round(value, digits)


@lru_cache(64)
def _time(seconds: float) -> str:
    return timestamp(datetime.fromtimestamp(seconds, UTC))
