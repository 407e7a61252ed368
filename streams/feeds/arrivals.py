"""The arrivals that announce a feed's files."""

import json
from dataclasses import replace
from typing import Any

from storage.inputs.feeds.feed import Listed
from storage.store.outbox import Message
from storage.store.receipts import ReceiptId
from streams.events.messages import arrival_message


def arrival_of(file: Listed, receipt: ReceiptId, *, of_batch: bool = False) -> Message:
    fields = {"uri": file.uri, "size": file.size, "checksum": file.checksum}
    return arrival_with({name: value for name, value in fields.items() if value is not None}, receipt, of_batch)


def arrival_with(fields: dict[str, Any], receipt: ReceiptId, of_batch: bool = False) -> Message:
    """Its id follows from the file, so that announcing it again, here or on another host, queues it only once."""
    body = json.dumps(fields | {"receipt": str(receipt)}).encode()
    message = arrival_message(str(fields.get("uri")), of_batch=of_batch)
    # An arrival's id ends in a random part, and what goes before that marks a batch.
    mark, dash, _ = message.id.rpartition("-")
    return replace(message, id=mark + dash + str(receipt).replace("/", "-"), body=body)
