"""The maps of each product file. Each function returns its pictures by name, for the caller to save."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from processors.arrays import Field, keep_where
from processors.flags import UNCONFIRMED_FLAG, bits_of
from processors.geometry.axes import Axes
from processors.geometry.footprint import Bounds
from processors.geometry.map_pixels import MAX_SIDE_PX, around_data, grid_pixels, map_pixels
from processors.geometry.tiles import CONFIDENCE
from processors.instruments import OTHER
from processors.kernels.neighbourhood import dilate
from processors.quality import FLAGS
from storage.errors import one_line
from storage.maps.canvas import MapCanvas
from storage.maps.layers import GRADIENT_LAYERS, LAYERS, Layer
from storage.readers.products.netcdf import reader_of
from storage.readers.products.reader import AGE, ERROR, FILLED, FRONTS, VALUE
from storage.readers.source import Source

Pictures = Iterator[tuple[str, MapCanvas]]
# On a whole granule the lines are too fine to see, and their picture would delay the others.
_MAX_PIXELS_WITH_LINES = 2_000_000


def restoral_map(source: Source, region: Bounds | None, max_side_px: int = MAX_SIDE_PX) -> Pictures:
    """Draw a masked L2's clear and restored SST, and its confidence if it has one."""
    scene = source.scene(with_reference=False)
    assert scene.restored is not None
    pixels = map_pixels(scene, region, max_side_px=max_side_px)
    values, usable = pixels.paint(scene.values), pixels.paint(scene.usable) == 1
    celsius = keep_where(usable, LAYERS["sst"].in_units(values))
    title = f"Clear-sky SST, with {np.count_nonzero(scene.restored):,} pixels restored"
    canvas = MapCanvas(celsius, pixels.bounds, LAYERS["sst"].fitted_to(celsius), title=title, subtitle=caption(source))
    canvas.tint(np.isfinite(values) & ~usable & (pixels.paint(scene.land_or_ice) == 0), "#ffffff", "cloud")
    canvas.encircle(pixels.paint(scene.restored) > 0, "#0c0e12", "restored by the SST Pattern Test")
    yield "restored", canvas
    if source.has(CONFIDENCE):
        scores, title = pixels.paint(source.read(CONFIDENCE, source.extent)), "Clear-sky confidence"
        yield (
            "confidence",
            MapCanvas(scores, pixels.bounds, LAYERS["confidence"], title=title, subtitle=caption(source)),
        )


def front_maps(source: Source, region: Bounds | None, max_side_px: int = MAX_SIDE_PX) -> Pictures:
    """Draw the field and the gradient of a fronts file's last time step, and its lines unless it is a large swath."""
    maps, quantity = _Maps(source, region, max_side_px), source.quantity
    subject = "SST" if quantity == "sst" else "Chlorophyll"
    yield "field", maps.draw(LAYERS[quantity], subject)
    yield "magnitude", maps.draw(GRADIENT_LAYERS[quantity], f"{subject} fronts: gradient magnitude")
    yield "direction", maps.draw(LAYERS["direction"], f"{subject} fronts: gradient direction")
    is_large = source.is_swath and source.shape[0] * source.shape[1] > _MAX_PIXELS_WITH_LINES
    if source.has("singularity_exponent") or (source.has(FILLED) and not is_large):
        yield "lines", maps.draw(LAYERS[quantity], f"{subject} fronts", fitted=True, with_fronts=True)


def filled_maps(source: Source, region: Bounds | None, max_side_px: int = MAX_SIDE_PX) -> Pictures:
    """Draw a filled file's SST and its expected error."""
    maps = _Maps(source, region, max_side_px)
    yield "sst", maps.draw(LAYERS["filled"], "SST, filled under cloud", fitted=True)
    yield "error", maps.draw(LAYERS["error"], "Standard error of the filled cells")


def sst_map(source: Source, region: Bounds | None, max_side_px: int = MAX_SIDE_PX) -> Pictures:
    """Draw the SST of an L3U or L3S file."""
    title = "Composite SST (L3S)" if source.origin().level == "L3S" else "Gridded SST (L3U)"
    yield "sst", _Maps(source, region, max_side_px).draw(LAYERS["sst"], title, fitted=True)


def latest_maps(source: Source, region: Bounds | None, max_side_px: int = MAX_SIDE_PX) -> Pictures:
    """Draw the latest view's estimate with its fronts and its error, and the measurements with their age."""
    maps = _Maps(source, region, max_side_px)
    estimate = LAYERS["sst"].fitted_to(LAYERS["sst"].in_units(maps.read(VALUE)))
    yield "sst", maps.draw(estimate, "The latest view: estimated SST and its fronts", with_fronts=True)
    if maps.product.has(ERROR):
        yield "error", maps.draw(LAYERS["error"], "The latest view: standard error of the estimate")
    yield "measured", maps.draw(replace(LAYERS["measured"], limits=estimate.limits), "The latest view: measured SST")
    days = max(1, -(-float(np.nanmax(maps.read(AGE), initial=0)) // 24))
    yield "age", maps.draw(replace(LAYERS["age"], limits=(0, 24 * days)), "The latest view: age of the measurements")


def caption(source: Source) -> str:
    """A map's subtitle: who saw it, when, and whether it is simulated."""
    origin, night, at = source.origin(source.steps - 1), source.attribute("night"), source.attribute("at")
    seen_by = [source.attribute("platform")] if origin.level == "L3S" or night else [origin.platform, origin.sensor]
    time = at[:16].replace("T", " ") or f"{origin.start:%Y-%m-%d %H:%M}"
    parts = (
        " ".join(name for name in seen_by if name != OTHER),
        f"night of {night}" if night else f"{time} UTC",
        "ANALYSIS, not observed" if origin.analysis else "",
        "SIMULATED" if origin.simulated else "",
    )
    return "  ·  ".join(one_line(part, 60) for part in parts if part)


class _Maps:
    """Draws the layers of a product's last time step, all on the same pixels."""

    def __init__(self, source: Source, region: Bounds | None, max_side_px: int) -> None:
        self.product, self._caption = reader_of(source, region, max_side_px), caption(source)
        self._pixels = axes = self.product.axes
        if not source.is_swath:
            stride = -(-max(axes.shape) // max_side_px)
            thinned = Axes(axes.lat[::stride], axes.lon[::stride])
            region = region or around_data(thinned.lat, thinned.lon, self.product.read(VALUE, thinned))
            self._pixels = grid_pixels(axes, region, max_side_px=max_side_px)
        self._bounds = region or axes.bounds
        self._inferred = self.read(FILLED) == 1

    def read(self, name: str) -> Field:
        return self.product.read(name, self._pixels)

    def draw(self, layer: Layer, title: str, *, fitted: bool = False, with_fronts: bool = False) -> MapCanvas:
        """Draw a layer, with what is inferred hatched and what has a large error faded."""
        image, companions = layer.in_units(self.read(layer.variable)), self.product.companions(layer.variable)
        layer = layer.fitted_to(image) if fitted else layer
        canvas = MapCanvas(image, self._bounds, layer, title=title, subtitle=self._caption)
        if ERROR in companions:
            canvas.fade(self.read(ERROR))
        if FILLED in companions and self._inferred.any():
            canvas.hatch(self._inferred, "inferred, not measured")
        if with_fronts:
            unconfirmed = self.read("unconfirmed") == 1
            if not self.product.has("unconfirmed"):
                unconfirmed = dilate(bits_of(self.read(FLAGS)) & UNCONFIRMED_FLAG != 0, 1)
            canvas.draw_fronts(self.read(FRONTS) == 1, self._inferred, unconfirmed)
        return canvas
