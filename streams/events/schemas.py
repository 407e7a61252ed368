"""What subscribers may rely on: the events as models, and the AsyncAPI document made from them.

python -m streams.events.schemas docs/events
"""

import json
import sys
from datetime import datetime
from pathlib import Path
from typing import Annotated, Any, Generic, Literal, TypeVar

from pydantic import BaseModel, ConfigDict, Field

from processors.scene import Quantity
from storage.writers.provenance import software_version
from streams.events.arrivals import Arrival
from streams.events.messages import ARRIVED, DEAD_LETTERS, TOPIC_OF
from streams.stages.context import Task
from streams.windows.state import State

Count = Annotated[int, Field(ge=0)]


class Asset(BaseModel):
    href: str = Field(description="An absolute path, or an s3:// address.")
    type: str
    size: Count = Field(alias="file:size")
    checksum: str = Field(alias="file:checksum", pattern="^1220[0-9a-f]{64}$", description="SHA-256, as a multihash.")


class _Facts(BaseModel):
    model_config = ConfigDict(alias_generator=lambda name: f"seafront:{name}", use_attribute_docstrings=True)

    start_datetime: datetime = Field(alias="start_datetime")
    end_datetime: datetime = Field(alias="end_datetime")
    name: str
    """The granule's id, or the night."""
    version: str
    """A digest of the inputs. It changes when the product does."""
    software: str


class _Intake(_Facts):
    quantity: Quantity
    source: str
    arrived: datetime
    simulated: bool


class Verdicts(BaseModel):
    """How many restorals one kind of evidence confirmed, and how many it showed to be cloud."""

    confirmed: Count
    refuted: Count


class Masked(_Intake):
    """An SST swath with the results of the SST Pattern Test."""

    product: Literal["masked"]
    first_mask: Literal["producer", "seafront", "none"]
    reference: str
    restoral: str
    """Either `done`, or `impossible:` and the reason."""
    confidence: str | None = None
    """With a model: `done`, or `partial:` or `impossible:` and the reason."""
    vetoed: Count | None = None
    """Pixels that were not restored for their low confidence."""
    pixels: dict[Literal["day", "night"], dict[Literal["ocean", "clear", "restored"], Count]]
    restorals: dict[Literal["bands", "second_retrieval"], Verdicts] | None = None
    """In pixels. Products of earlier releases lack it."""


class Unmasked(_Intake):
    """A chlorophyll granule or a grid, as it came: it needs no mask."""

    product: Literal["unmasked"]


class Fronts(_Facts):
    """Gradients, and front lines, of a granule or of a night's composite."""

    product: Literal["fronts"]
    quantity: Quantity
    made_from: Literal["masked", "unmasked", "l3s", "filled"] = Field(alias="seafront:from")
    method: Literal["boasnra", "mmf"]
    diagnostics: dict[str, float]
    region: str | None = None
    """For fronts under cloud, as is `fill`."""
    fill: str | None = None
    """Either `done`, or `impossible:` and the reason. Then only observed cells were used."""


class Filled(_Facts):
    """One region of a night, with its gaps filled."""

    product: Literal["filled"]
    night: str
    region: str
    observed_cells: Count
    filled_cells: Count
    catalog_days: Count
    expected_error_k: float


class L3u(_Facts):
    """A gridded granule. There is one event for each tile that it bears on."""

    product: Literal["l3u"]
    tile: str | None
    """Null for a granule with no clear SST."""
    nights: list[str]
    """Empty by day."""
    cells: Count
    revises: list[str]
    too_late_for: list[str]


class _Composite(_Facts):
    night: str
    state: State
    revision: Count
    granules: list[str]
    cells: Count
    looks_merged: Count
    looks_screened: Count
    last_night: str | None = None
    """The night whose composite served as evidence, if there was one."""
    restorals: dict[Literal["other_look", "last_night"], Verdicts] | None = None
    """In cells of looks. Products of earlier releases lack it."""


class L3sTile(_Composite):
    """One tile of a night, in the Zarr store."""

    product: Literal["l3s-tile"]
    tile: str


class L3s(_Composite):
    """A night's netCDF file."""

    product: Literal["l3s"]


Facts = TypeVar("Facts", bound=_Facts)


class Item(BaseModel, Generic[Facts]):
    """A STAC Item. Later releases may add properties and assets."""

    type: Literal["Feature"]
    stac_version: str
    id: str
    geometry: dict[str, Any] | None
    bbox: tuple[float, float, float, float] | None = None
    properties: Facts
    assets: dict[str, Asset]


class DeadLetter(BaseModel):
    """Something that failed for good."""

    id: str
    stage: Task
    subject: str
    cause: str
    failed_at: datetime
    message: dict[str, Any]


EVENTS: dict[str, tuple[str, type[BaseModel]]] = {
    "arrival": (ARRIVED, Arrival),
    "masked": (TOPIC_OF["masked"], Item[Masked]),
    "unmasked": (TOPIC_OF["unmasked"], Item[Unmasked]),
    "fronts": (TOPIC_OF["fronts"], Item[Fronts]),
    "filled": (TOPIC_OF["filled"], Item[Filled]),
    "l3u": (TOPIC_OF["l3u"], Item[L3u]),
    "l3s-tile": (TOPIC_OF["l3s-tile"], Item[L3sTile]),
    "l3s": (TOPIC_OF["l3s"], Item[L3s]),
    "dead-letter": (DEAD_LETTERS, DeadLetter),
}


def documents() -> dict[str, Any]:
    """By file name."""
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
