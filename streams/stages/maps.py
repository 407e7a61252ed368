"""Draw a product's maps, after its event has gone out."""

from dataclasses import replace

from processors.geometry.footprint import Bounds
from storage.maps.products import filled_maps, front_maps, restoral_map, sst_map
from storage.store.catalog import Kind, day_of, put_asset
from storage.store.outbox import Message
from streams.jobs.pictures import Drawing, draw
from streams.stages.context import Context, Outcome

_DRAWINGS: dict[Kind, Drawing] = {"masked": restoral_map, "fronts": front_maps, "filled": filled_maps, "l3s": sst_map}


def run(context: Context, message: Message) -> Outcome:
    settings, volume = context.settings, context.volume
    parent, region = context.product_in(message), settings.maps.bounds
    name = f"{parent.name}-{parent.kind}"
    if (done := context.catalog.get("maps", name)) and done.version == parent.version:
        return Outcome(found=[done])
    if parent.bbox is None or (region and not region.intersects(Bounds.from_bbox(*parent.bbox))):
        return Outcome()

    with volume.scratch() as scratch, volume.local(parent.assets["data"].key) as path:
        pictures = draw(_DRAWINGS[parent.kind], path, scratch / name, settings)
        context.check_current(parent)
        assets = {
            title: put_asset(volume, f"maps/{day_of(name)}/{file.name}", file) for title, file in pictures.items()
        }
    product = replace(parent, kind="maps", name=name, assets=assets, facts={"from": parent.kind})
    context.catalog.mark_done(product)
    return Outcome(made=[product])
