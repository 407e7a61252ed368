"""The mask stage: take granules in. An SST swath is masked, and anything else is kept as it came."""

import time
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from processors.geometry.footprint import bounds_of, outline
from seafront.products.area import granules_over_area, over_area
from seafront.products.masked import mask_granule
from storage.errors import InputError
from storage.readers.file_source import FileSource, open_source, open_stored
from storage.store.catalog import STALE, Product, file_key, put_asset
from storage.store.facts import GranuleFacts, MaskedFacts
from storage.store.granules import GRANULE_KINDS, granule_named
from storage.store.ledger import digest
from storage.store.outbox import Message
from storage.store.products import FRONTS, L3U, MASKED, UNMASKED, ProductKind
from streams.events.arrivals import arrivals_in
from streams.events.messages import REPROCESS, RESTORE
from streams.stages.context import Context, Outcome
from streams.stages.daily_maps import keep_if_old, night_of
from streams.stages.decoded import handing_on
from streams.stages.intake import take_arrival
from streams.stages.versions import input_version, name_in_store, outcome_if_known, replaced_by
from streams.windows.clock import is_in_the_future

_VERSION = "seafront_product_version"


def run(context: Context, message: Message) -> Outcome:
    [arrival] = arrivals_in(message)
    if message.type in (REPROCESS, RESTORE):
        return _take_in_again(context, message, arrival.uri)

    def take(path: Path, name: str) -> Outcome:
        with open_source(path, context.settings.read, name=name) as whole:
            granules = granules_over_area(over_area(whole, context.settings), context.settings)
            return Outcome.of_all([_take_in(context, granule, message.arrived_s) for granule in granules])

    return take_arrival(context, arrival, message.arrived_s, take)


def _take_in(context: Context, source: FileSource, arrived_s: float) -> Outcome:
    kind = _kind_of(source)
    name, version = name_in_store(context, kind, source), source.version
    done = context.catalog.get(kind, name)
    # An earlier release, or a store with no area, may have kept a daily map without making a night of it.
    is_new_night = done and not done.facts.griddable and night_of(source, context.settings)
    if not is_new_night and (known := outcome_if_known(done, version, source.name, context.settings)):
        return known

    history = {"replaces": replaced_by(done, version) or None}
    product = _commit(context, source, name, version, arrived_s, history)
    warnings = []
    if done and input_version(done) not in (version, STALE):
        warnings.append(f"{source.name} replaces an earlier version of {name}, which came from {done.facts.source}")
    if is_in_the_future(product.start.timestamp(), time.time()):
        warnings.append(f"{source.name} is dated in the future; if that is wrong, do `seafront remove {name}`")
    return Outcome(made=[product], warnings=warnings)


def _take_in_again(context: Context, message: Message, key: str) -> Outcome:
    """Take a granule in from its own file in the store, which holds all that its input held."""
    name = Path(key).stem.removesuffix(MASKED.suffix)
    try:
        is_a_granule = key in (file_key(kind, name) for kind in GRANULE_KINDS)
    except ValueError:
        is_a_granule = False
    if not is_a_granule:
        raise InputError(key, "is not the file of a granule in the store")
    done = granule_named(context.catalog, name)
    if message.type == REPROCESS and done is None:
        raise InputError(name, "is not in this store's catalog")
    with open_stored(context.volume, key, context.settings.read) as source:
        if done is None:  # its Item was lost, but what was made from it has its version, and so has a masked file
            made = filter(None, (context.catalog.get(kind, name) for kind in (L3U, FRONTS)))
            own = source.attribute(_VERSION) if _kind_of(source) == MASKED else ""
            version = next((each.version for each in made if each.version != STALE), own or source.version)
            return Outcome(made=[_commit(context, source, name, version, message.arrived_s, {})])
        version = digest([input_version(done), message.id])
        if message.type == RESTORE or done.version == version:
            return Outcome(found=[done])
        history = {"source": done.facts.source, "input_version": input_version(done), "replaces": done.facts.replaces}
        return Outcome(made=[_commit(context, source, name, version, message.arrived_s, history)])


def _kind_of(source: FileSource) -> ProductKind[GranuleFacts]:
    return MASKED if source.quantity == "sst" and source.is_swath else UNMASKED


def _commit(
    context: Context, source: FileSource, name: str, version: str, arrived_s: float, history: dict[str, Any]
) -> Product[GranuleFacts]:
    """Mask or copy a granule into the store, and mark it done. `history` is the facts that tell where it came from."""
    with handing_on(context, source) as hand_on:
        product = _written(context, source, name, version, arrived_s, history)
        keep_if_old(context, product)
        context.catalog.mark_done(product)
        hand_on(product)
    return product


def _written(
    context: Context, source: FileSource, name: str, version: str, arrived_s: float, history: dict[str, Any]
) -> Product[GranuleFacts]:
    kind, origin, positions = _kind_of(source), source.origin(), source.positions(source.extent)
    with context.volume.scratch() as scratch:
        written = scratch / "granule.nc"
        masking = mask_granule(source, written, context.settings, {_VERSION: version})[1] if kind == MASKED else None
        if not masking:
            source.check()  # so that a bad file fails here, under its own name; the sender may then delete it
            source.save(written)
        asset = put_asset(context.volume, file_key(kind, name), written)

    bounds, night = bounds_of(*positions), night_of(source, context.settings)
    facts = GranuleFacts(
        quantity=source.quantity,
        source=source.name,
        simulated=origin.simulated,
        griddable=bool(night) or source.is_look,
        night=night.name if night else None,
        analysis=origin.analysis or None,
        notes=list(source.notes.values()) or None,
        arrived=datetime.fromtimestamp(arrived_s, UTC),
        settings=context.settings.shaping_products(),
    ).model_copy(update=history)
    return Product(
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
