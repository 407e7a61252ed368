"""Work that has been announced and not yet finished. With it, an empty broker loses nothing."""

import base64
import json
import re
import time
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field
from types import MappingProxyType
from typing import Any

from pydantic import TypeAdapter

from storage.store.damage import read_record
from storage.volumes.volume import Entry, Volume

DEFERRED = "deferred"
"""The queue, beside one for each stage, of arrivals whose file is not there yet."""
_KEY = re.compile(r"pending/([\w-]+)/[\w-]+\.json", re.ASCII)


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
    """For a deferred arrival, when it is to be sent again."""
    attempt: int = 0

    def to_json(self) -> dict[str, Any]:
        try:
            body = {"body": self.body.decode()}
        except UnicodeDecodeError:
            body = {"body_base64": base64.b64encode(self.body).decode()}
        return {name: value for name, value in asdict(self).items() if name != "body"} | body

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "Message":
        fields = dict(stored)
        encoded = fields.pop("body_base64", None)
        fields["body"] = fields["body"].encode() if encoded is None else base64.b64decode(encoded)
        return _MESSAGE.validate_python(fields)


_MESSAGE = TypeAdapter(Message)


class _Queues(dict[str, tuple[Entry, ...]]):
    def __missing__(self, queue: str) -> tuple[()]:
        return ()


def frozen_queues(queues: Mapping[str, Iterable[Entry]]) -> Mapping[str, tuple[Entry, ...]]:
    """A read-only copy of a listing of queues, in which any other queue is empty."""
    return MappingProxyType(_Queues({name: tuple(entries) for name, entries in queues.items()}))


@dataclass(frozen=True)
class Outbox:
    """The pending work of a store. A message waits in one queue for each stage that has to act on it."""

    volume: Volume

    def add(self, queue: str, *messages: Message) -> None:
        for message in messages:
            self.volume.write(f"pending/{queue}/{message.id}.json", json.dumps(message.to_json()).encode())

    def remove(self, queue: str, message: Message) -> None:
        self.volume.delete(f"pending/{queue}/{message.id}.json")

    def holds(self, queue: str, message: Message) -> bool:
        return self.volume.read(f"pending/{queue}/{message.id}.json") is not None

    def entries(self, queue: str) -> list[Entry]:
        return [entry for entry in self.volume.entries(f"pending/{queue}") if _KEY.fullmatch(entry.key)]

    def queues(self) -> Mapping[str, tuple[Entry, ...]]:
        """List every queue at once. The listing cannot be changed, so threads may share it."""
        queues = defaultdict(list)
        for entry in self.volume.entries("pending"):
            if match := _KEY.fullmatch(entry.key):
                queues[match[1]].append(entry)
        return frozen_queues(queues)

    def read(self, entries: Iterable[Entry]) -> list[Message]:
        """Read the messages that are still there, oldest first."""
        messages = (self._message_at(entry) for entry in sorted(entries, key=lambda entry: entry.modified_s))
        return [message for message in messages if message]

    def _message_at(self, entry: Entry) -> Message | None:
        def parse(stored: dict[str, Any]) -> Message:
            message = Message.from_json(stored)
            if entry.name != f"{message.id}.json":
                raise ValueError("finishing it would not remove it")
            return message

        return read_record(self.volume, entry.key, parse)
