"""A long-running service's chores: roll the store, and measure it."""

import logging
import time
from datetime import UTC, datetime

from storage.store.ledger import Ledger
from storage.store.outbox import Outbox
from storage.store.retention import expire
from storage.volumes.volume import Volume
from streams.config import STAGES, Settings
from streams.events.messages import day_in
from streams.monitoring.metrics import Metrics
from streams.windows.clock import FeedClock
from streams.windows.state import night_end_s

log = logging.getLogger(__name__)

_MEASURED_FOLDERS = ("l2", "inputs", "fronts", "l3u.zarr", "l3s.zarr", "l3s", "filled", "history", "maps", "catalog")


def roll_store(volume: Volume, settings: Settings) -> None:
    now_s, clock = time.time(), FeedClock.load(volume)
    volume.sweep_scratch(2 * settings.jobs.timeout_s + 60)
    # A lone granule has no witness to its time.
    if len(clock.latest) < 2:
        return
    event_time_s = clock.event_time_s(now_s, idle_after_s=settings.nights.idle_minutes * 60)
    assert event_time_s is not None
    stages = [stage for stage in STAGES if settings.has_work_for(stage)]
    busy = {day for stage in stages for entry in Outbox(volume).entries(stage) if (day := day_in(entry.name))}
    today = datetime.fromtimestamp(event_time_s, UTC).date()
    for prefix in expire(volume, settings.retention, today=today, now_s=now_s, busy=busy):
        log.info("expired %s", prefix)


def measure_backlog(volume: Volume, settings: Settings, metrics: Metrics) -> None:
    for stage in STAGES:
        metrics.pending.labels(stage).set(len(Outbox(volume).entries(stage)))
    metrics.dead_letters_waiting.set(len(volume.entries("dead-letters")))
    flags = Ledger(volume).open_windows()
    metrics.open_windows.set(len(flags))
    event_time_s = FeedClock.load(volume).event_time_s(time.time(), idle_after_s=settings.nights.idle_minutes * 60) or 0
    due_s = [night_end_s(flag.window) + settings.nights.lateness_hours * 3600 for flag in flags]
    # Never longer than the window has been left alone: a replay's windows are born past their time.
    waits_s = [min(event_time_s - due, time.time() - flag.raised_s) for due, flag in zip(due_s, flags, strict=True)]
    metrics.overdue.set(max([0, *waits_s]))


def measure_size(volume: Volume, metrics: Metrics) -> None:
    for folder in _MEASURED_FOLDERS:
        metrics.store_size.labels(folder).set(sum(entry.size for entry in volume.entries(folder)))
