"""Write the messages that the service publishes."""

import json
import time
import uuid
from collections.abc import Callable
from dataclasses import replace

from storage.store.catalog import AnyProduct
from storage.store.dead_letters import DeadLetter
from storage.store.outbox import Message
from streams.events.topics import ARRIVED, DEAD_LETTERS


def arrival_message(uri: str) -> Message:
    body = json.dumps({"uri": uri}).encode()
    return Message(
        topic=ARRIVED, key=uri, id=uuid.uuid4().hex, type="seafront.arrival", body=body, arrived_s=time.time()
    )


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
    return Message(
        topic=DEAD_LETTERS,
        key=letter.id,
        id=f"{letter.id}-{letter.request.id}",
        type="seafront.dead-letter",
        body=json.dumps(letter.to_json()).encode(),
        arrived_s=letter.request.arrived_s,
    )
