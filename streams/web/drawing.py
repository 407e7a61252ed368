"""The values of a frame's layer, as a map tile, as a range for its colours, or at one point."""

from datetime import timedelta
from typing import Any

import numpy as np

from processors.arrays import Field
from processors.flags import DAY_FLAG, MICROWAVE_FLAG, NO_PRODUCER_MASK_FLAG, UNCONFIRMED_FLAG
from processors.geometry.footprint import Bounds
from processors.quality import FLAGS, QUALITY, RESTORED_FRACTION
from storage.maps.web_tiles import SIDE, Picture, WebTile, blank, draw_lines
from storage.store.overviews import GRADIENT, SECONDS
from streams.web.frames import Frame
from streams.web.layers import Layer
from streams.web.sheets import VALUE, Places, Sheet

LEAST_ZOOM_OF_FRONTS = 5
ZERO_CELSIUS_K = 273.15

_FILLED = "filled"
_VARIABLES = {"value": VALUE, "gradient": GRADIENT, "restored": RESTORED_FRACTION, "age": SECONDS}
_RESTORED_COLOUR = (255, 60, 220)
# Its period divides the tile's side, so that it runs on from tile to tile.
_HATCHING = np.add.outer(np.arange(SIDE), np.arange(SIDE)) % 8 < 2
_RANGE_SAMPLES, _RANGE_QUANTILES = 256, (0.01, 0.99)
_FLAG_WORDS = {
    DAY_FLAG: "by day",
    MICROWAVE_FLAG: "microwave",
    UNCONFIRMED_FLAG: "unconfirmed",
    NO_PRODUCER_MASK_FLAG: "passed only by Seafront's own mask",
}


def values_of(frame: Frame, layer: Layer, places: Places, *, variable: str | None = None) -> Field:
    """A layer's values in its own units, or those of another `variable` of the same sheets."""
    values, open_places = places.nothing(), np.ones((len(places.lat), len(places.lon)), bool)
    for sheet in frame.sheets:
        own = sheet.sample(variable, places) if variable else _in_units(sheet, frame, layer, places)
        if len(frame.sheets) == 1:
            return own
        taken = open_places & np.isfinite(sheet.sample(VALUE, places))
        values[taken], open_places = own[taken], open_places & ~taken
        if not open_places.any():
            break
    return values


def draw_tile(frame: Frame, layer: Layer, tile: WebTile, limits: tuple[float, float]) -> Picture:
    """One tile of a layer. It is transparent where there is no value."""
    if layer.shows == "fronts":
        sheets = frame.sheets if tile.zoom >= LEAST_ZOOM_OF_FRONTS else ()
        lines = [line for sheet in sheets for line in sheet.fronts(tile.bounds)]
        return draw_lines(tile, lines) if lines else blank()
    places = Places(tile.lat, tile.lon, tile.step)
    values = values_of(frame, layer, places)
    if layer.shows == "restored":
        picture, restored = blank(), values > 0
        picture[restored, :3], picture[restored, 3] = _RESTORED_COLOUR, 95 + 160 * values[restored].clip(0, 1)
        return picture
    picture = layer.coloured(values, *limits)
    if layer.subject == "filled":
        inferred = (values_of(frame, layer, places, variable=_FILLED) == 1) & np.isfinite(values)
        picture[inferred & _HATCHING, :3] //= 2
    return picture


def range_within(frame: Frame, layer: Layer, view: Bounds) -> tuple[float, float] | None:
    """The range of nearly all the values in a view, or None if it has none."""
    bounds = shown_part(frame, view)
    if bounds is None:
        return None
    shares, width, height = (np.arange(_RANGE_SAMPLES) + 0.5) / _RANGE_SAMPLES, *_size(bounds)
    places = Places(bounds.north - shares * height, bounds.west + shares * width, max(width, height) / _RANGE_SAMPLES)
    values = values_of(frame, layer, places)
    values = values[np.isfinite(values) & ((values > 0) | (not layer.logarithmic))]
    low, high = np.quantile(values, _RANGE_QUANTILES).tolist() if values.size else (None, None)
    return None if low is None or high is None else (low, high)


def shown_part(frame: Frame, view: Bounds) -> Bounds | None:
    """The part of a view that a frame covers, or None."""
    if (own := frame.bounds) is None:
        return None
    spans = [(max(view.west, own.west + turn), min(view.east, own.east + turn)) for turn in (-360, 0, 360)]
    spans, south, north = (
        [span for span in spans if span[0] < span[1]],
        max(view.south, own.south),
        min(view.north, own.north),
    )
    if not spans or south >= north:
        return None
    turn = 360 * (spans[0][0] >= 180)
    return Bounds(spans[0][0] - turn, south, spans[-1][1] - turn, north)


def point_in(frame: Frame, layer: Layer, lat: float, lon: float) -> dict[str, Any] | None:
    """What is known of the cell at a position, or None if it has no value."""
    names = [SECONDS, QUALITY, FLAGS, RESTORED_FRACTION, "sst_count"] if layer.subject == "sst" else []
    names += [_FILLED, "fill_error"] * (layer.subject == "filled") + [GRADIENT] * (layer.shows == "gradient")
    for sheet in frame.sheets:
        if value := sheet.at(lat, lon, [VALUE]):
            cell = {**value, **sheet.at(lat, lon, names)}
            inferred = cell.get(_FILLED) == 1
            seen = sheet.time + timedelta(seconds=round(cell.get(SECONDS, 0)))
            notes = [words for bit, words in _FLAG_WORDS.items() if int(cell.get(FLAGS, 0)) & bit]
            return {
                "value": round(cell[VALUE] - ZERO_CELSIUS_K * (layer.subject != "chlorophyll"), 4),
                "gradient": cell.get(GRADIENT),
                "seen": None if inferred else seen.isoformat(),
                "quality_level": int(cell[QUALITY]) if QUALITY in cell else None,
                "looks": int(cell["sst_count"]) if "sst_count" in cell else None,
                "inferred": inferred,
                "error": cell.get("fill_error") if inferred else None,
                "notes": ["restored"] * (cell.get(RESTORED_FRACTION, 0) > 0) + notes,
            }
    return None


def _in_units(sheet: Sheet, frame: Frame, layer: Layer, places: Places) -> Field:
    values = sheet.sample(_VARIABLES[layer.shows], places)
    if layer.shows == "age":
        return np.maximum(((frame.end - sheet.time).total_seconds() - values) / 3600, 0)
    return values - ZERO_CELSIUS_K if layer.shows == "value" and layer.subject != "chlorophyll" else values


def _size(bounds: Bounds) -> tuple[float, float]:
    return bounds.east - bounds.west, bounds.north - bounds.south
