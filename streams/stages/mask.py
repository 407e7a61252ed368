"""granules.arrived: take a granule in. SST swaths are masked; the rest are kept as they came."""

import shutil
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from processors.geometry.footprint import bounds_of, outline
from processors.l3u.gridding import box_of
from processors.scene import Grid
from storage.inputs.fetch import fetched
from storage.inputs.locations import without_secrets
from storage.readers.source import Source, open_source
from storage.store.catalog import Kind, Product, day_of, put_asset, sha256_of
from storage.store.outbox import Message
from streams.events.arrivals import arrivals_in
from streams.jobs.mask import mask_granule
from streams.stages.context import Context, Outcome


def run(context: Context, message: Message) -> Outcome:
    [arrival] = arrivals_in(message)
    location, options = context.roots.admit(arrival.uri), context.settings.read
    with (
        fetched(
            location, context.roots, size=arrival.size, checksum=arrival.checksum, max_bytes=options.max_file_bytes
        ) as path,
        open_source(path, options, name=without_secrets(arrival.uri)) as source,
    ):
        return _take_in(context, source, message.arrived_s)


def _take_in(context: Context, source: Source, arrived_s: float) -> Outcome:
    version = sha256_of(source.path)[:16]
    kind: Kind = "masked" if source.quantity == "sst" and source.frame.is_swath else "unmasked"
    name = source.granule_id
    if (done := context.catalog.get(kind, name)) and done.version == version:
        return Outcome(found=[done])

    with context.volume.scratch() as scratch:
        written = scratch / "granule.nc"
        if kind == "masked":
            facts = mask_granule(source, written, context.settings).facts | {"griddable": True}
        else:
            facts = _keep(source, written)
        key = f"l2/{day_of(name)}/{name}-masked.nc" if kind == "masked" else f"inputs/{day_of(name)}/{name}.nc"
        asset = put_asset(context.volume, key, written)

    origin, positions = source.origin(), source.positions(source.extent)
    bounds = bounds_of(*positions)
    product = Product(
        kind=kind,
        name=name,
        version=version,
        start=origin.start,
        end=source.origin(source.frame.steps - 1).end,
        bbox=bounds.bbox if bounds else None,
        geometry=outline(*positions),
        assets={"data": asset},
        platform=origin.platform,
        sensor=origin.sensor,
        facts={"quantity": source.quantity, "source": source.name, "simulated": origin.simulated, **facts}
        | {"arrived": datetime.fromtimestamp(arrived_s, UTC).isoformat(timespec="milliseconds")},
    )
    context.catalog.mark_done(product)
    return Outcome(made=[product])


def _keep(source: Source, copy: Path) -> dict[str, Any]:
    """Read it once, so that a bad file fails here, under its own name. The sender may then delete it."""
    # An analysis or a composite is no independent look at the sea.
    is_look = source.quantity == "sst" and source.origin().level in ("L3U", "L3C") and source.frame.steps == 1
    for step in range(source.frame.steps):
        for block in source.blocks(step):
            scene = source.scene(block.window)
            if is_look and isinstance(scene, Grid):
                box_of(scene)
    shutil.copyfile(source.path, copy)
    return {"griddable": is_look}
