"""The upkeep of a store, which one service does for all hosts: mending, the index, retention and the clock."""

import asyncio
import itertools
import logging
import math
import threading
import time
from collections.abc import Iterable
from dataclasses import replace
from datetime import UTC, datetime

from seafront.settings.model import Settings
from storage.store.products import PRODUCTS
from storage.store.retention import expire
from storage.store.stac_index import update_index
from storage.store.summary import KindDay, Summary
from storage.volumes.volume import Volume
from streams.events.announcements import day_in
from streams.monitoring.backlog import Backlog
from streams.pipeline import INTAKE, STAGES, Stage
from streams.service.dispatch import Dispatcher
from streams.service.mending import mend_damage
from streams.windows.clock import FeedClock

log = logging.getLogger(__name__)

COUNT_EVERY_S = 60.0
_RECHECK_EVERY_S = 600.0


class Housekeeping:
    """Does each chore that the backlog calls for."""

    def __init__(self, volume: Volume, settings: Settings, dispatcher: Dispatcher) -> None:
        self._volume, self._settings, self._dispatcher = volume, settings, dispatcher
        self._rechecks, self._rechecked = itertools.count(), -math.inf
        self._counted, self._indexing = -math.inf, threading.Lock()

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
            await asyncio.to_thread(lambda: self.update_index(self._next_day() if is_recheck_due else ()))
            self._dispatcher.activity += bool(backlog.changed)

    def update_index(self, also: Iterable[KindDay] = ()) -> None:
        with self._indexing:  # a thread goes on after its task has been cancelled
            update_index(self._volume, also)

    async def expire(self, backlog: Backlog) -> None:
        deleted = await asyncio.to_thread(expire_old_days, self._volume, self._settings, backlog)
        self._dispatcher.activity += len(deleted)
        dropped = await asyncio.to_thread(drop_stranded_work, self._volume, self._settings, backlog)
        self._dispatcher.activity += dropped

    async def count_silence(self, backlog: Backlog) -> None:
        """Add the time since the last call to the silence of a live feed, which lets its last night close."""
        before, self._counted = self._counted, time.monotonic()
        # A longer pause means that another host kept house meanwhile, and has counted it.
        if backlog.clock.live and (seconds := self._counted - before) < 5 * COUNT_EVERY_S:
            clock = await asyncio.to_thread(FeedClock.load, self._volume)
            await asyncio.to_thread(replace(clock, silence_s=clock.silence_s + seconds).save, self._volume)

    def _next_day(self) -> list[KindDay]:
        summary, self._rechecked = Summary.stored(self._volume), time.monotonic()
        days = [(kind, day) for kind in PRODUCTS.values() for day in summary.of(kind)] if summary else []
        return [days[next(self._rechecks) % len(days)]] if days else []


def expire_old_days(volume: Volume, settings: Settings, backlog: Backlog) -> list[str]:
    """Delete stale scratch files, and the days that have outlived their retention and that no work needs.

    Days are counted by the granules' own times. A wall clock that is wrong, or a long outage, deletes nothing.
    """
    volume.sweep_scratch(2 * settings.jobs.timeout_s + 60)
    if (observed_s := backlog.clock.observed_s) is None:
        return []
    summary, today = Summary.current(volume, backlog.changed), datetime.fromtimestamp(observed_s, UTC).date()
    busy = backlog.of_stages(_stages_with_workers(settings)).busy_days
    deleted = expire(volume, settings.retention, summary, today=today, now_s=volume.now_s(), busy=busy)
    for what in deleted:
        log.info("expired %s", what)
    return deleted


def drop_stranded_work(volume: Volume, settings: Settings, backlog: Backlog) -> int:
    """Delete the pending work that no worker will do, and return how many pieces there were.

    That is all the work of a stage that is switched off. One that `--stages` leaves out keeps its work for a later
    start, until the products that it names have expired.
    """
    dropped = 0
    for stage in set(STAGES.values()) - {INTAKE, *_stages_with_workers(settings)}:
        entries, why = backlog.pending[stage.name], "that stage is switched off"
        if entries and settings.enables(stage):
            summary, why = Summary.current(volume, backlog.changed), "its inputs have expired"
            held = {day for kind in stage.takes for day in summary.of(kind)}
            entries = tuple(entry for entry in entries if day_in(entry.name) not in held)
        for entry in entries:
            volume.delete(entry.key)
        if entries:
            log.warning("dropped %d piece(s) of %s work, because %s", len(entries), stage.name, why)
        dropped += len(entries)
    return dropped


def _stages_with_workers(settings: Settings) -> tuple[Stage, ...]:
    """On an outside broker, another host may run the stages that this one does not."""
    return settings.enabled_stages if settings.broker else settings.running_stages
