"""Let other commands find the embedded broker of the service that runs on a store."""

import fcntl
import json
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass
from pathlib import Path

from filelock import FileLock, Timeout

from storage.errors import InputError
from storage.store.damage import read_record
from storage.volumes.folder import Folder
from storage.volumes.read_only import ReadOnly
from storage.volumes.volume import Volume
from streams.transport.connection import Connection

_LOCK, _ADDRESS, _PORT = "service.lock", "service.json", "service.port"


@contextmanager
def sole_service(volume: Volume) -> Iterator[None]:
    """Lock a store against a second service with an embedded broker.

    Two such brokers know nothing of each other, so both services would think that they own every tile.
    """
    if not isinstance(volume, Folder):
        yield
        return
    lock = FileLock(Path(volume.uri(_LOCK)))
    try:
        lock.acquire(timeout=1)
    except Timeout:
        cause = "is in use by another service; send it work with `seafront submit`, or share a --broker"
        raise InputError(volume.uri(), cause) from None
    try:
        volume.delete(_ADDRESS)
        yield
    finally:
        with suppress(OSError):  # the store is away, and the address is worth nothing without the lock
            volume.delete(_ADDRESS)
        lock.release()


@dataclass(frozen=True)
class Advertisement:
    """Where a running service's embedded broker is."""

    broker: str
    topic_prefix: str
    generation: str = ""
    """It changes whenever the broker starts empty."""


def advertise(volume: Volume, broker: str, connection: Connection) -> None:
    """Write the address of an embedded broker that has just started into the store."""
    if isinstance(volume, Folder):
        advertisement = Advertisement(broker, connection.settings.topic_prefix, uuid.uuid4().hex)
        volume.write(_ADDRESS, json.dumps(asdict(advertisement)).encode())
        volume.write(_PORT, broker.rpartition(":")[2].encode())


def last_port(volume: Volume) -> int:
    """The port that the store's embedded broker had last time, where its clients will look for it, or else 0."""
    text = volume.read(_PORT) or b""
    return int(text) if text.isdigit() and int(text) < 1 << 16 else 0


def running_service(volume: Volume) -> Advertisement | None:
    """Find the embedded broker of the service that runs on a store, if one does. This needs no right to write.

    The lock, which dies with its holder, says whether the address is current.
    """
    advertisement = read_record(ReadOnly(volume), _ADDRESS, lambda stored: Advertisement(**stored))
    if advertisement is None:
        return None
    try:
        with Path(volume.uri(_LOCK)).open("rb") as lock:
            fcntl.flock(lock, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except BlockingIOError:
        return advertisement
    except FileNotFoundError:
        pass
    return None
