"""Make a store's past events again from its catalog, for a subscriber that the broker cannot catch up."""

from collections.abc import Collection, Iterator
from dataclasses import replace

from storage.store.catalog import Catalog
from storage.store.dead_letters import DeadLetters
from storage.store.outbox import Message
from storage.store.products import PRODUCTS
from storage.store.summary import Summary
from storage.volumes.volume import Volume
from streams.events.messages import dead_letter_message, product_messages
from streams.events.topics import DEAD_LETTERS

# S3 rounds the time of a file down to the second.
_ROUNDING_S = 1.0


def events_since(volume: Volume, topics: Collection[str], since_s: float) -> Iterator[Message]:
    """Yield the events of every product that was made at or after a time, oldest first, each as it now stands."""
    catalog, summary = Catalog(volume), Summary.current(volume)

    def is_new(written_s: float) -> bool:
        return written_s + (_ROUNDING_S if written_s.is_integer() else 0) >= since_s

    items = [
        (entry, kind)
        for kind in PRODUCTS.values()
        if kind.topic in topics
        for day, held in summary.of(kind).items()
        if is_new(held.written_s)
        for entry in catalog.entries(kind, day)
        if is_new(entry.modified_s)
    ]
    for entry, kind in sorted(items, key=lambda item: item[0].modified_s):
        if product := catalog.at(kind, entry.key):
            messages = product_messages(product, volume.uri, entry.modified_s)
            yield from (replace(message, sent_s=entry.modified_s) for message in messages)
    for letter in reversed(list(DeadLetters(volume))) if DEAD_LETTERS in topics else ():
        if letter.failed_at.timestamp() >= since_s:
            yield replace(dead_letter_message(letter), sent_s=letter.failed_at.timestamp())
