"""Read the event that announces a product."""

from collections.abc import Callable
from datetime import date
from typing import Annotated

from pydantic import AfterValidator, BaseModel, Field, ValidationError

from storage.errors import InputError
from storage.store.catalog import day_of
from storage.store.facts import Facts
from storage.store.ledger import night_named, tile_named
from storage.store.outbox import Message
from storage.store.products import PRODUCTS, ProductKind


def _checked(check: Callable[[str], object]) -> AfterValidator:
    def validate(text: str) -> str:
        check(text)
        return text

    return AfterValidator(validate)


def _check_kind(name: str) -> None:
    if name not in PRODUCTS:
        raise ValueError(f"should be one of {', '.join(PRODUCTS)}")


class Announcement(BaseModel):
    """The few fields that a stage takes from a product's event. Anyone may have written it, so each is checked.

    The stage looks everything else up in the catalog.
    """

    product: Annotated[str, _checked(_check_kind)] = Field(alias="seafront:product")
    name: Annotated[str, _checked(day_of)] = Field(alias="seafront:name")
    griddable: bool = Field(False, alias="seafront:griddable")
    made_from: str = Field("", alias="seafront:from")
    quantity: str = Field("", alias="seafront:quantity")
    region: str | None = Field(None, alias="seafront:region")
    tile: Annotated[str, _checked(tile_named)] | None = Field(None, alias="seafront:tile")
    nights: list[Annotated[str, _checked(night_named)]] = Field([], alias="seafront:nights", max_length=30)

    @property
    def kind(self) -> ProductKind[Facts]:
        return PRODUCTS[self.product]

    @property
    def subject(self) -> str:
        """What log lines and dead letters call it."""
        return f"{self.name} {self.product}" + (f" {self.tile}" if self.tile else "")


class _Item(BaseModel):
    properties: Announcement


def announcement_in(message: Message) -> Announcement:
    try:
        return _Item.model_validate_json(message.body).properties
    except ValidationError as error:
        problem = error.errors()[0]
        where = ".".join(map(str, problem["loc"]))
        raise InputError(f"event {message.id}", f"is not a product event: {where} {problem['msg']}") from error


def day_in(event_id: str) -> date | None:
    """The day of the product that an event announces, or None for an arrival."""
    try:
        return day_of(event_id[: len("YYYY-MM-DD")].partition("T")[0])
    except ValueError:
        return None
