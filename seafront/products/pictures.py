"""Save the maps of a product file."""

import gc
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory

from processors.geometry.footprint import Bounds
from processors.geometry.map_pixels import MAX_SIDE_PX
from seafront.settings.model import Settings
from storage.maps.products import Pictures
from storage.readers.file_source import open_source
from storage.readers.options import ReadOptions
from storage.readers.source import Source
from storage.volumes.atomic import replacing

Drawing = Callable[[Source, Bounds | None, int], Pictures]


def draw(drawing: Drawing, product: Path, stem: Path, settings: Settings) -> dict[str, Path]:
    """Save each map of a product's file as `<stem>-<name>.png`, and return the paths by name."""
    with open_source(product, drawing_options(settings)) as source:
        if not source.layout.moves:
            return draw_source(drawing, source, stem, settings)
        # A map shows the last time, and here that has positions of its own.
        with TemporaryDirectory(prefix="seafront-") as scratch:
            source.copy_step(source.steps - 1, last := Path(scratch, product.name))
            return draw(drawing, last, stem, settings)


def draw_source(
    drawing: Drawing, source: Source, stem: Path, settings: Settings, *, usual_side_px: int = MAX_SIDE_PX
) -> dict[str, Path]:
    """Do as `draw` does, for a product that was opened with the `drawing_options`."""
    paths = {}
    for name, canvas in drawing(source, settings.maps.bounds, settings.maps.max_side_px or usual_side_px):
        paths[name] = stem.with_name(f"{stem.name}-{name}.png")
        with replacing(paths[name]) as partial:
            canvas.save(partial)
    gc.collect()  # a figure is full of cycles
    return paths


def drawing_options(settings: Settings) -> ReadOptions:
    """How a product is read for its maps. The settings for inputs do not apply to it, but their limit does."""
    return ReadOptions(max_pixels=settings.read.max_pixels)
