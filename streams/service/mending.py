"""Rebuild each damaged record from the rest of the store."""

import logging

from seafront.settings.model import Settings
from storage.errors import InputError, one_line
from storage.store import damage
from storage.store.catalog import Catalog, day_named, product_at
from storage.store.outbox import DEFERRED, Message
from storage.store.products import L3U, PRODUCTS
from storage.store.summary import Summary, note_change
from storage.volumes.volume import Volume
from streams.events.announcements import day_in
from streams.pipeline import INTAKE, STAGES, Stage
from streams.service.reconciler import Reconciler
from streams.windows import clock

log = logging.getLogger(__name__)


def mend_damage(volume: Volume, settings: Settings, keys: list[str]) -> dict[Stage, list[Message]]:
    """Deal with the loss of each of these files, which have been set aside, and return the work that was queued."""
    reconciler = Reconciler(volume, settings)
    for key in keys:
        try:
            result = _mend(volume, reconciler, key)
        except InputError as error:
            result = f"it cannot be rebuilt, because {error.cause}"
        except (ValueError, KeyError):
            result = "it was none of Seafront's"
        log.warning("%s was damaged, and is now in %s/; %s", one_line(volume.uri(key)), damage.FOLDER, result)
        damage.mark_handled(volume, key)
    return reconciler.queued


def _mend(volume: Volume, reconciler: Reconciler, key: str) -> str:
    match key.removesuffix(".json").split("/"):
        case ["catalog", "index", kind, day]:
            note_change(volume, [(PRODUCTS[kind], day_named(day))])
        case ["catalog", _, _, _]:
            if Catalog(volume).get(*product_at(key)) is None:  # or else its stage has written it again
                reconciler.remake(product_at(key))
        case ["pending", queue, _] if queue in (INTAKE.name, DEFERRED):
            return _forget_watched_files(volume)
        case ["pending", queue, event_id]:
            for work in reconciler.work_on(sent, STAGES[queue]) if (sent := day_in(event_id)) else ():
                reconciler.queue(work.stage, *(message for message in work.messages if message.id == event_id))
        case ["dead-letters", letter]:
            is_arrival = letter.startswith(f"{INTAKE.name}-")
            return _forget_watched_files(volume) if is_arrival else "`seafront verify --repair` redoes the failed work"
        case _ if key == clock.KEY:
            _reset_clock(volume)
        case ["l3s", _]:
            return "no night needs it"
        case ["l3s.zarr" | "windows" | "catalog", *_]:
            return "it is written again when it is next needed"
    return "what it held is being rebuilt"


def _forget_watched_files(volume: Volume) -> str:
    volume.delete_tree("watched")
    return "watched folders will be read again, but a granule that came another way may need to be submitted again"


def _reset_clock(volume: Volume) -> None:
    """Set the clock by the last gridded granules, as of when each was gridded."""
    catalog, rebuilt = Catalog(volume), clock.FeedClock.load(volume)
    for day in list(Summary.current(volume).of(L3U))[-3:]:
        for entry in sorted(catalog.entries(L3U, day), key=lambda entry: entry.modified_s):
            if granule := catalog.at(L3U, entry.key):
                rebuilt = rebuilt.after(granule.name, granule.start.timestamp(), entry.modified_s)
    rebuilt.save(volume)
