"""Let other commands find the embedded broker of the service that runs on a store."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from storage.errors import InputError
from storage.volumes.folder import Folder
from storage.volumes.volume import Volume

_LOCK, _ADDRESS = "service.lock", "service.json"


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
        volume.delete(_ADDRESS)
        lock.release()


def advertise(volume: Volume, broker: str, topic_prefix: str) -> None:
    """Write the embedded broker's address into the store."""
    if isinstance(volume, Folder):
        volume.write(_ADDRESS, json.dumps({"broker": broker, "topic_prefix": topic_prefix}).encode())


def running_service(volume: Volume) -> dict[str, str] | None:
    """The `broker` and `topic_prefix` of the service that runs on a store, if one does.

    The lock, which dies with its holder, says whether they are current.
    """
    data = volume.read(_ADDRESS)
    if data is None:
        return None
    try:
        with FileLock(Path(volume.uri(_LOCK)), timeout=0):
            return None
    except Timeout:
        return dict(json.loads(data))
