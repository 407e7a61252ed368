"""Work that has been announced and not yet finished. With it, an empty broker loses nothing."""

import base64
import json
import time
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from typing import Any, Self

from storage.volumes.volume import Entry, Volume

DEFERRED = "deferred"
"""The queue, beside one for each stage, of arrivals whose file is not there yet."""


@dataclass(frozen=True, kw_only=True)
class Message:
    """An event, as it goes to the broker and as it waits in the store."""

    topic: str
    """Without the prefix."""
    key: str
    id: str
    type: str
    body: bytes
    arrived_s: float
    """When the granule behind it was announced; latency counts from here."""
    sent_s: float = field(default_factory=time.time)
    attempt: int = 0

    def to_json(self) -> dict[str, Any]:
        try:
            body = {"body": self.body.decode()}
        except UnicodeDecodeError:
            body = {"body_base64": base64.b64encode(self.body).decode()}
        return {name: value for name, value in asdict(self).items() if name != "body"} | body

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> Self:
        fields = dict(stored)
        encoded = fields.pop("body_base64", None)
        fields["body"] = fields["body"].encode() if encoded is None else base64.b64decode(encoded)
        return cls(**fields)


@dataclass(frozen=True)
class Outbox:
    """The pending work of a store. A message waits in one queue for each stage that has to act on it."""

    volume: Volume

    def add(self, queue: str, message: Message) -> None:
        self.volume.write(f"pending/{queue}/{message.id}.json", json.dumps(message.to_json()).encode())

    def remove(self, queue: str, message: Message) -> None:
        self.volume.delete(f"pending/{queue}/{message.id}.json")

    def entries(self, queue: str) -> list[Entry]:
        return self.volume.entries(f"pending/{queue}")

    def messages(self, queue: str) -> Iterator[tuple[Entry, Message]]:
        """Read a queue's messages, oldest first."""
        for entry in sorted(self.entries(queue), key=lambda entry: entry.modified_s):
            if data := self.volume.read(entry.key):
                yield entry, Message.from_json(json.loads(data))
