"""Let other commands find the embedded broker of the service that runs on a store."""

import json
import socket
import uuid
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, field, replace

from storage.errors import InputError
from storage.store.damage import read_record
from storage.volumes.read_only import ReadOnly
from storage.volumes.volume import Volume
from streams.pipeline import STAGES, Stage
from streams.transport.connection import Connection
from streams.transport.store_lock import lock_holder, locking

_ADDRESS, _PORT = "service.json", "service.port"


@contextmanager
def sole_service(volume: Volume) -> Iterator[Callable[[], None]]:
    """Lock a store as `locking` does, and withdraw any address that is in it on entering and on leaving."""
    with locking(volume) as renew:
        volume.delete(_ADDRESS)
        try:
            yield renew
        finally:
            # The address is worth nothing without the lock. If that was lost, the address is another service's.
            with suppress(OSError, InputError):
                renew()
                volume.delete(_ADDRESS)


@dataclass(frozen=True)
class Advertisement:
    """Where a running service's embedded broker is, and what the service does."""

    broker: str
    topic_prefix: str
    generation: str = ""
    """It changes whenever the broker starts empty."""
    stage_names: list[str] = field(default_factory=lambda: list(STAGES))
    other_host: str | None = None
    """The service's host, if it is not this one. The broker listens only on loopback, so it is then out of reach."""

    @property
    def stages(self) -> list[Stage]:
        return [stage for name, stage in STAGES.items() if name in self.stage_names]


def advertise(volume: Volume, broker: str, connection: Connection, stages: Iterable[Stage]) -> None:
    """Write the address of an embedded broker that has just started into the store."""
    names = [stage.name for stage in stages]
    advertisement = Advertisement(broker, connection.settings.topic_prefix, uuid.uuid4().hex, names)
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
    found = read_record(ReadOnly(volume), _ADDRESS, lambda stored: Advertisement(**stored))
    if found and (host := lock_holder(volume)):
        return replace(found, other_host=None if host == socket.gethostname() else host)
    return None
