"""The maps of each product file. Each function returns its pictures by name, for the caller to save."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from processors.arrays import Field, as_field, keep_where
from processors.features.front import Front
from processors.geometry.axes import Axes
from processors.geometry.footprint import Bounds
from processors.geometry.map_pixels import around_data, grid_pixels, map_pixels
from processors.geometry.tiles import CONFIDENCE, SST
from processors.quality import LEAST_SHARE, RESTORED_FRACTION
from storage.maps.canvas import MapCanvas
from storage.maps.captions import caption
from storage.maps.contours import isotherms
from storage.maps.layers import GRADIENT_LAYERS, LAYERS, Layer
from storage.maps.linework import Linework
from storage.maps.options import ChartOptions
from storage.maps.style import LARGE_ERROR_K
from storage.readers.products.netcdf import reader_of
from storage.readers.products.reader import AGE, ERROR, FILLED, FRONTS, VALUE, ImageReader, ProductReader
from storage.readers.source import Source

Pictures = Iterator[tuple[str, MapCanvas]]
NamedFronts = Callable[[], Sequence[Mapping[str, Any]]]
"""Gives the GeoJSON features of the named fronts that go with a product."""
# On a whole granule the lines are too fine to see, and their picture would delay the others.
_MAX_PIXELS_WITH_LINES = 2_000_000
_SST = "Sea surface temperature"


@dataclass(frozen=True)
class Request:
    """What the pictures of a product are to show."""

    region: Bounds | None
    max_side_px: int
    options: ChartOptions
    fronts: Callable[[ProductReader, Bounds], Sequence[Front]]
    """Gives the product's fronts in a box. It is called only if they are drawn."""
    named_fronts: NamedFronts


def restoral_map(source: Source, request: Request) -> Pictures:
    """Draw a masked L2's clear and restored SST, and its confidence if it has one."""
    scene = source.scene(with_reference=False)
    assert scene.restored is not None
    pixels = map_pixels(scene, request.region, max_side_px=request.max_side_px)
    values, usable = pixels.paint(scene.values), pixels.paint(scene.usable) == 1
    images = {SST: keep_where(usable, values), RESTORED_FRACTION: pixels.paint(scene.restored)}
    if source.has(CONFIDENCE):
        images[CONFIDENCE] = pixels.paint(source.read(CONFIDENCE, source.extent))
    maps = _Maps(source, request, ImageReader(images, Axes.dividing(pixels.bounds, values.shape), scene.origin.start))
    title = f"{_SST}, with {np.count_nonzero(scene.restored):,} pixels restored"
    canvas = maps.draw(maps.fitted(LAYERS["sst"]), title, "restored")
    canvas.tint(np.isfinite(values) & ~usable & (pixels.paint(scene.land_or_ice) == 0), "#ffffff", "cloud")
    yield "restored", canvas
    if CONFIDENCE in images:
        yield "confidence", maps.draw(LAYERS["confidence"], "Clear-sky confidence")


def front_maps(source: Source, request: Request) -> Pictures:
    """Draw the field and the gradient of a fronts file's last time step, and its lines unless it is a large swath."""
    maps, quantity = _Maps(source, request), source.quantity
    subject = _SST if quantity == "sst" else "Chlorophyll"
    yield "field", maps.draw(LAYERS[quantity], subject)
    yield "magnitude", maps.draw(GRADIENT_LAYERS[quantity], f"{subject}: strength of the gradient")
    yield "direction", maps.draw(LAYERS["direction"], f"{subject}: direction of the gradient")
    is_large = source.is_swath and source.shape[0] * source.shape[1] > _MAX_PIXELS_WITH_LINES
    if source.has("singularity_exponent") or (source.has(FILLED) and not is_large):
        yield "lines", maps.draw(maps.fitted(LAYERS[quantity]), subject, "fronts", "isotherms")


def filled_maps(source: Source, request: Request) -> Pictures:
    """Draw a filled file's SST and its expected error."""
    maps = _Maps(source, request)
    layer = replace(LAYERS["filled"], title=LAYERS["sst"].title)
    yield "sst", maps.draw(maps.fitted(layer), f"{_SST}, filled under cloud", "isotherms")
    yield "error", maps.draw(LAYERS["error"], "Standard error of the filled cells")


def sst_map(source: Source, request: Request) -> Pictures:
    """Draw the SST of an L3U or L3S file, and the fronts of a composite that is small enough to show them."""
    maps = _Maps(source, request)
    with_fronts = maps.product.has(FRONTS) and np.prod(maps.pixels.shape) <= _MAX_PIXELS_WITH_LINES
    yield "sst", maps.draw(maps.fitted(LAYERS["sst"]), _SST, "isotherms", *["fronts"] * bool(with_fronts))


def latest_maps(source: Source, request: Request) -> Pictures:
    """Draw the latest view's estimate with its fronts and its error, and the measurements with their age."""
    maps = _Maps(source, request)
    estimate = maps.fitted(LAYERS["sst"])
    yield "sst", maps.draw(estimate, f"{_SST}: the latest estimate", "fronts", "isotherms")
    if maps.product.has(ERROR):
        yield "error", maps.draw(LAYERS["error"], "Standard error of the latest estimate")
    yield "measured", maps.draw(replace(estimate, measured_only=True), f"{_SST}: the newest measurements")
    days = max(1, -(-float(np.nanmax(maps.read(AGE), initial=0)) // 24))
    yield "age", maps.draw(replace(LAYERS["age"], limits=(0, 24 * days)), "Age of the newest measurements")


def image_map(
    stored: Field, bounds: Bounds, layer: Layer, title: str, subtitle: str, options: ChartOptions
) -> MapCanvas:
    """Draw an image that is no product, such as a mean. Of the overlays it can have only depths and isotherms."""
    canvas = MapCanvas(layer.in_units(stored), bounds, layer, title=title, subtitle=subtitle, options=options)
    if "isotherms" in options.overlays and layer.shows == VALUE:
        _add_isotherms(canvas.lines, {SST: stored}, options.units)
    return canvas


def _add_isotherms(lines: Linework, images: Mapping[str, Field], units: str) -> None:
    shown = ImageReader(images, Axes.dividing(lines.bounds, images[SST].shape), None)
    lines.contours(isotherms(shown.read, lines.bounds, lines.zoom, units, grid=shown.axes), "isotherm")


class _Maps:
    """Draws the layers of a product's last time step, all on the same pixels."""

    def __init__(self, source: Source, request: Request, product: ProductReader | None = None) -> None:
        region, max_side_px = request.region, request.max_side_px
        self.product, self._caption = product or reader_of(source, region, max_side_px), caption(source)
        self._request, self._options = request, request.options
        self.pixels = axes = self.product.axes
        if not source.is_swath:
            stride = -(-max(axes.shape) // max_side_px)
            thinned = Axes(axes.lat[::stride], axes.lon[::stride])
            region = region or around_data(thinned.lat, thinned.lon, self.product.read(VALUE, thinned))
            self.pixels = grid_pixels(axes, region, max_side_px=max_side_px)
        self._bounds = region or axes.bounds
        self._inferred = self.read(FILLED) == 1

    def read(self, name: str) -> Field:
        return self._values if name == VALUE else self.product.read(name, self.pixels)

    def fitted(self, layer: Layer) -> Layer:
        """A layer in the chosen units, with limits around the product's values."""
        layer = layer.in_degrees(self._options.units)
        return layer.fitted_to(layer.in_units(self.read(layer.variable)))

    def draw(self, layer: Layer, title: str, *usual_overlays: str) -> MapCanvas:
        """Draw a layer, marked where it is inferred or doubtful. Temperature and chlorophyll take the options."""
        options, layer = self._options, layer.in_degrees(self._options.units)
        if layer.shows == VALUE and options.range:
            layer = layer.between(*options.range)
        image, companions = layer.in_units(self.read(layer.variable)), self.product.companions(layer.variable)
        canvas = MapCanvas(image, self._bounds, layer, title=title, subtitle=self._caption, options=options)
        if FILLED in companions:
            canvas.mark("inferred", self._inferred)
        if ERROR in companions:
            error = LARGE_ERROR_K * (1.8 if options.units == "F" else 1)
            canvas.mark("doubtful", self.read(ERROR) > LARGE_ERROR_K, f"error over {error:g} °{options.units}")
        if layer.shows == VALUE:
            self._overlay(canvas, layer, options.overlays_or(*usual_overlays))
        return canvas

    def _overlay(self, canvas: MapCanvas, layer: Layer, overlays: set[str]) -> None:
        product, lines, units = self.product, canvas.lines, self._options.units
        if "restored" in overlays:
            canvas.mark("restored", self.read(RESTORED_FRACTION) >= LEAST_SHARE)
        # The fronts of a view are those of its estimate, so they would pass for measured.
        if "fronts" in overlays and not layer.measured_only:
            lines.fronts(self._fronts, product.quantity, units)
            lines.named_fronts(self._request.named_fronts())
        if "isotherms" in overlays and product.quantity == "sst":
            _add_isotherms(lines, {SST: self.read(layer.variable), FILLED: as_field(self._inferred)}, units)

    @cached_property
    def _values(self) -> Field:
        return self.product.read(VALUE, self.pixels)

    @cached_property
    def _fronts(self) -> Sequence[Front]:
        return self._request.fronts(self.product, self._bounds)
