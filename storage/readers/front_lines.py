"""Read fronts from the GeoJSON of any release."""

import json
import math
from collections.abc import Callable, Mapping
from datetime import date, datetime
from typing import Any, NamedTuple

import numpy as np

from processors.arrays import Field, Indices, Mask
from processors.features.front import Front, Past, Ring
from processors.geometry.date_line import line_of, places_in_geometry
from processors.scene import Quantity
from storage.errors import InputError
from storage.readers.units import ZERO_CELSIUS_K


class Sides(NamedTuple):
    """What the properties that describe a front's two sides are called, and in which units they are."""

    step: str
    low: str
    high: str
    direction: str
    written: Callable[[Field], Field]
    read: Callable[[Field], Field]
    digits: int


SIDES: dict[Quantity, Sides] = {
    "sst": Sides(
        "step_k", "cold_c", "warm_c", "warm_side_deg", lambda k: k - ZERO_CELSIUS_K, lambda c: c + ZERO_CELSIUS_K, 2
    ),
    "chlorophyll": Sides("ratio", "low_mg_m3", "high_mg_m3", "high_side_deg", np.exp, np.log, 4),
}


def read_fronts(data: bytes | None, name: str) -> list[Front]:
    """The fronts in a file's contents. `name` is for the `InputError` that a damaged or missing file raises."""
    if data is None:
        raise InputError(name, "is missing")
    try:
        return [front_of(feature) for feature in json.loads(data)["features"]]
    except (ValueError, LookupError, TypeError, AttributeError) as error:
        raise InputError(name, "is damaged") from error


def front_of(feature: Mapping[str, Any]) -> Front:
    """The front of one GeoJSON feature."""
    given, (lat, lon) = feature["properties"], line_of(feature["geometry"])
    is_sst, places = "ratio" not in given, places_in_geometry(lon)
    sides, time_s = SIDES["sst" if is_sst else "chlorophyll"], datetime.fromisoformat(given["time"]).timestamp()
    water_s = datetime.fromisoformat(given.get("water_time", given["time"])).timestamp()
    at, *columns = np.array(given.get("sections") or [[0, math.nan, math.nan, 0]], float).T
    low, high, seconds = (np.interp(places, at, column) for column in columns)

    def number(name: str) -> float:
        return math.nan if given.get(name) is None else float(given[name])

    inferred = marked_points(given, "inferred", places)
    return Front(
        lat=lat,
        lon=lon,
        low=sides.read(low),
        high=sides.read(high),
        seen_s=water_s + seconds,
        inferred=inferred,
        unconfirmed=marked_points(given, "unconfirmed", places),
        time_s=time_s,
        water_s=water_s,
        strength=number("strength"),
        max_strength=number("max_strength"),
        length_km=number("length_km"),
        step=number(sides.step) if is_sst else math.log(number(sides.step)),
        middle=float(sides.read(np.array([number(sides.low), number(sides.high)])).mean()),
        width_km=number("width_km"),
        high_side_deg=number(sides.direction),
        restored_share=number("restored_share"),
        inferred_share=float(given.get("inferred_share", inferred.mean())),
        ring=_ring(given) if "ring_core" in given else None,
        past=_past(given) if "id" in given else None,
        chlorophyll_front=given.get("chlorophyll_front"),
    )


def marked_points(given: Mapping[str, Any], mark: str, places: Indices) -> Mask:
    """The points in a feature's marked spans. A line of an earlier release is marked as a whole."""
    marked = np.full(len(places), bool(given.get(mark)) and f"{mark}_spans" not in given)
    for first, last in given.get(f"{mark}_spans", ()):
        marked |= (places >= first) & (places <= last)
    return marked


def _ring(given: Mapping[str, Any]) -> Ring:
    is_warm = given["ring_core"] in ("warm", "high")
    return Ring("warm" if is_warm else "cold", given["ring_lat"], given["ring_lon"], given["ring_radius_km"])


def _past(given: Mapping[str, Any]) -> Past:
    history = ((date.fromisoformat(day["date"]), day["step_k"] or math.nan) for day in given["history"])
    return Past(given["id"], given["age_days"], tuple(history), given["displacement_km"], given["displacement_deg"])
