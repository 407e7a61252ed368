"""Make a store ready for a service that is starting."""

import logging

from storage.errors import InputError
from storage.volumes.folder import DISK_FULL
from streams.monitoring.backlog import Backlog
from streams.pipeline import INTAKE
from streams.service.housekeeping import expire_old_days
from streams.service.service_record import ServiceRecord
from streams.service.upgrade import keep_days_of_batches, upgrade_store
from streams.stages.context import Context

log = logging.getLogger(__name__)

_ROOM_BYTES = 1 << 16


def prepare_store(context: Context, *, batch: bool) -> None:
    """Upgrade a store, and record the service's settings in it. On a full disk, `serve` first applies its retention."""
    volume = context.volume
    for may_expire in (not batch, False):
        try:
            with volume.scratch() as scratch:
                (scratch / "room").write_bytes(bytes(_ROOM_BYTES))
            upgrade_store(context)
            if not batch and INTAKE.name in context.settings.stages:
                ServiceRecord.of(context).save(volume)
            return
        except OSError as error:
            if error.errno not in DISK_FULL:
                raise
            if not may_expire:
                cause = "its disk is full; free some space, or start `serve` with lower `retention` settings"
                raise InputError(volume.uri(), cause) from error
        log.warning("the disk of %s is full, so whatever has outlived its retention is deleted first", volume.uri())
        keep_days_of_batches(volume)
        expire_old_days(volume, context.settings, Backlog.of(volume))
