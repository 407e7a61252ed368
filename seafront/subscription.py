"""Follow new products from Python."""

import json
from collections.abc import AsyncIterator, Iterable, Sequence
from contextlib import aclosing
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from processors.geometry.footprint import Bounds
from seafront.given_times import posix_since
from seafront.settings.model import Settings
from storage.errors import InputError
from streams.events.announcements import announcement_in
from streams.events.topics import TOPIC_OF
from streams.service.following import events


@dataclass(frozen=True)
class ProductEvent:
    """The announcement of one product, as `subscribe` yields it.

    `id` is the same if the event is delivered again. `product` is its kind, such as "fronts". `item` is its STAC Item,
    as a dictionary, and `href` is the path or address of its data.
    """

    id: str
    product: str
    item: dict[str, Any]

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
    since: datetime | str | None = None,
    settings: Settings | None = None,
) -> AsyncIterator[ProductEvent]:
    """Yield each new product of the given kinds that touches `bbox` (west, south, east, north).

    Give a `broker`, or the `store` of a service that runs on its embedded one. With a `group`, reading
    resumes where that group left off. With `since`, which needs the `store`, every product made since that time comes
    first; it is a time, in UTC unless it says otherwise, or a span such as "6h". Delivery is at least once.
    """
    kinds = {products} if isinstance(products, str) else set(products)
    if unknown := kinds - set(TOPIC_OF):
        raise ValueError(f"unknown product {unknown.pop()!r}; choose from {', '.join(TOPIC_OF)}")
    region = Bounds.from_bbox(*bbox) if bbox is not None else None
    where = {name: str(value) for name, value in (("store", store), ("broker", broker)) if value}
    settings, since_s = (settings or Settings()).model_copy(update=where), None if since is None else posix_since(since)
    topics = sorted({topic for kind, topic in TOPIC_OF.items() if kind in kinds})
    async with aclosing(events(settings, topics, from_start=from_start, group=group, since_s=since_s)) as messages:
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
