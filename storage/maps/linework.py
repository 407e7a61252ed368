"""Draw a chart's land, contours, fronts and labels, on a picture or on web tiles."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes as Plot
from matplotlib.lines import Line2D
from matplotlib.patches import PathPatch
from matplotlib.path import Path as Outline
from matplotlib.patheffects import withStroke
from matplotlib.transforms import Affine2D

from processors.arrays import Field
from processors.features.front import Front, Ring, between
from processors.geometry.date_line import line_of, places_in_geometry
from processors.geometry.footprint import Bounds
from processors.geometry.sphere import KM_PER_DEGREE
from storage.maps.coastlines import coasts
from storage.maps.contours import Contour, stretches
from storage.maps.labels import Place, Room, evenly
from storage.maps.style import (
    COAST,
    FRONT_CLASSES,
    INK,
    LAND,
    LEGEND_SEA,
    STROKES,
    UNKNOWN_STEP,
    FrontClass,
    Stroke,
    front_class,
    pixel_degrees,
)
from storage.readers.front_lines import marked_points

_NAMED_DASH_PX = (10, 8)
_LAND, _CONTOURS, _FRONTS, _LABELS = 2.7, 2.2, 2.4, 4
_CONTOUR_TEXT_PX, _NAME_PX, _LEAST_RING_PX = 11, 14, 24


class Linework:
    """The lines over one box. Labels come last, so that they can avoid all of the lines."""

    def __init__(self, axes: Plot, bounds: Bounds, pixels: Callable[[Field], Field], scale: float = 1) -> None:
        """`pixels` takes longitudes and latitudes to pixels from the axes' lower left, each `scale` of the figure's."""
        self._axes, self.bounds, self._pixels, self._scale = axes, bounds, pixels, scale
        self._transform = Affine2D().scale(scale).translate(axes.bbox.x0, axes.bbox.y0)
        self._points = 72 * scale / axes.figure.dpi
        self._room = Room(axes.bbox.width / scale, axes.bbox.height / scale)
        self._contours: list[tuple[Field, str, Stroke]] = []
        self._named: list[tuple[Field, str]] = []
        self._rings: list[Ring] = []
        self.zoom = float(np.log2(pixel_degrees(0) * axes.bbox.width / scale / (bounds.east - bounds.west)))
        self.legend: list[Line2D] = []

    def land(self) -> None:
        rings = []
        for shore in coasts(self.bounds, self.zoom + np.log2(self._scale)):
            x, y = (ring := self._pixels(shore.lon_lat)).T
            # A lake is a hole because it runs the other way round.
            rings.append(Outline(ring if (x[:-1] @ y[1:] > x[1:] @ y[:-1]) == shore.encloses_land else ring[::-1]))
            self._room.add_line(ring, 3)
        outline = Outline.make_compound_path(*rings)
        style = {"facecolor": LAND, "edgecolor": COAST, "linewidth": 0.7 * self._points, "joinstyle": "round"}
        self._axes.add_artist(PathPatch(outline, transform=self._transform, zorder=_LAND, **style))

    def contours(self, lines: Iterable[Contour], kind: str) -> None:
        """Draw lines of the kind "isotherm" or "depth"."""
        for line in lines:
            points = evenly(self._pixels(line.lon_lat), 2)  # close enough to cut a gap for a label
            self._room.add_line(points, 1)
            self._contours.append((points, line.label, STROKES[f"inferred_{kind}" if line.inferred else kind]))

    def fronts(
        self, fronts: Iterable[Front], quantity: str = "sst", units: str = "C", *, with_inferred: bool = True
    ) -> None:
        """Draw large rings, and the fronts that are strong enough for the zoom. Each is as heavy as its step."""
        paths: dict[tuple[FrontClass, str], list[Field]] = defaultdict(list)
        for front in fronts:
            weight = front_class(front.step if quantity == "sst" else float(np.exp(front.step)), quantity)
            ring = front.ring if quantity == "sst" else None
            is_ring = ring and ring.radius_km / KM_PER_DEGREE >= _LEAST_RING_PX * pixel_degrees(self.zoom)
            if not is_ring and round(self.zoom) < weight.least_zoom:
                continue
            if self._room.meets(line := self._in_view(np.stack([front.lon, front.lat], axis=1))):
                self._rings += [ring] if ring and is_ring else []
                self._room.add_line(line, 1 + 2 * weight.width_px)
                for piece in (piece for piece in front.pieces() if with_inferred or not piece.inferred):
                    paths[weight, piece.kind].append(line[piece.points])
        for (weight, kind), lines in paths.items():
            self._stroke(lines, replace(STROKES[kind], width_px=weight.width_px), _FRONTS + weight.width_px / 100)
        weights, kinds = ({key[part] for key in paths} for part in (0, 1))
        keys = [
            replace(STROKES["seen"], label=weight.label(quantity, units), width_px=weight.width_px)
            for weight in (*FRONT_CLASSES, UNKNOWN_STEP)
            if weight in weights
        ] + [STROKES[kind] for kind in ("inferred", "unconfirmed") if kind in kinds]
        self.legend += [self._stroke([], key, _FRONTS) for key in keys]

    def named_fronts(self, features: Iterable[Mapping[str, Any]]) -> None:
        """Draw the GeoJSON features of `seafront trace`. They lie beneath the fronts, whose dashes must still show."""
        for feature in features:
            (lat, lon), given = line_of(feature["geometry"]), feature["properties"]
            line, stroke = self._in_view(np.stack([lon, lat], axis=1)), STROKES["named"]
            self._room.add_line(line, 8)
            self._named.append((line, given["title"]))
            inferred = between(marked_points(given, "inferred", places_in_geometry(lon)))
            for points, is_inferred in stretches(inferred):
                dash_px = _NAMED_DASH_PX if is_inferred else ()
                self._stroke([line[points]], replace(stroke, dash_px=dash_px), _FRONTS)
        if self._named:
            self.legend.append(self._stroke([], replace(STROKES["named"], label="named front, dashed if not seen"), 0))

    def finish(self) -> None:
        """Name the named fronts and the rings. Then draw the contours, with labels in gaps where there is room."""
        for line, title in self._named:
            for place in self._room.along(line, title, _NAME_PX, apart=np.inf, beside=2 * _NAME_PX):
                self._write(place, title, _NAME_PX, weight="bold")
        for ring in self._rings:
            text = f"{ring.core.capitalize()} ring\n{2 * ring.radius_km / KM_PER_DEGREE * 60:.0f} nm across"
            for place in self._room.at(self._in_view(np.array([[ring.lon, ring.lat]]))[0], text, _CONTOUR_TEXT_PX):
                self._write(place, text, _CONTOUR_TEXT_PX, weight="bold")
        by_stroke = defaultdict(list)
        for line, text, stroke in sorted(self._contours, key=lambda contour: -len(contour[0])):
            for place in self._room.along(line, text, _CONTOUR_TEXT_PX, apart=380, most_ink=0.36):
                self._write(place, text, _CONTOUR_TEXT_PX, on_dark=stroke == STROKES["depth"])
                line = np.where(np.hypot(*(line - place[:2]).T)[:, None] < place.width / 2 + 1, np.nan, line)
            by_stroke[stroke].append(line)
        for stroke, lines in by_stroke.items():
            self._stroke(lines, stroke, _CONTOURS)
        keys = (replace(STROKES["depth"], edge=LEGEND_SEA), STROKES["isotherm"])
        self.legend += [self._stroke([], key, 0) for key in keys if any(key.label == each.label for each in by_stroke)]

    def _in_view(self, lon_lat: Field) -> Field:
        """The pixels of a line, in the turn of the globe that is in view."""
        turns = round(((self.bounds.west + self.bounds.east) / 2 - float(lon_lat[:, 0].mean())) / 360)
        return self._pixels(lon_lat + np.array([360 * turns, 0]))

    def _stroke(self, lines: Sequence[Field], stroke: Stroke, order: float) -> Line2D:
        x, y = np.concatenate([part for line in lines for part in (line, [[np.nan] * 2])] or [np.empty((0, 2))]).T
        # Dashes start with a gap, or a short stretch would be one dash, and look solid.
        dashes = [length / stroke.width_px for length in stroke.dash_px]
        drawn = Line2D(
            x, y, color=stroke.colour, linewidth=stroke.width_px * self._points, label=stroke.label, zorder=order,
            linestyle=(dashes[0], dashes) if dashes else "solid", solid_capstyle="round", transform=self._transform,
        )  # fmt: skip
        if stroke.edge:
            drawn.set_path_effects([withStroke(linewidth=(stroke.width_px + 2) * self._points, foreground=stroke.edge)])
        self._axes.add_artist(drawn)
        return drawn

    def _write(self, place: Place, text: str, size_px: float, *, weight: str = "normal", on_dark: bool = False) -> None:
        colour, rim = ("#ffffff", f"{INK}90") if on_dark else (INK, "#ffffffc0")
        self._axes.text(
            place.x, place.y, text, rotation=place.angle, rotation_mode="anchor", ha="center", va="center",
            size=size_px * self._points, color=colour, weight=weight, style="italic" if on_dark else "normal",
            path_effects=[withStroke(linewidth=2.4 * self._points, foreground=rim)], transform=self._transform,
            zorder=_LABELS, parse_math=False,
        )  # fmt: skip
