"""GPX 1.1 for navigation apps: fronts as tracks, and the biggest break of each as a waypoint."""

import math
from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path
from xml.etree.ElementTree import Element, ElementTree, SubElement

import numpy as np

from processors.arrays import Indices, Mask
from processors.features.front import Front
from storage.errors import FormatError
from storage.maps.layers import degrees
from storage.writers.export.formats import ExportOptions
from storage.writers.export.grid import ExportGrid, Measure

_ROOT = {
    "version": "1.1",
    "creator": "Seafront",
    "xmlns": "http://www.topografix.com/GPX/1/1",
    "xmlns:gpxx": "http://www.garmin.com/xmlschemas/GpxExtensions/v3",
}
# Plotters cut long names and show little else, so the warning comes first.
_KINDS = {"seen": ("", "Red"), "inferred": ("INFERRED ", "DarkGray"), "unconfirmed": ("UNCONFIRMED ", "Magenta")}
"""What starts the name of each kind of track, and its colour."""


def write(path: Path, grid: ExportGrid, options: ExportOptions) -> Measure:
    """Write the fronts of the last time, the biggest step first. Return what they were found in."""
    if not grid.band.measure.is_temperature:
        raise FormatError(f"{grid.band.measure.name} is not a temperature, and GPX is written only for that")
    units, root = options.degrees_or(grid.chart.units), Element("gpx", _ROOT)
    covered = np.isfinite(grid.band.read(len(grid.times) - 1)).mean()
    about = f"{grid.description}, which covers {covered:.0%} of the area. Not for navigation."
    _add(SubElement(root, "metadata"), name="Ocean fronts", desc=about)
    inside = [(front, where) for front in grid.fronts() if (where := _inside(front, grid)).sum() > 1]
    inside.sort(key=lambda each: -np.nan_to_num(each[0].step))
    root.extend(point for number, each in enumerate(inside, 1) for point in _break(f"F{number}", *each, units))
    root.extend(track for number, each in enumerate(inside, 1) for track in _tracks(f"F{number}", *each, units))
    ElementTree(root).write(path, encoding="utf-8", xml_declaration=True)
    return grid.in_units(units).band.measure


def _inside(front: Front, grid: ExportGrid) -> Mask:
    box = grid.cells.axes.bounds
    return ((front.lon - box.west) % 360 <= box.east - box.west) & (front.lat >= box.south) & (front.lat <= box.north)


def _break(name: str, front: Front, inside: Mask, units: str) -> Iterator[Element]:
    """The point at which the step is biggest, of those that were seen. A front with no such point has no waypoint."""
    steps = np.where(inside & ~front.inferred & ~front.unconfirmed, front.high - front.low, np.nan)
    if np.isfinite(steps).any():
        at = int(np.nanargmax(steps))
        cold, warm = degrees(np.array([front.low[at], front.high[at]]), units)
        about = f"From {cold:.1f} to {warm:.1f} °{units}{_seen(front.seen_s[at])}"
        yield _add(_point("wpt", front, at), name=f"{name} {warm - cold:.1f}{units}", desc=about, type="break")


def _tracks(name: str, front: Front, inside: Mask, units: str) -> Iterator[Element]:
    """A track for each stretch. Segments of one track would not do, because apps draw them alike, or join them."""
    step = front.step * (1.8 if units == "F" else 1)
    name += "" if math.isnan(step) else f" {step:.1f}{units}"
    stretches = [
        (run, piece.kind)
        for piece in front.pieces()
        for run in _runs(np.arange(len(inside))[piece.points], front, inside)
    ]
    for part, (run, kind) in enumerate(stretches, 1):
        warning, colour = _KINDS[kind]
        about = "Front with the warm water on its right" + (
            ", inferred where there is no measurement"
            if kind == "inferred"
            else _seen(float(np.median(front.seen_s[run])))
        )
        numbered = f"{warning}{name}" + f" ({part})" * (len(stretches) > 1)
        track = _add(Element("trk"), name=numbered, desc=about, type=kind)
        _add(SubElement(SubElement(track, "extensions"), "gpxx:TrackExtension"), **{"gpxx:DisplayColor": colour})
        SubElement(track, "trkseg").extend(_point("trkpt", front, at) for at in run)
        yield track


def _runs(points: Indices, front: Front, inside: Mask) -> list[Indices]:
    """Cut some points of a front where it leaves the area, and at the date line."""
    points = points[inside[points]]
    cuts = (np.diff(points) > 1) | (np.diff((front.lon[points] + 180) // 360) != 0)
    return [run for run in np.split(points, np.flatnonzero(cuts) + 1) if len(run) > 1]


def _seen(seconds: float) -> str:
    """A product with no time has its water at 0."""
    return f", in water seen {datetime.fromtimestamp(seconds, UTC):%Y-%m-%d %H:%M} UTC" if seconds else ""


def _point(tag: str, front: Front, at: int) -> Element:
    return Element(tag, lat=f"{front.lat[at]:.4f}", lon=f"{(round(float(front.lon[at]), 4) + 180) % 360 - 180:.4f}")


def _add(parent: Element, **texts: str) -> Element:
    for tag, text in texts.items():
        SubElement(parent, tag).text = text
    return parent
