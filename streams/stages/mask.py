"""The mask stage: take granules in. An SST swath is masked, and anything else is kept as it came."""

import shutil
from datetime import UTC, datetime
from pathlib import Path

from processors.geometry.footprint import bounds_of, outline
from storage.inputs.fetch import fetched
from storage.inputs.locations import without_secrets
from storage.readers.file_source import FileSource, open_source
from storage.readers.granules import granules_in
from storage.store.catalog import Product, asset_key, put_asset
from storage.store.facts import Facts, GranuleFacts, MaskedFacts
from storage.store.outbox import Message
from storage.store.products import MASKED, UNMASKED, ProductKind
from streams.events.arrivals import arrivals_in
from streams.jobs.mask import mask_granule
from streams.stages.context import Context, Outcome
from streams.stages.naming import name_in_store


def run(context: Context, message: Message) -> Outcome:
    [arrival] = arrivals_in(message)
    location, options = context.roots.admit(arrival.uri), context.settings.read
    with (
        fetched(
            location, context.roots, size=arrival.size, checksum=arrival.checksum, max_bytes=options.max_file_bytes
        ) as path,
        open_source(path, options, name=without_secrets(arrival.uri)) as source,
    ):
        outcomes = [_take_in(context, granule, message.arrived_s) for granule in granules_in(source)]
    return Outcome(
        made=[product for each in outcomes for product in each.made],
        found=[product for each in outcomes for product in each.found],
    )


def _take_in(context: Context, source: FileSource, arrived_s: float) -> Outcome:
    kind: ProductKind[Facts] = MASKED if source.quantity == "sst" and source.is_swath else UNMASKED
    name, version = name_in_store(context, kind, source), source.version
    if (done := context.catalog.get(kind, name)) and done.version == version:
        return Outcome(found=[done])

    with context.volume.scratch() as scratch:
        written = scratch / "granule.nc"
        masking = mask_granule(source, written, context.settings)[1] if kind == MASKED else None
        griddable = True if masking else _copy_if_readable(source, written)
        asset = put_asset(context.volume, asset_key(kind, f"{name}-masked.nc" if masking else f"{name}.nc"), written)

    origin, positions = source.origin(), source.positions(source.extent)
    bounds = bounds_of(*positions)
    facts = GranuleFacts(
        quantity=source.quantity,
        source=source.name,
        simulated=origin.simulated,
        griddable=griddable,
        arrived=datetime.fromtimestamp(arrived_s, UTC),
    )
    product = Product(
        kind=kind,
        name=name,
        version=version,
        start=origin.start,
        end=origin.end,
        bbox=bounds.bbox if bounds else None,
        geometry=outline(*positions),
        assets={"data": asset},
        platform=origin.platform,
        sensor=origin.sensor,
        facts=MaskedFacts(**dict(facts), **dict(masking)) if masking else facts,
    )
    context.catalog.mark_done(product)
    return Outcome(made=[product])


def _copy_if_readable(source: FileSource, copy: Path) -> bool:
    """Copy a granule that needs no mask, and return whether it can be gridded.

    It is read once, so that a bad file fails here, under its own name. The sender may then delete it.
    """
    source.check()
    shutil.copyfile(source.path, copy)
    return source.is_look
