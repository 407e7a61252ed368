"""Messages as Kafka records, under CloudEvents headers (binary mode)."""

import hashlib
import re
import time
from datetime import UTC, datetime
from typing import Any

from storage.store.outbox import Message
from streams.events.topics import ARRIVED, DEAD_LETTERS

_MAX_KEY_BYTES = 4096
_SAFE_ID = re.compile(r"[A-Za-z0-9-]{1,180}", re.ASCII)


def key_bytes(key: str) -> bytes:
    return key.encode(errors="backslashreplace")


def headers_of(message: Message) -> list[tuple[str, bytes]]:
    is_item = message.topic not in (ARRIVED, DEAD_LETTERS)
    headers = {
        "ce_specversion": "1.0",
        "ce_id": message.id,
        "ce_source": "seafront",
        "ce_type": message.type,
        "ce_time": _iso(message.sent_s),
        "ce_arrived": _iso(message.arrived_s),
        "ce_attempt": str(message.attempt),
        "content-type": "application/geo+json" if is_item else "application/json",
    }
    return [(name, value.encode()) for name, value in headers.items()]


def message_from(topic: str, record: Any) -> Message:
    """Read a record of Faust's or of aiokafka's. Anyone may have written it, so no header is needed or trusted."""
    key, body, headers = record.key, record.value, record.headers
    text = {name: (value or b"").decode(errors="replace") for name, value in dict(headers or ()).items()}
    event_id, attempt, now_s = text.get("ce_id", ""), text.get("ce_attempt", ""), time.time()
    if not _SAFE_ID.fullmatch(event_id):
        place = f"{record.topic}/{record.partition}/{record.offset}/{record.timestamp}"
        event_id = hashlib.sha256(place.encode() + (body or b"")).hexdigest()[:32]
    return Message(
        topic=topic,
        key=(key or b"")[:_MAX_KEY_BYTES].decode(errors="replace"),
        id=event_id,
        type=text.get("ce_type", "seafront.arrival")[:100],
        body=body or b"",
        arrived_s=_seconds(text.get("ce_arrived", ""), now_s),
        sent_s=_seconds(text.get("ce_time", ""), now_s),
        attempt=int(attempt) if re.fullmatch("[0-9]{1,6}", attempt) else 0,
    )


def _iso(seconds: float) -> str:
    return datetime.fromtimestamp(seconds, UTC).isoformat()


def _seconds(text: str, now_s: float) -> float:
    try:
        return min(max(datetime.fromisoformat(text).timestamp(), 0), now_s)
    except (ValueError, OverflowError, OSError):
        return now_s
