"""Write the messages that the service publishes."""

import json
import time
import uuid
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from storage.errors import is_utf8
from storage.store.catalog import AnyProduct
from storage.store.dead_letters import DeadLetter
from storage.store.outbox import Message
from streams.events.topics import ARRIVED, DEAD_LETTERS

REPROCESS, RESTORE = "seafront.reprocess", "seafront.restore"
"""The types of arrival that name a granule's own copy in the store: to make a new version, or a lost Item."""

_BATCH = "batch-"
_MAX_QUOTED_BYTES = 16_384
_MAX_QUOTED_LETTERS = 4096


def arrival_message(uri: str, *, of_batch: bool = False) -> Message:
    if uri.startswith("/") and not is_utf8(uri):
        uri = Path(uri).as_uri()  # JSON cannot hold a name that is not UTF-8, but an address can
    body, event_id = json.dumps({"uri": uri}).encode(), (_BATCH if of_batch else "") + uuid.uuid4().hex
    return Message(topic=ARRIVED, key=uri, id=event_id, type="seafront.arrival", body=body, arrived_s=time.time())


def is_of_batch(event_id: str) -> bool:
    """Whether `run` announced an arrival. The id says so, because any service on the broker may do the work."""
    return event_id.startswith(_BATCH)


def stored_granule_message(purpose: str, name: str, key: str) -> Message:
    """Ask for a granule to be taken in again from its file in the store, to `REPROCESS` or to `RESTORE` it."""
    return replace(arrival_message(key), id=f"{name}-{uuid.uuid4().hex[:12]}", type=purpose)


def product_messages(product: AnyProduct, href: Callable[[str], str], arrived_s: float) -> list[Message]:
    """The events that announce a product. Their ids depend only on it, so they are the same on redelivery."""
    kind = product.kind
    if kind.topic is None:
        return []
    return [
        Message(
            topic=kind.topic,
            key=event.key,
            id="-".join(map(str, (product.name, kind.name, product.version, *event.qualifiers))),
            type=f"seafront.{kind.name}",
            body=json.dumps(replace(product, facts=event.facts).item(href)).encode(),
            arrived_s=arrived_s,
        )
        for event in product.facts.events(product.name)
    ]


def dead_letter_message(letter: DeadLetter) -> Message:
    """The event of a dead letter. It quotes only the start of a long message; the store has the whole."""
    if isinstance(failed := letter.request, Message):
        failed = replace(failed, key=failed.key[:_MAX_QUOTED_LETTERS], body=failed.body[:_MAX_QUOTED_BYTES])
    quoted = replace(letter, subject=letter.subject[:_MAX_QUOTED_LETTERS], request=failed)
    return Message(
        topic=DEAD_LETTERS,
        key=letter.id,
        id=f"{letter.id}-{letter.request.id}",
        type="seafront.dead-letter",
        body=json.dumps(quoted.to_json() | {"id": letter.id}).encode(),
        arrived_s=letter.request.arrived_s,
    )
