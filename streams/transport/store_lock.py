"""Lock a store against a second service with an embedded broker.

Two such brokers know nothing of each other, so both services would think that they own every tile. A folder holds a
file lock. A bucket cannot, so it holds a lease, which names a file lock on the holder's host. Either lock dies with
its holder, and to other hosts a lease ends when it is no longer renewed.
"""

import fcntl
import json
import socket
import tempfile
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Self

from filelock import FileLock, Timeout

from storage.errors import InputError
from storage.store.damage import read_record
from storage.volumes.read_only import ReadOnly
from storage.volumes.volume import Volume

RENEW_EVERY_S = 15.0
_LEASE_S = 60.0
_LOCK, _LEASE = "service.lock", "service.lease"


@dataclass(frozen=True)
class _Lease:
    host: str
    token: str
    renewed_s: float = 0

    @classmethod
    def load(cls, volume: Volume) -> Self | None:
        return read_record(
            ReadOnly(volume),
            _LEASE,
            lambda held: cls(held["host"], uuid.UUID(held["token"]).hex, float(held["renewed_s"])),
        )

    @property
    def lock(self) -> Path:
        return Path(tempfile.gettempdir(), f"seafront-{self.token}.lock")

    @property
    def is_held(self) -> bool:
        if self.host == socket.gethostname() and self.lock.exists():
            return _is_locked(self.lock)
        return abs(time.time() - self.renewed_s) < _LEASE_S


def lock_holder(volume: Volume) -> str | None:
    """The host whose service has locked a store, if one has. This needs no right to write."""
    if not _is_bucket(volume):
        return socket.gethostname() if _is_locked(Path(volume.uri(_LOCK))) else None
    return lease.host if (lease := _Lease.load(volume)) and lease.is_held else None


@contextmanager
def locking(volume: Volume) -> Iterator[Callable[[], None]]:
    """Hold a store's lock. Call what this yields every `RENEW_EVERY_S`; it raises `InputError` if the lock is lost."""
    if not _is_bucket(volume):
        with _file_lock(volume, Path(volume.uri(_LOCK))):
            yield lambda: None
        return

    own = _Lease(socket.gethostname(), uuid.uuid4().hex)

    def renew() -> None:
        if (other := _Lease.load(volume)) and other.token != own.token:
            if other.is_held:
                raise _in_use(volume, f" on {other.host}, or was within the last {_LEASE_S:.0f} s")
            with suppress(OSError):
                other.lock.unlink()
        volume.write(_LEASE, json.dumps(asdict(replace(own, renewed_s=time.time()))).encode())

    with _file_lock(volume, own.lock):
        try:
            renew()
            yield renew
        finally:
            with suppress(OSError):  # the store is away, so the lock's file stays to show that the lease has ended
                if (lease := _Lease.load(volume)) and lease.token == own.token:
                    volume.delete(_LEASE)
                own.lock.unlink()


@contextmanager
def _file_lock(volume: Volume, path: Path) -> Iterator[None]:
    try:
        held = FileLock(path).acquire(timeout=1)
    except Timeout:
        raise _in_use(volume) from None
    with held:
        yield


def _in_use(volume: Volume, where: str = "") -> InputError:
    advice = "send it work with `seafront submit`, or share a --broker"
    return InputError(volume.uri(), f"is in use by another service{where}; {advice}")


def _is_bucket(volume: Volume) -> bool:
    return volume.uri().startswith("s3://")


def _is_locked(path: Path) -> bool:
    try:
        with path.open("rb") as lock:
            fcntl.flock(lock, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except BlockingIOError:
        return True
    except FileNotFoundError:
        pass
    return False
