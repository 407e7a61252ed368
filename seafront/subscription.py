"""Follow new products from Python."""

import json
from collections.abc import AsyncIterator, Iterable, Sequence
from contextlib import aclosing
from dataclasses import dataclass
from typing import Any

from processors.geometry.footprint import Bounds
from storage.errors import InputError
from streams.config import Settings
from streams.events.announcements import announcement_in
from streams.events.topics import TOPIC_OF
from streams.service.client import require_broker
from streams.transport.tail import follow


@dataclass(frozen=True)
class ProductEvent:
    """The announcement of one product, as `subscribe` yields it."""

    id: str
    """The same if the event is delivered again."""
    product: str
    item: dict[str, Any]
    """The product's STAC Item."""

    @property
    def href(self) -> str:
        """The path or address of the data."""
        return str(self.item["assets"]["data"]["href"])


async def subscribe(
    products: str | Iterable[str] = ("masked", "fronts", "l3s"),
    *,
    bbox: Sequence[float] | None = None,
    store: str | None = None,
    broker: str | None = None,
    group: str | None = None,
    from_start: bool = False,
    settings: Settings | None = None,
) -> AsyncIterator[ProductEvent]:
    """Yield each new product of the given kinds that touches `bbox` (west, south, east, north).

    Give a `broker`, or the `store` of a service that runs on its embedded one. With a `group`, the broker
    remembers how far you have read. Delivery is at least once.
    """
    kinds = {products} if isinstance(products, str) else set(products)
    if unknown := kinds - set(TOPIC_OF):
        raise ValueError(f"unknown product {unknown.pop()!r}; choose from {', '.join(TOPIC_OF)}")
    region = Bounds.from_bbox(*bbox) if bbox is not None else None
    where = {name: str(value) for name, value in (("store", store), ("broker", broker)) if value}
    connection = require_broker((settings or Settings()).model_copy(update=where))
    topics = sorted({topic for kind, topic in TOPIC_OF.items() if kind in kinds})
    async with aclosing(follow(connection, topics, from_start=from_start, group=group)) as messages:
        async for message in messages:
            try:
                kind = announcement_in(message).product
            except InputError:
                continue  # not ours; the service makes a dead letter of it
            item = json.loads(message.body)
            if kind in kinds and (
                not region or (item.get("bbox") and region.intersects(Bounds.from_bbox(*item["bbox"])))
            ):
                yield ProductEvent(message.id, kind, item)
