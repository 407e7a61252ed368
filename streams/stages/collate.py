"""The collate stage, and the commands that close and refresh a window: bring a window up to date.

A window is rebuilt from all that the ledger holds, never added to. So the order of arrival cannot
matter, and the first event of a burst does the work of those behind it. Last night's granules are
among its inputs, so an event also brings the next night's window of the same tile up to date.
"""

from dataclasses import astuple, replace

import numpy as np

from processors.evidence import COMPOSITE_EVIDENCE, total_restorals
from processors.geometry.footprint import bounds_of_box
from processors.geometry.tiles import Patch, Tile
from processors.l3s.night import Night
from seafront.products.l3s import collate_tile
from seafront.products.l3u import cell_count
from storage.errors import SupersededError
from storage.store.catalog import Product
from storage.store.commands import CloseWindow, RefreshWindow
from storage.store.facts import L3sTileFacts
from storage.store.ledger import Ledger, WindowId
from storage.store.outbox import Message
from storage.store.overviews import write_overview
from storage.store.products import L3S, L3S_TILE, L3U, ProductId
from storage.store.tiled import L3sStore
from streams.events.announcements import announcement_in
from streams.stages.context import Context, Outcome
from streams.stages.stored_looks import looks_of
from streams.stages.window_inputs import WindowInputs, Witness
from streams.windows.state import Window, advanced, revised


def run(context: Context, message: Message) -> Outcome:
    announcement = announcement_in(message)
    assert announcement.tile is not None
    windows = [WindowId(Night.named(night), Tile.named(announcement.tile)) for night in announcement.nights]
    following = [window.shifted(1) for window in windows if context.settings.collate.judge_restorals]
    return Outcome.of_all([advance(context, each, message.id, close=False) for each in sorted({*windows, *following})])


def close(context: Context, command: CloseWindow) -> Outcome:
    return advance(context, command.window, command.id, close=True)


def refresh(context: Context, command: RefreshWindow) -> Outcome:
    # A tile whose Item is lost was final if its night has been filed.
    was_final = not context.catalog.get(L3S_TILE, command.window.name) and context.catalog.get(
        L3S, command.window.night.name
    )
    outcome = advance(context, command.window, command.id, close=bool(was_final), afresh=True)
    return replace(outcome, flags=[*outcome.flags, *command.flags])


def advance(context: Context, window: WindowId, event_id: str, *, close: bool, afresh: bool = False) -> Outcome:
    """Rebuild a window if its inputs have changed, or `afresh` in any case, and move it to its next state."""
    ledger, catalog = Ledger(context.volume), context.catalog
    inputs, before = WindowInputs.of(context, window), catalog.get(L3S_TILE, window.name)
    if ledger.is_sealed(window.night) or not (before or any(granule.inside for granule in inputs.contributions)):
        return Outcome(flags=[ledger.open_flag(window)] if close else [])
    was = Window(before.version, before.facts.state, before.facts.revision) if before else None
    # A redelivered event must not revise such a tile. A late granule of last night does: it flags it to close again.
    unchanged = before if before and not (close or afresh) and inputs.closed_by_an_earlier_release(before) else None
    now = advanced(was, unchanged.version if unchanged else inputs.version, close=close)
    afresh = afresh or bool(before and (before.facts.lacks or (close and not _is_intact(context, window, before))))
    # An unchanged window is announced again only to the event that made it, which may have died announcing.
    if before and now == was and not (close or afresh) and before.facts.event != event_id:
        return Outcome()

    if (now != was or afresh) and now.state != "provisional":
        _keep_for_next_night(context, window, afresh=afresh)
    product = before
    # A window that an earlier release left open has restorals that were never judged.
    if afresh or not product or product.version != now.inputs or (now != was and product.facts.restorals is None):
        ledger.flag_open(window)
        product = _rebuild(context, window, inputs, before, now, event_id)
    differs = bool(before and (product.assets, product.facts.lacks) != (before.assets, before.facts.lacks))
    if differs and now == was:
        now = revised(now)
    if is_new := now != was or differs:
        facts = product.facts.model_copy(update={"state": now.state, "revision": now.revision, "event": event_id})
        product = replace(product, version=now.inputs, facts=facts)
    if product is not before:
        _commit(context, window, product, before)
    flags = [] if unchanged or now.state == "provisional" else _settled(context, window, now)
    lost = [f"tile {window.name} lacks {granule}, whose cells are lost" for granule in product.facts.lacks or ()]
    return Outcome(made=[product], flags=flags, warnings=lost) if is_new else Outcome(found=[product], flags=flags)


def _is_intact(context: Context, window: WindowId, tile: Product[L3sTileFacts]) -> bool:
    return L3sStore(context.volume).measure(*window) == tile.assets["data"]


def _commit(
    context: Context, window: WindowId, product: Product[L3sTileFacts], before: Product[L3sTileFacts] | None
) -> None:
    """Mark a window done. A worker that stalled may have overwritten newer chunks, so it leaves the window open.

    Closing an open window compares its chunks with the catalog, and rebuilds them if they differ.
    """
    try:
        _check_unchanged(context, window, before)
        context.catalog.mark_done(product)
    finally:
        Ledger(context.volume).flag_open(window)


def _check_unchanged(context: Context, window: WindowId, before: Product[L3sTileFacts] | None) -> None:
    if context.catalog.get(L3S_TILE, window.name) != before:
        raise SupersededError(f"window {window.name} was updated by another worker")


def _keep_for_next_night(context: Context, window: WindowId, *, afresh: bool) -> None:
    """Store a closing window as evidence now, so that the next night neither waits nor finds its looks expired."""
    if context.settings.collate.judge_restorals and (witness := Witness.of(context, window)):
        witness.keep(context, afresh=afresh)


def _settled(context: Context, window: WindowId, now: Window) -> list[str]:
    ledger = Ledger(context.volume)
    ledger.flag_unfiled(window, now.revision)
    if WindowInputs.of(context, window).version == now.inputs:
        return [ledger.open_flag(window)]
    ledger.flag_open(window)  # more came meanwhile
    return []


def _rebuild(
    context: Context,
    window: WindowId,
    inputs: WindowInputs,
    before: Product[L3sTileFacts] | None,
    now: Window,
    event_id: str,
) -> Product[L3sTileFacts]:
    (night, tile), settings, contributions = window, context.settings, inputs.contributions
    granules = sorted({contribution.granule for contribution in contributions})
    looks, lacks = looks_of(context, window, contributions)
    last_night = inputs.last_night.composite(context) if inputs.last_night else None
    area = settings.area.box if settings.area else None
    made = collate_tile(tile, looks, night, night.reference_time, settings.collate, last_night=last_night, area=area)
    composite = made or Patch(tile.box, {})
    _check_unchanged(context, window, before)
    asset = L3sStore(context.volume).write(night, tile, composite, settings.provenance(granules, "collate"))
    write_overview(context.volume, night, tile, composite, asset.sha256)
    bounds = bounds_of_box(composite.box)
    merged, screened = (int(np.nansum(composite.layers.get(name, 0))) for name in ("sst_count", "screened_count"))
    return Product(
        kind=L3S_TILE,
        name=window.name,
        version=inputs.version,
        start=min((look.origin.start for look in looks), default=night.reference_time),
        end=max((look.origin.end for look in looks), default=night.reference_time),
        bbox=bounds.bbox,
        geometry=bounds.geometry(),
        assets={"data": asset},
        parents=tuple(ProductId(L3U, each) for each in sorted({each.granule for each in contributions if each.inside})),
        facts=L3sTileFacts(
            night=night.name,
            tile=tile.name,
            box=astuple(composite.box),
            granules=sorted({contribution.granule for contribution in contributions if contribution.inside}),
            last_night=inputs.last_night.window.night.name if inputs.last_night else None,
            restorals=total_restorals([made.restorals] if made else [], COMPOSITE_EVIDENCE),
            cells=cell_count(composite),
            looks_merged=merged,
            looks_screened=screened,
            state=now.state,
            revision=now.revision,
            event=event_id,
            lacks=lacks or None,
        ),
    )
