"""The arrivals that announce a feed's files."""

import json
from dataclasses import replace
from typing import Any

from storage.inputs.feeds.feed import Listed
from storage.store.outbox import Message
from storage.store.receipts import ReceiptId
from streams.events.messages import arrival_message


def arrival_of(file: Listed, receipt: ReceiptId) -> Message:
    fields = {"uri": file.uri, "size": file.size, "checksum": file.checksum}
    return arrival_with({name: value for name, value in fields.items() if value is not None}, receipt)


def arrival_with(fields: dict[str, Any], receipt: ReceiptId) -> Message:
    """Its id follows from the file, so that announcing it again, here or on another host, queues it only once."""
    body = json.dumps(fields | {"receipt": str(receipt)}).encode()
    return replace(arrival_message(str(fields.get("uri"))), id=str(receipt).replace("/", "-"), body=body)
