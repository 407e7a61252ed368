"""Bring a store of an earlier release up to this one's format, before a service works on it.

Most old records need no step here, as `storage.store.earlier_releases` converts them. Each step may be repeated.
"""

import logging
from contextlib import suppress
from dataclasses import replace

from processors.geometry.tiles import Tile
from processors.l3s.night import days_ahead
from storage.store.granules import windows_of
from storage.store.ledger import Ledger, WindowId
from storage.store.opening import FORMAT_VERSION, format_of, mark_format
from storage.store.products import L3U
from storage.store.retention import keep_day
from storage.store.stac_index import update_index
from storage.store.summary import Summary, every_day, note_change
from storage.store.tiled import L3uStore
from storage.volumes.volume import Volume
from streams.service.service_record import ServiceRecord
from streams.stages.context import Context

log = logging.getLogger(__name__)


def upgrade_store(context: Context) -> None:
    """Upgrade a store, and mark it so that earlier releases refuse it."""
    volume = context.volume
    if Summary.stored(volume) is None:
        keep_days_of_batches(volume)
        update_index(volume)
    if format_of(volume) < FORMAT_VERSION:
        _rename_nights_across_the_date_line(context)
        mark_format(volume)


def keep_days_of_batches(volume: Volume) -> None:
    """Mark every day of a store of release 0.1 as a batch's, unless something shows that the store was served."""
    if Summary.stored(volume) or ServiceRecord.load(volume) or volume.read("ready.probe") or volume.folders("watched"):
        return
    if days := {day for _, day in every_day(volume)}:
        for day in days:
            keep_day(volume, day)
        log.info("the %d day(s) in this store count as a batch's, and will not expire", len(days))


def _rename_nights_across_the_date_line(context: Context) -> None:
    """Enter each granule east of the line in the windows that it has today. Release 0.2 dated those a day earlier."""
    area, ledger = context.settings.area, Ledger(context.volume)
    if not (area and any(days_ahead(tile, area.box) for tile in area.box.tiles())):
        return
    # Slow to import, and seldom needed.
    from streams.stages.grid import enter_in_windows, windows_reached
    from streams.stages.window_inputs import LOST

    log.info("revising the nights across the date line, so that each holds one darkness")
    for gridded in context.catalog.products(L3U):
        with suppress(*LOST):  # collation grids it again
            reached: dict[WindowId, bool] = {}
            for tile in map(Tile.named, gridded.facts.tiles):
                if (look := L3uStore(context.volume).look(gridded.name, tile, tile.box)).patch.layers:
                    for window, inside in windows_reached(look, context.settings):
                        reached[window] = inside or reached.get(window, False)
            for window in {*reached, *windows_of(gridded)}:
                if days_ahead(window.tile, area.box):
                    ledger.flag_stale(window)
            entered, _ = enter_in_windows(ledger, gridded, reached, gridded)
            tiles = {
                name: [each.night.name for each in entered if each.tile.name == name] for name in gridded.facts.tiles
            }
            context.catalog.mark_done(replace(gridded, facts=gridded.facts.model_copy(update={"tiles": tiles})))
    note_change(context.volume, every_day(context.volume))
