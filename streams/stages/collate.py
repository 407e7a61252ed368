"""The collate stage, and the commands that close and refresh a window: bring a window up to date.

A window is rebuilt from all that the ledger holds, never added to. So the order of arrival cannot
matter, and the first event of a burst does the work of those behind it. Last night's granules are
among its inputs, so an event also brings the next night's window of the same tile up to date.
"""

import time
from dataclasses import astuple, replace

import numpy as np

from processors.evidence import COMPOSITE_EVIDENCE, total_restorals
from processors.geometry.footprint import bounds_of_box
from processors.geometry.tiles import Patch, Tile
from processors.l3s.night import Night
from seafront.products.l3s import without_halo
from seafront.products.l3u import cell_count
from storage.errors import SupersededError
from storage.store.catalog import Product
from storage.store.commands import CloseWindow, RefreshWindow
from storage.store.facts import L3sTileFacts
from storage.store.integrity import flaw_in
from storage.store.ledger import Ledger, WindowId
from storage.store.outbox import Message
from storage.store.overviews import write_overview
from storage.store.products import L3S, L3S_TILE, L3U, ProductId
from storage.store.tiled import L3sStore
from streams.events.announcements import announcement_in
from streams.stages.context import Context, Outcome
from streams.stages.window_inputs import WindowInputs
from streams.windows.plan import Inputs, Plan, Stored, Trigger, Window, plan_window
from streams.windows.timing import night_end_s

_Tile = Product[L3sTileFacts]


def run(context: Context, message: Message) -> Outcome:
    announcement = announcement_in(message)
    assert announcement.tile is not None
    windows = [WindowId(Night.named(night), Tile.named(announcement.tile)) for night in announcement.nights]
    following = [window.shifted(1) for window in windows if context.settings.collate.judge_restorals]
    return Outcome.of_all([advance(context, each, Trigger(message.id)) for each in sorted({*windows, *following})])


def close(context: Context, command: CloseWindow) -> Outcome:
    return advance(context, command.window, Trigger(command.id, close=True))


def refresh(context: Context, command: RefreshWindow) -> Outcome:
    window, catalog = command.window, context.catalog
    # A tile whose Item is lost was final if its night has been filed.
    was_final = not catalog.get(L3S_TILE, window.name) and bool(catalog.get(L3S, window.night.name))
    outcome = advance(context, window, Trigger(command.id, close=was_final, refresh=True))
    return replace(outcome, flags=[*outcome.flags, *command.flags])


def advance(context: Context, window: WindowId, trigger: Trigger) -> Outcome:
    """Bring a window up to date: read its state, plan the work, and carry the plan out."""
    inputs, before = WindowInputs(context, window), context.catalog.get(L3S_TILE, window.name)
    ledger = Ledger(context.volume)
    if inputs.has_only_maps and ledger.is_open(window) and night_end_s(window, None) < time.time():
        trigger = replace(trigger, close=True)  # an archive's last night has no later granule to close it
    stored = _stored(context, before, inputs, check_cells=trigger.close) if before else None
    is_sealed = ledger.is_sealed(window.night)
    plan = plan_window(stored, Inputs(inputs.version, bool(inputs.granules), is_sealed), trigger)
    if plan is None:
        return Outcome(flags=[Ledger.open_flag(window)] if trigger.close else [])

    tile = _collate(context, inputs, before, plan, trigger) if plan.collate else before
    assert tile is not None
    if plan.becomes.is_closed:
        inputs.keep_witness(replace=plan.repair)
    is_new = stored is None or plan.becomes != stored.window
    if is_new:
        tile = _in_state(tile, plan.becomes, trigger)
    elif is_new := bool(before and (tile.assets, tile.facts.lacks) != (before.assets, before.facts.lacks)):
        tile = _in_state(tile, plan.becomes.changed(), trigger)  # a repair gave other cells
    if tile is not before:
        _commit(context, window, tile, before)

    flags = _settle(context, inputs, tile.facts.revision) if plan.becomes.is_closed else []
    lost = [f"tile {window.name} lacks {granule}, whose cells are lost" for granule in tile.facts.lacks or ()]
    return Outcome(made=[tile], flags=flags, warnings=lost) if is_new else Outcome(found=[tile], flags=flags)


def _stored(context: Context, tile: _Tile, inputs: WindowInputs, *, check_cells: bool) -> Stored:
    window = Window(inputs.version_of(tile), tile.facts.state, tile.facts.revision)
    is_unsound = tile.facts.lacks or (check_cells and flaw_in(context.volume, tile))
    return Stored(window, tile.facts.event, is_sound=not is_unsound)


def _in_state(tile: _Tile, window: Window, trigger: Trigger) -> _Tile:
    facts = tile.facts.model_copy(update={"state": window.state, "revision": window.revision, "event": trigger.id})
    return replace(tile, version=window.version, facts=facts)


def _commit(context: Context, window: WindowId, tile: _Tile, before: _Tile | None) -> None:
    """Mark a window done, and flag it as open even if that fails.

    A worker that stalled may have overwritten newer chunks. Closing the window finds that, and rebuilds them.
    """
    try:
        _check_unchanged(context, window, before)
        context.catalog.mark_done(tile)
    finally:
        Ledger(context.volume).flag_open(window)


def _check_unchanged(context: Context, window: WindowId, before: _Tile | None) -> None:
    if context.catalog.get(L3S_TILE, window.name) != before:
        raise SupersededError(f"window {window.name} was updated by another worker")


def _settle(context: Context, inputs: WindowInputs, revision: int) -> list[str]:
    """Flag a closed window for filing. Returns its open flag, to be lowered, unless more granules came meanwhile."""
    ledger, window = Ledger(context.volume), inputs.window
    ledger.flag_unfiled(window, revision)
    if WindowInputs(context, window).version == inputs.version:
        return [ledger.open_flag(window)]
    ledger.flag_open(window)
    return []


def _collate(context: Context, inputs: WindowInputs, before: _Tile | None, plan: Plan, trigger: Trigger) -> _Tile:
    """Merge a window's looks and write its cells. Returns its record, which is not yet marked done."""
    (night, tile), settings = inputs.window, context.settings
    Ledger(context.volume).flag_open(inputs.window)
    looks, lacks = inputs.looks
    made = without_halo(inputs.composite(), tile, settings.area.box if settings.area else None)
    composite = made or Patch(tile.box, {})
    if made and made.layers and inputs.is_analysis:  # no look went into it
        composite = Patch(made.box, {**made.layers, "sst_count": made.layers["sst_count"] * 0})
    _check_unchanged(context, inputs.window, before)
    provenance = settings.provenance(sorted({each.granule for each in inputs.contributions}), "collate")
    asset = L3sStore(context.volume).write(night, tile, composite, provenance, analysis=inputs.is_analysis)
    write_overview(context.volume, night, tile, composite, asset.sha256)
    if inputs.is_own_witness:  # so closing need not collate again
        inputs.keep_witness(replace=plan.repair)

    bounds = bounds_of_box(composite.box)
    merged, screened = (int(np.nansum(composite.layers.get(name, 0))) for name in ("sst_count", "screened_count"))
    return Product(
        kind=L3S_TILE,
        name=inputs.window.name,
        version=inputs.version,
        start=min((look.origin.start for look in looks), default=night.reference_time),
        end=max((look.origin.end for look in looks), default=night.reference_time),
        bbox=bounds.bbox,
        geometry=bounds.geometry(),
        assets={"data": asset},
        parents=tuple(ProductId(L3U, granule) for granule in inputs.granules),
        facts=L3sTileFacts(
            night=night.name,
            tile=tile.name,
            box=astuple(composite.box),
            granules=inputs.granules,
            daily_maps=sorted({look.origin.daily_map.file for look in looks if look.origin.daily_map}) or None,
            analysis=inputs.is_analysis or None,
            last_night=inputs.last_night.window.night.name if inputs.last_night else None,
            restorals=total_restorals([made.restorals] if made else [], COMPOSITE_EVIDENCE),
            cells=cell_count(composite),
            looks_merged=merged,
            looks_screened=screened,
            state=plan.becomes.state,
            revision=plan.becomes.revision,
            event=trigger.id,
            lacks=lacks or None,
        ),
    )
