"""Answer the requests that read the store or draw. This runs in the page's own process."""

import gzip
import json
import os
from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from datetime import UTC, date, datetime
from functools import partial
from pathlib import PurePath
from typing import Any

from processors.boasnra.parameters import FrontParameters
from processors.geometry.footprint import Bounds
from processors.geometry.tiles import Tile
from processors.l3s.night import Night
from seafront.settings.model import Settings
from seafront.settings.places import reach_of
from storage.errors import FormatError, InputError
from storage.maps.coastlines import shores_within
from storage.maps.contours import as_geojson
from storage.maps.layers import WEB_LAYERS as LAYERS
from storage.maps.layers import Subject
from storage.maps.png import png_bytes
from storage.maps.style import LARGE_ERROR_K, MARKS, STROKES, chart_style
from storage.maps.web_tiles import WebTile, blank, draw_land
from storage.store.area import stored_area
from storage.volumes.volume import Volume
from storage.writers.export.formats import FORMATS, ExportOptions
from streams.processes.on_demand import Notify
from streams.web import chart_lines, downloads, drawing, overview
from streams.web.derived import Derivations
from streams.web.errors import BadRequestError, NoFrameError
from streams.web.frame import Frame
from streams.web.frames import NEWEST, Frames, pass_title
from streams.web.packed_cells import packed_cells
from streams.web.points import point_in
from streams.web.series import series_at
from streams.web.store_reader import StoreReader

# As for the maps stage: low enough to yield to data, and not so low that a busy host starves it.
_NICENESS = 5
_MAX_PASSES = 300
_MARKS_OF_0_2 = {
    "lines": {kind: (STROKES[kind].colour, STROKES[kind].edge) for kind in ("seen", "inferred", "unconfirmed")},
    "faded": MARKS["doubtful"].colour,
    "large_error": LARGE_ERROR_K,
    "restored": MARKS["restored"].colour,
}


@dataclass(frozen=True)
class Answer:
    """The body of a reply, and what is wrong with the files that could not be read lately."""

    body: bytes
    problems: dict[str, str]


class Answers:
    """Each public method answers one route, with bytes or with what becomes JSON."""

    def __init__(self, volume: Volume, parameters: FrontParameters, settings: Settings | None = None) -> None:
        self.reader, self._settings = StoreReader(volume), settings or Settings()
        self._frames, self._derivations = Frames(self.reader, parameters), Derivations(self.reader, self._settings)

    def tile(self, layer: str, name: str, tile: WebTile, limits: tuple[float, float]) -> bytes:
        frame = self._find(layer, name) if name == NEWEST else self._frame(layer, name)
        picture = drawing.draw_tile(frame, LAYERS[layer], tile, limits) if frame else blank()
        return png_bytes(picture, filtered=False)

    def land(self, tile: WebTile) -> bytes:
        return png_bytes(draw_land(tile), filtered=False)

    def layers(self) -> dict[str, Any]:
        def formats(name: str) -> dict[str, Any]:
            suited = {suffix: form for suffix, form in FORMATS.items() if downloads.suits(LAYERS[name], form)}
            return {suffix: {"title": form.title, "hint": form.hint} for suffix, form in suited.items()}

        area = stored_area(self.reader.volume)
        offered = {name: layer for name, layer in LAYERS.items() if self._derivations.offers(layer.variable)}
        return {
            "layers": {name: asdict(layer) | {"formats": formats(name)} for name, layer in offered.items()},
            "least_zoom_of_fronts": drawing.LEAST_ZOOM_OF_FRONTS,
            "style": chart_style(),
            "depth_units": self._settings.chart.depths and self._settings.chart.depth_units,
            "marks": _MARKS_OF_0_2,
            "area": area and area.bounds.bbox,
        }

    def frame(self, layer: str, name: str) -> dict[str, Any]:
        frame = self._find(layer, name)
        described = frame and {
            **{key: getattr(frame, key) for key in ("name", "kind", "title", "state", "simulated", "version", "files")},
            **{key: getattr(frame, key) for key in ("lasting_name", "daily_maps")},
            **{key: getattr(frame, key).isoformat() for key in ("day", "start", "end")},
            "bbox": frame.bounds and frame.bounds.bbox,
            "values": frame.kind_of(LAYERS[layer].variable),
            "companions": sorted(frame.companions(LAYERS[layer].variable)),
        }
        return {"frame": described, "now": datetime.now(UTC).isoformat()}

    def timeline(self, layer: str, name: str, view: Bounds) -> dict[str, Any]:
        subject = _subject(layer)
        frame = self._frames.named(subject, name) or self._frames.named(subject, NEWEST)
        passes = [
            each
            for each in (self._frames.passes(subject, frame.day) if frame else ())
            if each.name == name or (each.bbox and view.intersects(Bounds.from_bbox(*each.bbox)))
        ]
        nearest = sorted(passes, key=lambda each: abs(each.start - frame.end))[:_MAX_PASSES] if frame else []
        return {
            "dates": self._frames.dates(subject),
            "passes": [
                {"name": each.name, "title": pass_title(each), "start": each.start.isoformat()}
                for each in sorted(nearest, key=lambda each: each.name, reverse=True)
            ],
        }

    def values(self, layer: str, name: str, view: Bounds, with_restored: bool) -> bytes:
        frame = self._frame(layer, name)
        cells = packed_cells(frame, LAYERS[layer], view, with_restored=with_restored)
        return _gzipped({"cells": cells, "damaged": self._damage(frame)})

    def fronts(self, layer: str, name: str, view: Bounds) -> bytes:
        frame = self._frame(layer, name)
        fronts = chart_lines.fronts_in(frame, view)
        return _gzipped(fronts | {"damaged": self._damage(frame)})

    def named_fronts(self, layer: str, name: str) -> bytes:
        frame = self._frame(layer, name)
        features = self._derivations.named_fronts(frame)
        return _gzipped({"type": "FeatureCollection", "features": features, "damaged": self._damage(frame)})

    def isotherms(self, layer: str, name: str, view: Bounds, zoom: float, units: str) -> bytes:
        return _gzipped(chart_lines.isotherms_in(self._frame(layer, name), LAYERS[layer], view, zoom, units))

    def depths(self, view: Bounds, zoom: float, units: str) -> bytes:
        from storage.maps.depths import depth_contours  # slow to import, and a first view does without

        if (grid := self._settings.chart.depths) is None:
            raise NoFrameError("depth contours need a grid of the sea floor: set chart.depths")
        return _gzipped(as_geojson(depth_contours(grid, view, zoom, units)))

    def coasts(self, view: Bounds, zoom: float) -> bytes:
        return _gzipped(chart_lines.coasts_in(view, zoom))

    def range(self, layer: str, name: str, view: Bounds) -> dict[str, Any]:
        return {"range": drawing.range_within(self._frame(layer, name), LAYERS[layer], view)}

    def point(self, layer: str, name: str, lat: float, lon: float) -> dict[str, Any]:
        frame = self._frame(layer, name)
        cell = point_in(frame, LAYERS[layer], lat, lon)
        if cell and frame.kind == "filled" and not cell["inferred"]:  # the night itself knows more of what was seen
            night = self._frames.named("sst", frame.name)
            cell = (night and point_in(night, LAYERS["sst"], lat, lon)) or cell
        return {"cell": cell, "damaged": self._damage(frame)}

    def series(self, lat: float, lon: float, first: date | None, last: date | None) -> list[dict[str, Any]]:
        return series_at(self.reader.volume, lat, lon, first, last)

    def breaks(self, near: str, within: str, least_step_k: float) -> dict[str, Any]:
        from seafront.queries.breaks import breaks_in  # slow to import, and a first view does without

        try:
            reach = reach_of(near, within)
        except ValueError as error:
            raise BadRequestError(str(error)) from None
        found = breaks_in(self.reader.volume, reach, least_step_k, self._settings)
        notes = {"Empty": found.empty, "Summary": found.summary, "View-Time": found.at and found.at.isoformat()}
        return {"rows": found.as_json(), "headers": {f"Seafront-{key}": note for key, note in notes.items() if note}}

    def download(
        self,
        layer: str,
        name: str,
        view: Bounds,
        suffix: str,
        options: ExportOptions,
        look: dict[str, Any] | None = None,
    ) -> bytes:
        """`look` has those of the `ChartOptions` in which the page differs from the settings."""
        if not downloads.suits(LAYERS[layer], FORMATS[suffix]):
            raise NoFrameError(f"the layer {layer} cannot be had as .{suffix}")
        frame, chart = self._frame(layer, name), replace(self._settings.chart, **{"range": (), **(look or {})})
        try:
            body = downloads.file_of(frame, LAYERS[layer], view, FORMATS[suffix], options, chart)
        except FormatError:
            self._refuse_damaged(frame)  # which is then why it has no data
            raise
        self._refuse_damaged(frame)
        return body

    def download_name(self, layer: str, name: str) -> bytes:
        frame = self._frame(layer, name)
        when = f"{frame.end:%Y-%m-%dT%H%MZ}" if frame.kind == "view" else frame.name
        return f"seafront-{layer}-{when}".encode()

    def activity(self) -> dict[str, Any]:
        listed = overview.activity(self.reader)
        problems = self.reader.problems.values()
        unreadable = [{"subject": name, "cause": cause, "time": time.isoformat()} for name, cause, time in problems]
        return listed | {"unreadable": unreadable}

    def overview(self, night: str | None) -> dict[str, Any]:
        return overview.overview(self.reader, self._frames, night)

    def cells(self, night: Night, tile: Tile) -> bytes:
        """A night's tile, packed and gzipped here so that the service's own process need not do it."""
        return gzip.compress(overview.tile_bytes(self.reader.volume, night, tile), 1)

    def shores(self, west: float, south: float, east: float, north: float) -> list[Any]:
        shores = shores_within(west, east, south, north)
        return [[shore.encloses_land, shore.lon_lat.round(3).ravel().tolist()] for shore in shores]

    def _damage(self, frame: Frame) -> dict[str, str]:
        """The cause for each file of a frame that could not be read, since `_find` found it."""
        missed = {PurePath(name).name: cause for name, cause in self.reader.missed.items()}
        return dict.fromkeys(frame.damaged, "is damaged") | missed

    def _refuse_damaged(self, frame: Frame) -> None:
        for name, cause in self._damage(frame).items():
            raise InputError(frame.title, f"cannot be read whole: {name}: {cause}")

    def _frame(self, layer: str, name: str) -> Frame:
        if (frame := self._find(layer, name)) is None:
            raise NoFrameError(f"the store has no {layer} for {name}")
        return frame

    def _find(self, layer: str, name: str) -> Frame | None:
        self.reader.missed.clear()
        frame, variable = self._frames.named(_subject(layer), name), LAYERS[layer].variable
        if frame and not self._derivations.offers(variable):
            raise NoFrameError("anomalies need a mean or a climatology: set chart.anomaly_against")
        return frame and self._derivations.added_to(frame, variable)


def _gzipped(reply: Any) -> bytes:
    """A large reply as JSON, gzipped here so that the service's own process need not do it."""
    return gzip.compress(json.dumps(reply, allow_nan=False, separators=(",", ":")).encode(), 4, mtime=0)


def _subject(layer: str) -> Subject:
    subject = LAYERS[layer].subject
    assert subject is not None
    return subject


def start_answering(volume: Volume, settings: Settings, _: Notify) -> Callable[..., Answer]:
    """Set up the page's process, and return the function that takes its requests."""
    os.nice(_NICENESS)
    return partial(answer, Answers(volume, settings.fronts, settings))


def answer(answers: Answers, method: str, arguments: tuple[Any, ...]) -> Answer:
    """What a method of `Answers` gives, in a form that can be sent to the service."""
    made = getattr(answers, method)(*arguments)
    body = made if isinstance(made, bytes) else json.dumps(made, allow_nan=False).encode()
    return Answer(body, {name: cause for name, cause, _ in answers.reader.problems.values()})
