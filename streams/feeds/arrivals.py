"""The arrivals that announce a feed's files."""

import json
from dataclasses import replace
from typing import Any

from storage.inputs.feeds.feed import Listed
from storage.store.outbox import Message
from storage.store.receipts import ReceiptId
from streams.events.messages import arrival_message


def arrival_fields(file: Listed, receipt: ReceiptId) -> dict[str, Any]:
    fallbacks = [form.uri for form in file.forms if form][1:] if file.forms else None
    fields = {"uri": file.uri, "size": file.size, "checksum": file.checksum, "fallbacks": fallbacks}
    return {name: value for name, value in fields.items() if value is not None} | {"receipt": str(receipt)}


def feed_message(fields: dict[str, Any], receipt: ReceiptId, *, of_batch: bool) -> Message:
    """The message of an arrival. Its id follows from the file, so announcing it twice queues it only once."""
    # Both forms of a granule get one key, so that no two workers have them at once.
    message = arrival_message(receipt.file if "fallbacks" in fields else str(fields.get("uri")), of_batch=of_batch)
    # An arrival's id ends in a random part, and what goes before that marks a batch.
    mark, dash, _ = message.id.rpartition("-")
    return replace(message, id=mark + dash + str(receipt).replace("/", "-"), body=json.dumps(fields).encode())


def receipt_in(message_id: str) -> ReceiptId | None:
    """The file that a message from `feed_message` announces."""
    parts = message_id.split("-")[-6:]
    return ReceiptId.parse(f"{parts[0]}/{'-'.join(parts[1:4])}/{'-'.join(parts[4:])}")
