"""The maps stage: draw a product's maps, after its event has gone out."""

import pkgutil
from functools import partial

from processors.geometry.footprint import Bounds
from seafront.products.pictures import draw_source, drawing_options
from seafront.queries.latest import named_fronts_of_view
from storage.readers.front_lines import read_fronts
from storage.readers.handover import handed_to
from storage.store.catalog import asset_key, put_asset
from storage.store.facts import DerivedFacts
from storage.store.outbox import Message
from storage.store.products import LATEST, MAPS
from streams.stages.context import Context, Outcome

# Half the resolution of a whole VIIRS granule, and so a quarter of the time and the bytes.
_SIDE_PX = 2750


def run(context: Context, message: Message) -> Outcome:
    settings, volume = context.settings, context.volume
    parent, region = context.product_in(message), settings.maps.bounds
    name = MAPS.name_after(parent.id)
    if (done := context.catalog.get(MAPS, name)) and done.version == parent.version:
        return Outcome(found=[done])
    if parent.bbox is None or (region and not region.intersects(Bounds.from_bbox(*parent.bbox))):
        with handed_to("maps", parent.assets["data"].sha256):  # frees what was left for this stage
            return Outcome()

    assert parent.kind.drawing is not None
    with volume.scratch() as scratch, context.opened(parent, drawing_options(settings), stage="maps") as source:
        drawing = pkgutil.resolve_name(parent.kind.drawing)
        lines = parent.assets.get("lines")
        stored = (lambda: read_fronts(volume.read(lines.key), volume.uri(lines.key))) if lines else None
        named = partial(named_fronts_of_view, volume, parent.end, settings) if parent.kind is LATEST else tuple
        pictures = draw_source(
            drawing, source, scratch / name, settings, usual_side_px=_SIDE_PX, stored_fronts=stored, named_fronts=named
        )
        context.check_current(parent)
        assets = {title: put_asset(volume, asset_key(MAPS, file.name), file) for title, file in pictures.items()}
    product = parent.derive(MAPS, DerivedFacts(made_from=parent.kind.name), assets)
    context.catalog.mark_done(product)
    return Outcome(made=[product])
