"""What subscribers may rely on: the JSON Schema of each event, and the AsyncAPI document.

python -m streams.schemas docs/events
"""

import json
import sys
from datetime import datetime
from pathlib import Path
from typing import Any, Generic, Literal, TypeVar

from pydantic import BaseModel, Field, create_model

from storage.store.facts import Count, Facts
from storage.store.products import PRODUCTS, ProductKind
from storage.writers.provenance import software_version
from streams.events.arrivals import Arrival
from streams.events.topics import ARRIVED, DEAD_LETTERS
from streams.pipeline import JOB_NAMES


class ItemAsset(BaseModel):
    href: str = Field(description="An absolute path, or an s3:// address.")
    type: str
    size: Count = Field(alias="file:size")
    checksum: str = Field(alias="file:checksum", pattern="^1220[0-9a-f]{64}$", description="SHA-256, as a multihash.")


class _CommonProperties(Facts):
    start_datetime: datetime = Field(alias="start_datetime")
    end_datetime: datetime = Field(alias="end_datetime")
    name: str
    """The granule's id, or the night."""
    version: str
    """A digest of the inputs. It changes when the product does."""
    software: str


Properties = TypeVar("Properties")


class Item(BaseModel, Generic[Properties]):
    """A STAC Item. Later releases may add properties and assets."""

    type: Literal["Feature"]
    stac_version: str
    id: str
    geometry: dict[str, Any] | None
    bbox: tuple[float, float, float, float] | None = None
    properties: Properties
    assets: dict[str, ItemAsset]


class DeadLetterEvent(BaseModel):
    """Something that failed for good."""

    id: str
    stage: str = Field(json_schema_extra={"enum": list(JOB_NAMES)})
    subject: str
    cause: str
    failed_at: datetime
    message: dict[str, Any]


def _item_of(kind: ProductKind[Facts]) -> type[BaseModel]:
    """The model of the event that announces a kind of product."""
    facts, title = kind.event_facts or kind.facts, "".join(map(str.capitalize, kind.name.split("-")))
    product: Any = Literal[kind.name]
    properties = create_model(title, __base__=(facts, _CommonProperties), __doc__=facts.__doc__, product=(product, ...))
    return Item[properties]  # type: ignore[valid-type]


EVENTS: dict[str, tuple[str, type[BaseModel]]] = {
    "arrival": (ARRIVED, Arrival),
    **{kind.name: (kind.topic, _item_of(kind)) for kind in PRODUCTS.values() if kind.topic},
    "dead-letter": (DEAD_LETTERS, DeadLetterEvent),
}
"""The topic and the model of each type of event."""


def documents() -> dict[str, Any]:
    """The contents of docs/events, by file name."""
    schemas = {f"{name}.schema.json": model.model_json_schema() for name, (_, model) in EVENTS.items()}
    return schemas | {"asyncapi.json": _asyncapi()}


def _asyncapi() -> dict[str, Any]:
    channels: dict[str, Any] = {}
    for name, (topic, _) in EVENTS.items():
        message: dict[str, Any] = {"payload": {"$ref": f"./{name}.schema.json"}}
        if topic != ARRIVED:
            headers = {"ce_specversion": {"const": "1.0"}, "ce_type": {"const": f"seafront.{name}"}}
            headers |= {header: {"type": "string"} for header in ("ce_id", "ce_source", "ce_time")}
            message["headers"] = {"type": "object", "properties": headers, "required": list(headers)}
        channels.setdefault(topic, {"address": f"seafront.{topic}", "messages": {}})["messages"][name] = message
    return {
        "asyncapi": "3.0.0",
        "info": {"title": "Seafront", "version": software_version(), "description": "Delivery is at least once."},
        "defaultContentType": "application/json",
        "channels": channels,
        "operations": {
            topic: {"action": "receive" if topic == ARRIVED else "send", "channel": {"$ref": f"#/channels/{topic}"}}
            for topic in channels
        },
    }


if __name__ == "__main__":
    for file_name, document in documents().items():
        Path(sys.argv[1], file_name).write_text(json.dumps(document, indent=2) + "\n")
