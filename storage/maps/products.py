"""The maps of each product file. Each function returns its pictures by name, for the caller to save."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain

import numpy as np

from processors.arrays import Field, keep_where
from processors.geometry.footprint import Bounds
from processors.geometry.tiles import CONFIDENCE
from processors.instruments import OTHER
from processors.scene import Scene
from storage.errors import one_line
from storage.maps import scales
from storage.maps.ages import age_scale
from storage.maps.canvas import MapCanvas
from storage.maps.raster import MAX_SIDE_PX, raster_of
from storage.readers.source import Source

Pictures = Iterator[tuple[str, MapCanvas]]
_ZERO_CELSIUS_K = 273.15
_FILLED = "filled under cloud"


def restoral_map(source: Source, region: Bounds | None, max_side_px: int = MAX_SIDE_PX) -> Pictures:
    """Draw a masked L2's clear and restored SST, and its confidence if it has one."""
    scene = source.scene(with_reference=False)
    assert scene.restored is not None
    raster = raster_of(scene, region, max_side_px=max_side_px)
    values, usable = raster.paint(scene.values), raster.paint(scene.usable) == 1
    celsius = keep_where(usable, values - _ZERO_CELSIUS_K)
    title = f"Clear-sky SST, with {np.count_nonzero(scene.restored):,} pixels restored"
    canvas = MapCanvas(celsius, raster.bounds, scales.fitted_sst_scale(celsius), title=title, subtitle=caption(source))
    canvas.tint(np.isfinite(values) & ~usable & (raster.paint(scene.land_or_ice) == 0), "white", "cloud")
    canvas.encircle(raster.paint(scene.restored), "#00d5c0", "restored by the SST Pattern Test")
    yield "restored", canvas
    if source.has(CONFIDENCE):
        scores = raster.paint(source.read(CONFIDENCE, source.extent))
        title = "Clear-sky confidence"
        yield "confidence", MapCanvas(scores, raster.bounds, scales.CONFIDENCE, title=title, subtitle=caption(source))


def front_maps(source: Source, region: Bounds | None, max_side_px: int = MAX_SIDE_PX) -> Pictures:
    """Draw the field, gradient and lines of a fronts file's last time step."""
    has_lines = source.has("filled") or source.has("singularity_exponent")
    names = ["grad_mag", "grad_dir", *["front_line"] * has_lines, *["filled"] * source.has("filled")]
    scene, (magnitude, direction, *flags) = _overview(source, *names)
    raster, quantity = raster_of(scene, region, max_side_px=max_side_px), scene.quantity
    subject = "SST" if quantity == "sst" else "Chlorophyll"
    field = raster.paint(scene.values) - (_ZERO_CELSIUS_K if quantity == "sst" else 0)
    filled = flags[1] == 1 if source.has("filled") else np.zeros(magnitude.shape, bool)
    for name, image, scale, title in (
        ("field", field, scales.FIELD[quantity], subject),
        ("magnitude", raster.paint(magnitude), scales.MAGNITUDE[quantity], f"{subject} fronts: gradient magnitude"),
        ("direction", raster.paint(direction), scales.DIRECTION, f"{subject} fronts: gradient direction"),
    ):
        canvas = MapCanvas(image, raster.bounds, scale, title=title, subtitle=caption(source))
        if filled.any():
            canvas.hatch(raster.paint(filled), _FILLED)
        yield name, canvas
    if has_lines:
        image, lines = field, flags[0]
        scale = scales.fitted_sst_scale(image) if quantity == "sst" else scales.FIELD[quantity]
        # Pale, so that the lines stand out on any water.
        scale = replace(scale, colours=scales.PALE)
        title = f"{subject} fronts" + (", seen and inferred" if filled.any() else "")
        canvas = MapCanvas(image, raster.bounds, scale, title=title, subtitle=caption(source))
        if filled.any():
            canvas.tint(raster.paint(filled), "#ffffffa0", f"pale: {_FILLED}")
            canvas.tint(raster.paint((lines == 1) & filled), "#e6007e", "front inferred")
        canvas.tint(raster.paint((lines == 1) & ~filled), "black", "front seen")
        yield "lines", canvas


def filled_maps(source: Source, region: Bounds | None, max_side_px: int = MAX_SIDE_PX) -> Pictures:
    """Draw a filled file's SST and its expected error."""
    scene, (filled, error_k) = _overview(source, "filled", "fill_error")
    raster = raster_of(scene, region, max_side_px=max_side_px)
    celsius = raster.paint(scene.values - _ZERO_CELSIUS_K)
    title = f"SST, with {np.count_nonzero(filled == 1):,} cells filled"
    canvas = MapCanvas(celsius, raster.bounds, scales.fitted_sst_scale(celsius), title=title, subtitle=caption(source))
    canvas.hatch(raster.paint(filled), _FILLED)
    yield "sst", canvas
    title = "Expected error of the filled cells"
    yield "error", MapCanvas(raster.paint(error_k), raster.bounds, scales.ERROR, title=title, subtitle=caption(source))


def sst_map(source: Source, region: Bounds | None, max_side_px: int = MAX_SIDE_PX) -> Pictures:
    """Draw the SST of an L3U or L3S file."""
    scene, _ = _overview(source)
    raster = raster_of(scene, region, max_side_px=max_side_px)
    celsius = raster.paint(scene.values - _ZERO_CELSIUS_K)
    title = "Composite SST (L3S)" if scene.origin.level == "L3S" else "Gridded SST (L3U)"
    yield (
        "sst",
        MapCanvas(celsius, raster.bounds, scales.fitted_sst_scale(celsius), title=title, subtitle=caption(source)),
    )


def latest_maps(source: Source, region: Bounds | None, max_side_px: int = MAX_SIDE_PX) -> Pictures:
    """Draw the latest clear view's SST with its fronts, and the age of each cell."""
    scene, (lines, age_h) = _overview(source, "sst_front_position", "age")
    raster = raster_of(scene, region, max_side_px=max_side_px)
    celsius = raster.paint(scene.values - _ZERO_CELSIUS_K)
    scale = replace(scales.fitted_sst_scale(celsius), colours=scales.PALE)
    canvas = MapCanvas(celsius, raster.bounds, scale, title="The latest clear view", subtitle=caption(source))
    canvas.tint(raster.paint(lines == 1), "black", "front")
    yield "sst", canvas
    scale, title = age_scale(float(np.nanmax(age_h, initial=0))), "Age of the latest clear view"
    yield "age", MapCanvas(raster.paint(age_h), raster.bounds, scale, title=title, subtitle=caption(source))


def caption(source: Source) -> str:
    """A map's subtitle: who saw it, when, and whether it is simulated."""
    origin, night = source.origin(source.steps - 1), source.attribute("night")
    seen_by = [source.attribute("platform")] if origin.level == "L3S" or night else [origin.platform, origin.sensor]
    parts = (
        " ".join(name for name in seen_by if name != OTHER),
        f"night of {night}" if night else f"{origin.start:%Y-%m-%d %H:%M} UTC",
        "SIMULATED" if origin.simulated else "",
    )
    return "  ·  ".join(one_line(part, 60) for part in parts if part)


def _overview(source: Source, *names: str) -> tuple[Scene, list[Field]]:
    """The scene and some more variables; a grid too large for any picture is thinned as it is read."""
    step = source.steps - 1
    if source.is_swath and len(blocks := list(source.blocks(step))) == 1:
        cutout = blocks[0].cutout
        return source.scene(cutout, with_reference=False), [source.read(name, cutout) for name in names]
    lat, lon = source.positions(source.extent)
    stride = 1 if source.is_swath else -(-max(len(lat), len(lon)) // MAX_SIDE_PX)
    shape = lat.shape if source.is_swath else (len(lat[::stride]), len(lon[::stride]))
    field, *others = np.full((1 + len(names), *shape), np.nan, np.float32)
    for block in source.blocks(step):
        scene = source.scene(block.cutout, with_reference=False)
        starts = [place.start or 0 for place in block.place]
        picked = tuple(slice(-start % stride, None, stride) for start in starts)
        layers = chain([scene.values], (source.read(name, block.cutout) for name in names))
        for whole, layer in zip((field, *others), layers, strict=True):
            top, left = (-(-start // stride) for start in starts)
            part = layer[picked]
            whole[top : top + part.shape[0], left : left + part.shape[1]] = part
    if not source.is_swath:
        lat, lon = lat[::stride], lon[::stride]
    return replace(scene, values=field, lat=lat, lon=lon, clear=None, land_or_ice=np.zeros(shape, bool)), others
