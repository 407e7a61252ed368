"""Apply the retention settings to the store of a running service."""

import logging

from storage.store.outbox import Outbox
from storage.store.retention import expire
from storage.volumes.volume import Volume
from streams.config import Settings
from streams.events.announcements import day_in
from streams.windows.timing import Timing

log = logging.getLogger(__name__)


def expire_old_days(volume: Volume, settings: Settings) -> None:
    """Delete stale scratch files, and the days that have outlived their retention and that no pending work needs."""
    timing = Timing.now(volume, settings.nights)
    volume.sweep_scratch(2 * settings.jobs.timeout_s + 60)
    # A lone granule's time may be wrong, and nothing would show it.
    if len(timing.clock.latest) < 2:
        return
    assert timing.event_time is not None
    pending = (entry for stage in settings.enabled_stages for entry in Outbox(volume).entries(stage.name))
    busy = {day for entry in pending if (day := day_in(entry.name))}
    for prefix in expire(volume, settings.retention, today=timing.event_time.date(), now_s=timing.now_s, busy=busy):
        log.info("expired %s", prefix)
