"""A frame's layer as a map tile, and the range of its values."""

import numpy as np

from processors.geometry.axes import Axes
from processors.geometry.footprint import Bounds
from storage.maps.layers import (
    HATCHED,
    RESTORED_COLOUR,
    Layer,
    Picture,
    blend,
    fade,
    hatching,
    rgba,
)
from storage.maps.web_tiles import SIDE, WebTile, blank, draw_lines
from storage.readers.products.reader import ERROR, FILLED, FRONTS
from streams.web.frames import Frame

LEAST_ZOOM_OF_FRONTS = 5

# Its period divides the tile's side, so that it runs on from tile to tile.
_HATCHING = hatching((SIDE, SIDE), 8)
_RANGE_SAMPLES, _RANGE_QUANTILES = (256, 256), (0.01, 0.99)


def draw_tile(frame: Frame, layer: Layer, tile: WebTile, limits: tuple[float, float]) -> Picture:
    """One tile of a layer. It is transparent with no value, hatched where inferred, and faded with a large error."""
    if layer.shows == FRONTS:
        products = frame.products if tile.zoom >= LEAST_ZOOM_OF_FRONTS else ()
        lines = [line for product in products for line in product.lines(tile.bounds)]
        lines = [line for line in lines if not (layer.measured_only and line.kind == "inferred")]
        return draw_lines(tile, lines) if lines else blank()
    pixels = Axes(tile.lat, tile.lon)
    values = layer.in_units(frame.read(layer.variable, pixels))
    if not layer.stops:
        picture, restored = blank(), values > 0
        picture[restored, :3], picture[restored, 3] = rgba(RESTORED_COLOUR)[:3], 95 + 160 * values[restored].clip(0, 1)
        return picture
    picture, companions = layer.coloured(values, *limits), frame.companions(layer.variable)
    if ERROR in companions:
        fade(picture, frame.read(ERROR, pixels))
    if FILLED in companions:
        blend(picture, (frame.read(FILLED, pixels) == 1) & _HATCHING, HATCHED)
    return picture


def range_within(frame: Frame, layer: Layer, view: Bounds) -> tuple[float, float] | None:
    """The range of nearly all the values in a view, or None if it has none."""
    if (bounds := frame.part_of(view)) is None:
        return None
    values = layer.in_units(frame.read(layer.variable, Axes.dividing(bounds, _RANGE_SAMPLES)))
    values = values[np.isfinite(values) & ((values > 0) | (not layer.logarithmic))]
    low, high = np.quantile(values, _RANGE_QUANTILES).tolist() if values.size else (None, None)
    return None if low is None or high is None else (low, high)
