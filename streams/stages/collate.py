"""tiles.updated, and the clock: bring a window up to date, and close it.

A window is rebuilt from all that the ledger holds, never added to. So the order of arrival cannot
matter, and the first event of a burst does the work of those behind it. Last night's granules are
among its inputs, so an event also brings the next night's window of the same tile up to date.
"""

import json
from dataclasses import astuple, replace
from typing import Any

import numpy as np

from processors.evidence import COMPOSITE_EVIDENCE, total_restorals
from processors.geometry.footprint import bounds_of_box
from processors.geometry.tiles import Patch, Tile
from processors.l3s.night import Night
from storage.store.catalog import Product
from storage.store.ledger import Ledger, WindowId
from storage.store.outbox import Message
from storage.store.tiled import L3sStore
from streams.events.messages import reference_in
from streams.jobs.collate import collate_tile
from streams.jobs.grid import cell_count
from streams.stages.context import Context, Outcome, SupersededError
from streams.stages.window_inputs import WindowInputs, Witness, looks_of
from streams.windows.state import Window, advanced


def run(context: Context, message: Message) -> Outcome:
    reference = reference_in(message)
    assert reference.tile is not None
    windows = [WindowId(Night.named(night), Tile.named(reference.tile)) for night in reference.nights]
    following = [window.shifted(1) for window in windows if context.settings.collate.judge_restorals]
    outcomes = [advance(context, window, message.id, close=False) for window in sorted({*windows, *following})]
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
    inputs, before = WindowInputs.of(context, window), catalog.get("l3s-tile", window.name)
    if ledger.is_sealed(window.night) or not (before or any(granule.inside for granule in inputs.contributions)):
        return Outcome(flags=[ledger.open_flag(window)] if close else [])
    was = Window(before.version, before.facts["state"], before.facts["revision"]) if before else None
    now = advanced(was, inputs.version, close=close)
    # An unchanged window is announced again only to the event that made it, which may have died announcing.
    if before and now == was and not close and before.facts["event"] != event_id:
        return Outcome()

    product = before
    # A window that an earlier release left open has restorals that were never judged.
    if product is None or product.version != now.inputs or (now != was and "restorals" not in product.facts):
        ledger.flag_open(window)
        product = _rebuild(context, window, inputs, before)
    if now != was:
        if now.state != "provisional":
            _keep_for_next_night(context, window)
        facts = {**product.facts, "state": now.state, "revision": now.revision, "event": event_id}
        product = replace(product, version=now.inputs, facts=facts)
        catalog.mark_done(product)
    flags = [] if now.state == "provisional" else _settled(context, window, now)
    return Outcome(made=[product], flags=flags) if now != was else Outcome(found=[product], flags=flags)


def _keep_for_next_night(context: Context, window: WindowId) -> None:
    """Done as the window closes, so that the next night neither waits for it nor finds the looks expired."""
    if context.settings.collate.judge_restorals and (witness := Witness.of(context, window)):
        witness.keep(context)


def _settled(context: Context, window: WindowId, now: Window) -> list[str]:
    ledger = Ledger(context.volume)
    ledger.flag_unfiled(window, now.revision)
    if WindowInputs.of(context, window).version == now.inputs:
        return [ledger.open_flag(window)]
    ledger.flag_open(window)  # more came meanwhile
    return []


def _rebuild(context: Context, window: WindowId, inputs: WindowInputs, before: Product | None) -> Product:
    (night, tile), settings, contributions = window, context.settings, inputs.contributions
    granules = sorted({contribution.granule for contribution in contributions})
    looks = looks_of(context, window, contributions)
    last_night = inputs.last_night.composite(context) if inputs.last_night else None
    made = collate_tile(tile, looks, night, night.reference_time, settings.collate, last_night=last_night)
    composite = made or Patch(tile.box, {})
    if context.catalog.get("l3s-tile", window.name) != before:
        raise SupersededError(f"window {window.name} was updated by another worker")
    asset = L3sStore(context.volume).write(night, tile, composite, settings.provenance(granules, "collate"))
    bounds = bounds_of_box(composite.box)
    return Product(
        kind="l3s-tile",
        name=window.name,
        version=inputs.version,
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
            "last_night": inputs.last_night.window.night.name if inputs.last_night else None,
            "restorals": total_restorals([made.restorals] if made else [], COMPOSITE_EVIDENCE),
            **_statistics(composite),
        },
    )


def _statistics(composite: Patch) -> dict[str, Any]:
    merged, screened = (int(np.nansum(composite.layers.get(name, 0))) for name in ("sst_count", "screened_count"))
    return {"cells": cell_count(composite), "looks_merged": merged, "looks_screened": screened}
