"""Get queued work done: by the service that runs on the store, or else by a batch of our own."""

import asyncio
from collections.abc import Collection
from datetime import date

from seafront.settings.model import Settings, settings_changes
from storage.errors import InputError
from storage.store.outbox import DEFERRED
from storage.volumes.read_only import ReadOnly
from storage.volumes.volume import Volume
from streams.modes import run_batch
from streams.monitoring.backlog import Backlog
from streams.pipeline import INTAKE
from streams.service import client
from streams.service.reconciler import Reconciler
from streams.service.service_record import ServiceRecord
from streams.transport.discovery import running_service


def check_settings(volume: Volume, settings: Settings) -> None:
    """Refuse settings that the running service, which would do the work, does not have."""
    record, ours = running_service(volume) and ServiceRecord.load(volume), settings.shaping_products()
    if record and (
        changes := settings_changes({key: record.settings[key] for key in ours if key in record.settings}, ours)
    ):
        cause = f"its service runs with other settings ({changes}); restart it with these, or stop it"
        raise InputError(volume.uri(), cause)


async def carry_out(volume: Volume, settings: Settings, reconciler: Reconciler, days: Collection[date]) -> None:
    """Return once the queued work, and what follows from it on these days, is done."""
    if settings.broker or not running_service(volume):
        is_done = await run_batch([], settings)
    else:
        await client.send([message for messages in reconciler.queued.values() for message in messages], settings)
        is_done = await settled(volume, days, [message.id for message in reconciler.queued[INTAKE]])
    if not is_done:
        raise InputError(volume.uri(), "the service stopped before the end; the next `serve` or `run` resumes")


async def settled(volume: Volume, days: Collection[date], arrivals: Collection[str] = ()) -> bool:
    """Wait until a running service has no work left on some days and arrivals. False if none is running."""
    names, quiet_looks = {f"{arrival}.json" for arrival in arrivals}, 0
    # Work moves from queue to queue while they are listed, so one quiet look is not enough.
    while quiet_looks < 2:
        if not running_service(volume):
            return False
        backlog = Backlog.of(ReadOnly(volume))
        waiting = any(entry.name in names for queue in (INTAKE.name, DEFERRED) for entry in backlog.pending[queue])
        is_busy = waiting or backlog.has_work_near(days) or not all(backlog.damaged.values())
        quiet_looks = 0 if is_busy else quiet_looks + 1
        await asyncio.sleep(0.3)
    return True
