"""The topics, what is said on them, and which stage acts on what."""

import json
import time
import uuid
from collections.abc import Callable
from dataclasses import replace
from datetime import date
from typing import Annotated

from pydantic import AfterValidator, BaseModel, Field, ValidationError

from processors.geometry.tiles import TILE_COLUMNS, TILE_ROWS, Tile
from processors.l3s.night import Night
from storage.errors import InputError
from storage.store.catalog import Kind, Product, day_of
from storage.store.dead_letters import DeadLetter
from storage.store.outbox import Message
from streams.config import Stage

ARRIVED, MASKED, FRONTS = "granules.arrived", "granules.masked", "fronts.ready"
TILES, COMPOSITES, DEAD_LETTERS = "tiles.updated", "composites.ready", "dead-letters"
TOPICS = (ARRIVED, MASKED, FRONTS, TILES, COMPOSITES, DEAD_LETTERS)
DEFERRED = "deferred"
"""The outbox queue, beside one for each stage, of arrivals whose file is not there yet."""

TOPIC_OF: dict[Kind, str] = {
    "masked": MASKED,
    "unmasked": MASKED,
    "fronts": FRONTS,
    "filled": FRONTS,
    "l3u": TILES,
    "l3s-tile": COMPOSITES,
    "l3s": COMPOSITES,
}
SUBSCRIPTIONS: dict[Stage, tuple[str, ...]] = {
    "mask": (ARRIVED,),
    "fronts": (MASKED, COMPOSITES),
    "grid": (MASKED,),
    "collate": (TILES,),
    "fill": (COMPOSITES,),
    "maps": (MASKED, FRONTS, COMPOSITES),
}


def _checked(check: Callable[[str], object]) -> AfterValidator:
    def validate(text: str) -> str:
        check(text)
        return text

    return AfterValidator(validate)


def _on_the_grid(name: str) -> None:
    tile = Tile.named(name)
    if tile.name != name or not (0 <= tile.row < TILE_ROWS and 0 <= tile.column < TILE_COLUMNS):
        raise ValueError("no such tile")


class Reference(BaseModel):
    """All that a stage takes from a product event. The rest it looks up in the catalog."""

    kind: Kind = Field(alias="seafront:product")
    name: Annotated[str, _checked(day_of)] = Field(alias="seafront:name")
    griddable: bool = Field(False, alias="seafront:griddable")
    tile: Annotated[str, _checked(_on_the_grid)] | None = Field(None, alias="seafront:tile")
    nights: list[Annotated[str, _checked(Night.named)]] = Field([], alias="seafront:nights", max_length=30)

    @property
    def stages(self) -> list[Stage]:
        wanted: dict[Stage, bool] = {
            "fronts": self.kind in ("masked", "unmasked", "l3s"),
            "grid": self.kind in ("masked", "unmasked") and self.griddable,
            "collate": self.kind == "l3u" and bool(self.tile and self.nights),
            "fill": self.kind == "l3s",
            "maps": self.kind in ("masked", "fronts", "filled", "l3s"),
        }
        return [stage for stage, wants in wanted.items() if wants]

    @property
    def subject(self) -> str:
        return f"{self.name} {self.kind}" + (f" {self.tile}" if self.tile else "")


class _ProductEvent(BaseModel):
    properties: Reference


def reference_in(message: Message) -> Reference:
    try:
        return _ProductEvent.model_validate_json(message.body).properties
    except ValidationError as error:
        problem = error.errors()[0]
        where = ".".join(map(str, problem["loc"]))
        raise InputError(f"event {message.id}", f"is not a product event: {where} {problem['msg']}") from error


def arrival(uri: str) -> Message:
    body = json.dumps({"uri": uri}).encode()
    return Message(
        topic=ARRIVED, key=uri, id=uuid.uuid4().hex, type="seafront.arrival", body=body, arrived_s=time.time()
    )


def announcements(product: Product, href: Callable[[str], str], arrived_s: float) -> list[Message]:
    """A product's events. Their ids depend only on the product, so they are the same on redelivery."""
    if product.kind not in TOPIC_OF:
        return []

    def announcement(told: Product, key: str, *qualifiers: object) -> Message:
        return Message(
            topic=TOPIC_OF[told.kind],
            key=key,
            id="-".join(map(str, (told.name, told.kind, told.version, *qualifiers))),
            type=f"seafront.{told.kind}",
            body=json.dumps(told.item(href)).encode(),
            arrived_s=arrived_s,
        )

    facts = dict(product.facts)
    if product.kind == "l3u":
        tiles = facts.pop("tiles") or {None: []}
        return [
            announcement(
                replace(product, facts=facts | {"tile": tile, "nights": nights}), tile or product.name, tile or "empty"
            )
            for tile, nights in tiles.items()
        ]
    if TOPIC_OF[product.kind] == COMPOSITES:
        return [announcement(product, facts["night"], facts["state"], facts["revision"])]
    return [announcement(product, product.name)]


def obituary(letter: DeadLetter) -> Message:
    return Message(
        topic=DEAD_LETTERS,
        key=letter.id,
        id=f"{letter.id}-{letter.message.id}",
        type="seafront.dead-letter",
        body=json.dumps(letter.to_json()).encode(),
        arrived_s=letter.message.arrived_s,
    )


def day_in(event_id: str) -> date | None:
    """The day of the product that an event announces; None for an arrival."""
    try:
        return day_of(event_id[:10].partition("T")[0])
    except ValueError:
        return None
