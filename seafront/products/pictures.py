"""Save the maps of a product file."""

import gc
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory

from processors.features.front import Front
from processors.geometry.footprint import Bounds
from processors.geometry.map_pixels import MAX_SIDE_PX
from seafront.products.found_fronts import fronts_in
from seafront.settings.model import Settings
from storage.maps.products import NamedFronts, Pictures, Request
from storage.readers.file_source import open_source
from storage.readers.front_lines import read_fronts
from storage.readers.options import ReadOptions
from storage.readers.products.reader import ProductReader
from storage.readers.source import Source
from storage.volumes.atomic import replacing

Drawing = Callable[[Source, Request], Pictures]
StoredFronts = Callable[[], Sequence[Front]]


def draw(
    drawing: Drawing,
    product: Path,
    stem: Path,
    settings: Settings,
    lines: Path | None = None,
    named_fronts: NamedFronts = tuple,
) -> dict[str, Path]:
    """Save each map of a product's file as `<stem>-<name>.png`, and return the paths by name.

    `lines` is the GeoJSON of its fronts, if that was written.
    """
    stored = (lambda: read_fronts(lines.read_bytes(), str(lines))) if lines else None
    with ExitStack() as stack:
        source = stack.enter_context(open_source(product, drawing_options(settings)))
        if source.layout.moves:  # a map shows the last time, and here that has positions of its own
            stored = None
            last = Path(stack.enter_context(TemporaryDirectory(prefix="seafront-")), product.name)
            source.copy_step(source.steps - 1, last)
            source = stack.enter_context(open_source(last, drawing_options(settings)))
        return draw_source(drawing, source, stem, settings, stored_fronts=stored, named_fronts=named_fronts)


def draw_source(
    drawing: Drawing, source: Source, stem: Path, settings: Settings, *, usual_side_px: int = MAX_SIDE_PX,
    stored_fronts: StoredFronts | None = None, named_fronts: NamedFronts = tuple,
) -> dict[str, Path]:  # fmt: skip
    """Do as `draw` does, for a product that was opened with the `drawing_options`."""

    def fronts(product: ProductReader, bounds: Bounds) -> Sequence[Front]:
        if stored_fronts is None:
            return fronts_in(product, bounds, settings.fronts)
        # A file of several times has the fronts of each.
        last_s = source.origin(source.steps - 1).start.timestamp()
        return [front for front in stored_fronts() if source.steps == 1 or abs(front.time_s - last_s) < 1]

    paths, side_px = {}, settings.maps.max_side_px or usual_side_px
    for name, canvas in drawing(source, Request(settings.maps.bounds, side_px, settings.chart, fronts, named_fronts)):
        paths[name] = stem.with_name(f"{stem.name}-{name}.png")
        with replacing(paths[name]) as partial:
            canvas.save(partial)
    gc.collect()  # a figure is full of cycles
    return paths


def drawing_options(settings: Settings) -> ReadOptions:
    """How a product is read for its maps. The settings for inputs do not apply to it, but their limit does."""
    return ReadOptions(max_pixels=settings.read.max_pixels)
