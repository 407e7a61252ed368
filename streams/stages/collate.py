"""tiles.updated, and the clock: bring a window up to date, and close it.

A window is rebuilt from all that the ledger holds, never added to. So the order of arrival cannot
matter, and the first event of a burst does the work of those behind it.
"""

import json
from dataclasses import astuple, replace
from typing import Any

import numpy as np

from processors.geometry.footprint import bounds_of_box
from processors.geometry.tiles import Patch, Tile
from processors.l3s.night import Night
from storage.store.catalog import Product
from storage.store.ledger import Contribution, Ledger, WindowId, digest
from storage.store.outbox import Message
from storage.store.tiled import L3sStore, L3uStore
from streams.events import reference_in
from streams.jobs.collate import collate_tile
from streams.jobs.grid import cell_count
from streams.stages.contract import Context, Outcome, SupersededError
from streams.windows.state import Window, advanced


def run(context: Context, message: Message) -> Outcome:
    reference = reference_in(message)
    assert reference.tile is not None
    windows = [WindowId(Night.named(night), Tile.named(reference.tile)) for night in reference.nights]
    outcomes = [advance(context, window, message.id, close=False) for window in windows]
    return Outcome(
        made=[product for outcome in outcomes for product in outcome.made],
        found=[product for outcome in outcomes for product in outcome.found],
        flags=[flag for outcome in outcomes for flag in outcome.flags],
    )


def close(context: Context, message: Message) -> Outcome:
    request = json.loads(message.body)
    window = WindowId(Night.named(request["night"]), Tile.named(request["tile"]))
    return advance(context, window, message.id, close=True)


def advance(context: Context, window: WindowId, event_id: str, *, close: bool) -> Outcome:
    ledger, catalog = Ledger(context.volume), context.catalog
    contributions, before = ledger.contributions(window), catalog.get("l3s-tile", window.name)
    if ledger.is_sealed(window.night) or not (before or any(granule.inside for granule in contributions)):
        return Outcome(flags=[ledger.open_flag(window)] if close else [])
    was = Window(before.version, before.facts["state"], before.facts["revision"]) if before else None
    now = advanced(was, digest(contributions), close=close)
    # An unchanged window is announced again only to the event that made it, which may have died announcing.
    if before and now == was and not close and before.facts["event"] != event_id:
        return Outcome()

    product = before
    if product is None or product.version != now.inputs:
        ledger.flag_open(window)
        product = _rebuild(context, window, contributions, before)
    if now != was:
        facts = {**product.facts, "state": now.state, "revision": now.revision, "event": event_id}
        product = replace(product, version=now.inputs, facts=facts)
        catalog.mark_done(product)
    flags = [] if now.state == "provisional" else _settled(ledger, window, now)
    return Outcome(made=[product], flags=flags) if now != was else Outcome(found=[product], flags=flags)


def _settled(ledger: Ledger, window: WindowId, now: Window) -> list[str]:
    ledger.flag_unfiled(window, now.revision)
    if digest(ledger.contributions(window)) == now.inputs:
        return [ledger.open_flag(window)]
    ledger.flag_open(window)  # more came meanwhile
    return []


def _rebuild(context: Context, window: WindowId, contributions: list[Contribution], before: Product | None) -> Product:
    (night, tile), settings, store = window, context.settings, L3uStore(context.volume)
    granules = sorted({contribution.granule for contribution in contributions})
    box = tile.box.grown(settings.collate.halo_cells)
    looks = [store.look(granule, tile, box) for granule in granules]
    composite = collate_tile(tile, looks, night, night.reference_time, settings.collate) or Patch(tile.box, {})
    if context.catalog.get("l3s-tile", window.name) != before:
        raise SupersededError(f"window {window.name} was updated by another worker")
    asset = L3sStore(context.volume).write(night, tile, composite, settings.provenance(granules, "collate"))
    bounds = bounds_of_box(composite.box)
    return Product(
        kind="l3s-tile",
        name=window.name,
        version=digest(contributions),
        start=min((look.origin.start for look in looks), default=night.reference_time),
        end=max((look.origin.end for look in looks), default=night.reference_time),
        bbox=bounds.bbox,
        geometry=bounds.geometry(),
        assets={"data": asset},
        facts={
            "night": night.name,
            "tile": tile.name,
            "box": list(astuple(composite.box)),
            "granules": sorted({contribution.granule for contribution in contributions if contribution.inside}),
            **_statistics(composite),
        },
    )


def _statistics(composite: Patch) -> dict[str, Any]:
    merged, screened = (int(np.nansum(composite.layers.get(name, 0))) for name in ("sst_count", "screened_count"))
    return {"cells": cell_count(composite), "looks_merged": merged, "looks_screened": screened}
