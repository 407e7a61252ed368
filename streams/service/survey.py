"""Cache the store's backlog for all of a service's chores, and list it again only when it may have changed."""

import asyncio
import math
import time
import uuid
from collections.abc import Callable

from storage.volumes.folder import Folder
from storage.volumes.volume import Volume
from streams.monitoring.backlog import Backlog

_STAMP = "changed.stamp"
_LEAST_PAUSE_S = 0.4
_ASK_EVERY_S, _IDLE_ASK_EVERY_S = 2.0, 30.0
_BUCKET_MAX_AGE_S = 300.0


def stamp_change(volume: Volume) -> bytes | None:
    """Tell other hosts that a bucket's backlog has changed. Reading a stamp costs them far less than listing does."""
    if isinstance(volume, Folder):
        return None
    volume.write(_STAMP, stamp := uuid.uuid4().bytes)
    return stamp


class Survey:
    """Keeps the latest `Backlog`. `activity` counts the changes that this service has made."""

    def __init__(self, volume: Volume, activity: Callable[[], int]) -> None:
        self._volume, self._activity, self._lock = volume, activity, asyncio.Lock()
        self._max_age_s = _ASK_EVERY_S if isinstance(volume, Folder) else _BUCKET_MAX_AGE_S
        self._seen_activity = -1
        self._seen_stamp: bytes | None = None
        self._taken = self._asked = self._changed = self._not_before = -math.inf
        self.last: Backlog | None = None

    async def current(self) -> Backlog:
        """The backlog with all of this service's changes, and those of others up to two seconds ago.

        A bucket in which nothing happens is asked ever less often, down to twice a minute.
        """
        async with self._lock:
            if self.last is None or self._activity() != self._seen_activity or await self._changed_elsewhere():
                await asyncio.sleep(max(0, self._not_before - time.monotonic()))
                self.last = await self._take()
            return self.last

    async def _changed_elsewhere(self) -> bool:
        now = time.monotonic()
        if now - self._taken >= self._max_age_s:
            return True
        if now - self._asked < min(max(_ASK_EVERY_S, (now - self._changed) / 4), _IDLE_ASK_EVERY_S):
            return False
        self._asked = now
        return await asyncio.to_thread(self._volume.read, _STAMP) != self._seen_stamp

    async def _take(self) -> Backlog:
        activity, started = self._activity(), time.monotonic()
        if activity == self._seen_activity:
            stamp = await asyncio.to_thread(self._volume.read, _STAMP)
        else:
            stamp = await asyncio.to_thread(stamp_change, self._volume)
        backlog = await asyncio.to_thread(Backlog.of, self._volume)
        if (activity, stamp) != (self._seen_activity, self._seen_stamp):
            self._seen_activity, self._seen_stamp, self._changed = activity, stamp, started
        self._taken = self._asked = now = time.monotonic()
        # A long backlog is slow to list, and must not take the time that would clear it.
        self._not_before = now + min(max(_LEAST_PAUSE_S, 5 * (now - started)), 5)
        return backlog
