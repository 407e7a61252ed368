"""Polygons marked clear or cloud, in GeoJSON as QGIS writes it."""

import json
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from processors.arrays import Field
from processors.confidence.labels import Correction
from storage.errors import InputError
from storage.inputs.text import read_document

_IS_CLEAR = {"clear": True, "cloud": False, "cloudy": False}
_DEGREES = ("CRS84", ":4326")


@dataclass(frozen=True)
class DrawnCorrection:
    """A polygon that a user labelled, with the granule that it is for."""

    correction: Correction
    granule: str | None
    """The file name or id of the granule that it was drawn on. None stands for every granule."""
    place: str
    """For messages: its file and feature."""

    def applies_to(self, names: Collection[str]) -> bool:
        return self.granule is None or self.granule in names


def read_corrections(path: Path, granule_stems: Collection[str] = ()) -> list[DrawnCorrection]:
    """Read the labelled polygons of a GeoJSON file. One that is named like a granule is for that granule alone."""
    document = read_document(path, json.loads, "GeoJSON")
    features = document.get("features", [document]) if isinstance(document, dict) else None
    if not isinstance(features, list):
        raise InputError(path, "is not a GeoJSON feature collection")
    if document.get("crs") and not any(name in str(document["crs"]) for name in _DEGREES):
        raise InputError(path, "is not in longitude and latitude; export it as EPSG:4326")
    drawn = []
    for number, feature in enumerate(features, 1):
        try:
            properties = {name.lower(): value for name, value in (feature.get("properties") or {}).items()}
            granule = str(properties.get("granule") or "").strip() or (
                path.stem if path.stem in granule_stems else None
            )
            for rings in _polygons(feature["geometry"]):
                drawn.append(
                    DrawnCorrection(Correction(_label(properties), rings), granule, f"{path}: feature {number}")
                )
        except (KeyError, TypeError, AttributeError, IndexError) as error:
            raise InputError(path, f"feature {number} is not a GeoJSON feature") from error
        except ValueError as error:
            raise InputError(path, f"feature {number} {error}") from error
    return drawn


def _label(properties: dict[str, Any]) -> bool:
    """Whether a feature is labelled clear, by `label` or by whichever field says clear or cloud."""
    said = {
        str(value).strip().lower()
        for value in ([properties["label"]] if "label" in properties else properties.values())
    }
    labels = {_IS_CLEAR[word] for word in said if word in _IS_CLEAR}
    if len(labels) != 1:
        raise ValueError('needs a "label" of clear or cloud')
    return labels.pop()


def _polygons(geometry: dict[str, Any] | None) -> Iterator[list[Field]]:
    if geometry is None:
        return  # QGIS keeps the row of a polygon that was erased
    if geometry["type"] not in ("Polygon", "MultiPolygon"):
        raise ValueError(f"is a {geometry['type']}, not a polygon")
    for polygon in [geometry["coordinates"]] if geometry["type"] == "Polygon" else geometry["coordinates"]:
        if polygon:
            yield [_ring(ring) for ring in polygon]


def _ring(points: list[Any]) -> Field:
    if len(points) < 3 or not all(
        len(point) >= 2 and all(isinstance(x, int | float) for x in point) for point in points
    ):
        raise ValueError("has a ring that is not three or more points")
    ring = np.array([point[:2] for point in points], float)
    if not (np.abs(ring) <= (360, 90)).all():
        raise ValueError("is not in longitude and latitude; export it as EPSG:4326")
    ring[:, 0] = np.unwrap(ring[:, 0], period=360) if np.ptp(ring[:, 0]) < 360 else ring[:, 0]
    return ring
