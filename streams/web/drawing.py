"""A frame's layer as a map tile, and the range of its values."""

import numpy as np

from processors.geometry.axes import Axes
from processors.geometry.footprint import Bounds
from storage.maps.layers import Layer, Picture
from storage.maps.web_tiles import WebTile, blank, draw_linework, draw_values
from storage.readers.products.reader import FRONTS
from streams.web.frame import Frame

LEAST_ZOOM_OF_FRONTS = 5

_RANGE_SAMPLES, _RANGE_QUANTILES = (256, 256), (0.01, 0.99)


def draw_tile(frame: Frame, layer: Layer, tile: WebTile, limits: tuple[float, float]) -> Picture:
    """One tile of a layer, for other web maps. It is transparent where there is no value."""
    if layer.shows != FRONTS:
        return draw_values(frame.read, frame.companions(layer.variable), layer, tile, limits)
    if tile.zoom < LEAST_ZOOM_OF_FRONTS or not (fronts := frame.fronts(tile.bounds)):
        return blank()
    quantity = frame.products[0].quantity
    return draw_linework(tile, lambda lines: lines.fronts(fronts, quantity, with_inferred=not layer.measured_only))


def range_within(frame: Frame, layer: Layer, view: Bounds) -> tuple[float, float] | None:
    """The range of nearly all the values in a view, or None if it has none."""
    if (bounds := frame.part_of(view)) is None:
        return None
    values = layer.in_units(frame.read(layer.variable, Axes.dividing(bounds, _RANGE_SAMPLES)))
    values = values[np.isfinite(values) & ((values > 0) | (not layer.logarithmic))]
    low, high = np.quantile(values, _RANGE_QUANTILES).tolist() if values.size else (None, None)
    return None if low is None or high is None else (low, high)
