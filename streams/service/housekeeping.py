"""The upkeep of a store, which one service does for all hosts: mending, the index, and retention."""

import asyncio
import itertools
import logging
import math
import time

from seafront.settings.model import Settings
from storage.store.products import PRODUCTS
from storage.store.retention import expire, keep_day
from storage.store.stac_index import update_index
from storage.store.summary import KindDay, Summary, every_day
from storage.volumes.volume import Volume
from streams.monitoring.backlog import Backlog
from streams.service.dispatch import Dispatcher
from streams.service.mending import mend_damage
from streams.service.service_record import ServiceRecord

log = logging.getLogger(__name__)

_RECHECK_EVERY_S = 600.0


class Housekeeping:
    """Does each chore that the backlog calls for."""

    def __init__(self, volume: Volume, settings: Settings, dispatcher: Dispatcher) -> None:
        self._volume, self._settings, self._dispatcher = volume, settings, dispatcher
        self._rechecks, self._rechecked = itertools.count(), -math.inf

    async def mend(self, backlog: Backlog) -> None:
        """Rebuild what the files that have been set aside stood for."""
        if keys := [key for key, handled in backlog.damaged.items() if not handled]:
            work = await asyncio.to_thread(mend_damage, self._volume, self._settings, keys)
            for stage, messages in work.items():
                await self._dispatcher.resend(stage, messages)
            self._dispatcher.activity += 1

    async def index(self, backlog: Backlog) -> None:
        """Fold the catalog's changes into its index, and now and then look again at one day, each in turn."""
        is_recheck_due = time.monotonic() - self._rechecked >= _RECHECK_EVERY_S
        if backlog.changed or is_recheck_due:
            await asyncio.to_thread(lambda: update_index(self._volume, self._next_day() if is_recheck_due else ()))
            self._dispatcher.activity += bool(backlog.changed)

    async def expire(self, backlog: Backlog) -> None:
        deleted = await asyncio.to_thread(expire_old_days, self._volume, self._settings, backlog)
        self._dispatcher.activity += len(deleted)

    def _next_day(self) -> list[KindDay]:
        summary, self._rechecked = Summary.stored(self._volume), time.monotonic()
        days = [(kind, day) for kind in PRODUCTS.values() for day in summary.of(kind)] if summary else []
        return [days[next(self._rechecks) % len(days)]] if days else []


def expire_old_days(volume: Volume, settings: Settings, backlog: Backlog) -> list[str]:
    """Delete stale scratch files, and the days that have outlived their retention and that no work needs."""
    volume.sweep_scratch(2 * settings.jobs.timeout_s + 60)
    timing = backlog.timing(settings.nights)
    # A lone granule's time may be wrong, and nothing would show it.
    if len(timing.clock.latest) < 2 or timing.event_time is None:
        return []
    summary, today = Summary.current(volume, backlog.changed), timing.event_time.date()
    deleted = expire(volume, settings.retention, summary, today=today, now_s=timing.now_s, busy=backlog.busy_days)
    for what in deleted:
        log.info("expired %s", what)
    return deleted


def adopt_store(volume: Volume) -> None:
    """Give a store its summary, if it has none.

    Release 0.1 did not record which days were a batch's. If nothing shows that it ever served the store, all were.
    """
    if Summary.stored(volume):
        return
    was_served = ServiceRecord.load(volume) or volume.read("ready.probe") or volume.folders("watched")
    if days := set() if was_served else {day for _, day in every_day(volume)}:
        for day in days:
            keep_day(volume, day)
        log.info("the %d day(s) in this store count as a batch's, and will not expire", len(days))
    update_index(volume)
