"""Have queued work carried out: by the service that runs on the store, or else by a batch of our own."""

import asyncio
import logging
import time
from collections.abc import Collection
from datetime import date
from typing import Any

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
from streams.transport.discovery import Advertisement, running_service

log = logging.getLogger(__name__)

_SAY_EVERY_S = 10.0


def check_settings(volume: Volume, settings: Settings) -> None:
    """Refuse settings that the running service, which would do the work, does not have."""
    record = running_service(volume) and ServiceRecord.load(volume)
    if record and (changes := unmet_settings(record.settings, settings)):
        cause = f"its service runs with other settings ({changes}); restart it with these, or stop it"
        raise InputError(volume.uri(), cause)


def unmet_settings(used: dict[str, Any], settings: Settings) -> str:
    """Say which of the settings that a command was given differ from those that a service `used`."""
    given = settings.shaping_products()
    return settings_changes({key: used[key] for key in given if key in used}, given)


async def carry_out(volume: Volume, settings: Settings, reconciler: Reconciler, days: Collection[date]) -> None:
    """Return once the queued work, and what follows from it on these days, is done."""
    service = None if settings.broker else running_service(volume)
    if service is None:
        is_done = await run_batch([], settings)
    else:
        await client.send([message for messages in reconciler.queued.values() for message in messages], settings)
        is_done = await settled(volume, days, [message.id for message in reconciler.queued[INTAKE]])
    if not is_done:
        raise InputError(volume.uri(), "the service stopped before the end; the next `serve` or `run` resumes")
    if service and (left := _left_undone(Backlog.of(ReadOnly(volume)), service, settings, days)):
        log.warning("the service does not run %s, so that part of the work waits until it does", ", ".join(left))


async def settled(volume: Volume, days: Collection[date], arrivals: Collection[str] = ()) -> bool:
    """Wait until a running service has no work left on some days and arrivals. False if none is running."""
    names, quiet_looks, said_s = {f"{arrival}.json" for arrival in arrivals}, 0, time.monotonic()
    # Work moves from queue to queue while they are listed, so one quiet look is not enough.
    while quiet_looks < 2:
        if not (service := running_service(volume)):
            return False
        backlog = Backlog.of(ReadOnly(volume)).of_stages(service.stages)
        waiting = any(entry.name in names for queue in (INTAKE.name, DEFERRED) for entry in backlog.pending[queue])
        is_mending = not all(backlog.damaged.values())
        quiet_looks = 0 if waiting or is_mending or backlog.has_work_near(days) else quiet_looks + 1
        if time.monotonic() - said_s > _SAY_EVERY_S:
            log.info("waiting for the service, which has %d piece(s) of work", sum(map(len, backlog.pending.values())))
            said_s = time.monotonic()
        await asyncio.sleep(0.3)
    return True


def _left_undone(backlog: Backlog, service: Advertisement, settings: Settings, days: Collection[date]) -> list[str]:
    absent = (stage for stage in settings.enabled_stages if stage not in service.stages)
    return [stage.name for stage in absent if backlog.of_stages([stage]).has_work_near(days)]
