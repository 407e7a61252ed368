"""The grid stage: put a granule in the L3U store, and enter it in the windows that it reaches."""

import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import PurePosixPath

from processors.geometry.tiles import TILE_COLUMNS, Patch, Tile
from processors.l3s.looks import Look
from processors.l3s.night import Night, days_ahead
from processors.scene import DailyMap, Origin
from seafront.products.l3u import cell_count, gridded_patches
from seafront.settings.model import Settings
from storage.maps.coastlines import land_in
from storage.readers.source import Source
from storage.store.catalog import STALE, AnyProduct, Product
from storage.store.facts import GranuleFacts, L3uFacts
from storage.store.granules import windows_of
from storage.store.ledger import Contribution, Ledger, WindowId
from storage.store.outbox import Message
from storage.store.products import L3S, L3S_TILE, L3U
from storage.store.tiled import L3uStore
from streams.stages.context import Context, Outcome
from streams.windows.clock import FeedClock


def run(context: Context, message: Message) -> Outcome:
    parent = context.product_in(message)
    if (done := context.catalog.get(L3U, parent.name)) and done.version == parent.version:
        return Outcome(found=[done])
    gridded = grid_granule(context, parent)
    nights = sorted({window.night for window in windows_of(gridded)})
    return Outcome(made=[gridded], warnings=[said for night in nights for said in _analyses_left_out(context, night)])


def grid_granule(context: Context, parent: AnyProduct) -> Product[L3uFacts]:
    """Write a granule's cells, enter it in its windows, and mark it done. It replaces any earlier gridding."""
    volume, settings, earlier = context.volume, context.settings, context.catalog.get(L3U, parent.name)
    cells: dict[Tile, int] = {}
    reached: dict[WindowId, bool] = {}
    with context.opened(parent, settings.read, stage="grid") as source:
        origin = _origin_of(parent, source)

        def counted_patches() -> Iterator[Patch]:
            for patch in _at_sea(gridded_patches(source, settings), origin):
                cells[patch.box.tiles()[0]] = _cells_in_area(patch, settings)
                for window, inside in windows_reached(Look(origin, patch), settings):
                    reached[window] = inside or reached.get(window, False)
                yield patch
            context.check_current(parent)

        asset = L3uStore(volume).write(
            parent.name, origin, counted_patches(), settings.provenance([parent.name], "read", "grid")
        )

    closed = {window.night.name for window, inside in reached.items() if inside and _has_closed(context, window)}
    entered, too_late = enter_in_windows(Ledger(volume), parent, reached, earlier)
    # Under repair its version stays the same, so nothing else shows that its tiles were made from damaged cells.
    for window in entered if earlier and earlier.version == STALE else ():
        Ledger(volume).flag_stale(window)
    revises = sorted(closed | _reopen_next_nights(context, entered))
    tiles: dict[str, list[str]] = {tile.name: [] for tile in sorted({*cells, *(window.tile for window in entered)})}
    for window in entered:
        tiles[window.tile.name].append(window.night.name)
    FeedClock.load(volume).after(parent.name, origin.start.timestamp(), time.time()).save(volume)
    facts = L3uFacts(
        cells=sum(cells.values()),
        tiles=tiles,
        revises=[night for night in revises if night not in too_late],
        too_late_for=too_late,
        night=origin.daily_map.night if origin.daily_map else None,
        analysis=origin.analysis or None,
    )
    product = parent.derive(L3U, facts, {"data": asset})
    context.catalog.mark_done(product)
    return product


def windows_reached(look: Look, settings: Settings) -> Iterator[tuple[WindowId, bool]]:
    """Each window that some cells bear on, and whether they lie inside its tile or only in its halo."""
    [home] = look.patch.box.tiles()
    area = settings.area.box if settings.area else None
    daily_map = look.origin.daily_map
    nights = [(Night.named(daily_map.night), look.patch.box)] if daily_map else look.nights(settings.nights.parts)
    for night, box in nights:
        for tile in (
            tile for tile in box.grown(settings.collate.halo_cells).tiles() if not area or area.within(tile.box)
        ):
            # Across the date line the same night goes by the next or the previous date, unless an area spans it.
            days = round((tile.column - home.column) / TILE_COLUMNS) + days_ahead(tile, area)
            yield WindowId(night if daily_map else night.shifted(days), tile), tile == home


def _origin_of(granule: AnyProduct, source: Source) -> Origin:
    facts = granule.facts
    assert isinstance(facts, GranuleFacts)
    daily_map = DailyMap(facts.night, PurePosixPath(facts.source).name) if facts.night else None
    return replace(source.origin(), daily_map=daily_map)


def _at_sea(patches: Iterator[Patch], origin: Origin) -> Iterator[Patch]:
    """Take the land out of an analysis, whose coarse cells reach over the shore."""
    if not origin.analysis:
        return patches
    return filter(None, (patch.only(~land_in(patch.box)).trimmed() for patch in patches))


def _analyses_left_out(context: Context, night: Night) -> list[str]:
    """Have the tiles of an analysis rebuilt without it once their night has been observed, and say so."""
    ledger = Ledger(context.volume)
    analyses = {
        window: names
        for window, listed in ledger.windows_of(night).items()
        if (names := {each.granule for each in listed if each.kind == "analysis"})
    }
    if not (analyses and ledger.is_observed(night)):
        return []
    for window in analyses:
        if (tile := context.catalog.get(L3S_TILE, window.name)) and tile.facts.analysis:
            ledger.flag_stale(window)
    left_out = ", ".join(sorted(set[str]().union(*analyses.values())))
    return [f"the night of {night.name} has observations, so the analysis {left_out} is left out of it"]


def _cells_in_area(patch: Patch, settings: Settings) -> int:
    inside = settings.area.box.within(patch.box) if settings.area else patch.box
    return cell_count(patch.on(inside)) if inside else 0


def _has_closed(context: Context, window: WindowId) -> bool:
    if tile := context.catalog.get(L3S_TILE, window.name):
        return tile.facts.state != "provisional"
    return context.catalog.get(L3S, window.night.name) is not None


def _reopen_next_nights(context: Context, entered: list[WindowId]) -> set[str]:
    """Flag the closed windows that take these as evidence, so that their night is filed once. Returns its name."""
    ledger, nights = Ledger(context.volume), set()
    for window in (window.shifted(1) for window in entered if context.settings.collate.judge_restorals):
        record = context.catalog.get(L3S_TILE, window.name)
        if record and record.facts.state != "provisional" and not ledger.is_sealed(window.night):
            ledger.flag_open(window)
            nights.add(window.night.name)
    return nights


def enter_in_windows(
    ledger: Ledger, granule: AnyProduct, reached: dict[WindowId, bool], earlier: Product[L3uFacts] | None
) -> tuple[list[WindowId], list[str]]:
    """Enter a granule in the ledger, and return the windows that change, and the nights that are past revising."""
    before = earlier.facts.tiles if earlier else {}
    windows = {*reached, *(WindowId(Night.named(night), Tile.named(tile)) for tile in before for night in before[tile])}
    sealed = {night for night in {window.night for window in windows} if ledger.is_sealed(night)}
    entered = sorted(window for window in windows if window.night not in sealed)
    facts = granule.facts
    assert isinstance(facts, GranuleFacts | L3uFacts)
    kind = "analysis" if facts.analysis else "map" if facts.night else "pass"
    for window in entered:
        contribution = Contribution(granule.name, granule.version, reached[window], kind) if window in reached else None
        if contribution:
            ledger.contribute(window, contribution)
            if contribution.inside:
                ledger.flag_open(window)
        ledger.withdraw(window, granule.name, keeping=contribution)
    return entered, sorted(night.name for night in sealed)
