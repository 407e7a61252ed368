"""Announce the files in a folder, each once it has stopped changing."""

import asyncio
import hashlib
import logging
import math
import os
import time
from collections.abc import AsyncGenerator, Awaitable, Callable, Sequence
from contextlib import aclosing
from pathlib import Path

from watchfiles import Change, awatch

from seafront.settings.model import WatchSettings
from storage.inputs.locations import granules_under, may_be_granule
from storage.volumes.volume import Volume

log = logging.getLogger(__name__)

_RESCAN_S = 300.0
"""The kernel may drop notifications, so the folder is read in full now and then."""
_SETTLING_S = 0.1


class Watcher:
    """Announces the files that appear in one folder.

    The store remembers what has been announced, so a restart announces only what came meanwhile.
    """

    def __init__(
        self,
        folder: Path,
        volume: Volume,
        settings: WatchSettings,
        announce: Callable[[Sequence[str]], Awaitable[None]],
    ) -> None:
        self._folder, self._volume, self._settings, self._announce = (folder.resolve(), volume, settings, announce)
        self._prefix = f"watched/{_short_hash(self._folder)}"
        self._store = Path(volume.uri()).resolve()
        self._announced: set[str] = set()
        self._is_missing = False
        self._changing: dict[Path, tuple[str, float]] = {}

    async def run(self) -> None:
        """Watch until the folder is removed or replaced, because notifications then stop. Call it again after that."""
        if (identity := _identity(self._folder)) is None:
            if not self._is_missing:
                log.warning("the watched folder %s has gone; waiting for it to come back", self._folder)
            self._is_missing = True
            return
        self._is_missing, last_scan = False, -math.inf
        async with aclosing(self._changes()) as changes:
            async for batch in changes:
                if (Change.deleted, str(self._folder)) in batch or _identity(self._folder) != identity:
                    return
                paths = {Path(name) for _, name in batch}
                if time.monotonic() - last_scan > _RESCAN_S:
                    paths |= await asyncio.to_thread(self._scan)
                    last_scan = time.monotonic()
                if (paths or self._changing) and (settled := await asyncio.to_thread(self._settled, paths)):
                    await self._announce([str(path) for path in settled])
                    await asyncio.to_thread(self._remember, list(settled.values()))

    async def _changes(self) -> AsyncGenerator[set[tuple[Change, str]], None]:
        """Yield each batch of notifications, and an empty one each second, or more often while a file settles."""
        batches = awatch(
            self._folder, watch_filter=None, force_polling=self._settings.poll or None, poll_delay_ms=1000,
            debounce=200, step=50, rust_timeout=1000, yield_on_timeout=True, ignore_permission_denied=True,
        )  # fmt: skip
        while True:
            batch = asyncio.ensure_future(anext(batches))
            try:
                while not (await asyncio.wait([batch], timeout=_SETTLING_S if self._changing else None))[0]:
                    yield set()
            finally:
                batch.cancel()
            yield batch.result()

    def _scan(self) -> set[Path]:
        fingerprints = {path: _fingerprint(path) for path in granules_under(self._folder, skip=[self._store])}
        remembered = {entry.name for entry in self._volume.entries(self._prefix)}
        self._announced = remembered & set(fingerprints.values())
        # An empty folder may be a mount that is away, whose files will be back.
        for gone in remembered - self._announced if fingerprints else ():
            self._volume.delete(f"{self._prefix}/{gone}")
        return {path for path, fingerprint in fingerprints.items() if fingerprint not in self._announced}

    def _settled(self, touched: set[Path]) -> dict[Path, str]:
        candidates = set(self._changing)
        for path in touched:
            hidden = any(part.startswith(".") for part in path.relative_to(self._folder).parts)
            if not hidden and not path.is_relative_to(self._store):
                # A folder that is moved in whole gives one notification.
                candidates.update(
                    granules_under(path, skip=[self._store]) if path.is_dir() else filter(may_be_granule, [path])
                )
        settled, now = {}, time.monotonic()
        for path in sorted(candidates):
            fingerprint, before = _fingerprint(path), self._changing.pop(path, None)
            if fingerprint is None or fingerprint in self._announced:
                continue
            since = before[1] if before and before[0] == fingerprint else now - _unwritten_s(path)
            if now - since >= self._settings.settle_s:
                settled[path] = fingerprint
            else:
                self._changing[path] = fingerprint, since
        return settled

    def _remember(self, fingerprints: list[str]) -> None:
        for fingerprint in fingerprints:
            self._volume.write(f"{self._prefix}/{fingerprint}", b"")
            self._announced.add(fingerprint)


def _identity(folder: Path) -> tuple[int, int] | None:
    """What changes when another folder takes this one's name, or a disk is mounted on it."""
    try:
        status = folder.stat()
    except OSError:
        return None
    return status.st_dev, status.st_ino


def _fingerprint(path: Path) -> str | None:
    try:
        status = path.stat()
    except OSError:
        return None
    return f"{_short_hash(path)}-{status.st_size}-{status.st_mtime_ns}"


def _unwritten_s(path: Path) -> float:
    """How long a file had gone unwritten when it was moved or linked here. Both times are by its own disk's clock."""
    try:
        status = path.stat()
    except OSError:
        return 0
    return max(0, status.st_ctime - status.st_mtime) if status.st_size else 0


def _short_hash(path: Path) -> str:
    return hashlib.sha256(os.fsencode(path)).hexdigest()[:16]
