"""Read arrival messages: our own, and those of S3 and MinIO, WMO WIS2 and Pytroll."""

import base64
import hashlib
import json
from collections.abc import Iterator
from typing import Any
from urllib.parse import unquote_plus

from pydantic import BaseModel, ConfigDict, Field, ValidationError, field_validator

from storage.errors import InputError
from storage.inputs.text import decode_text
from storage.store.outbox import Message


class Arrival(BaseModel):
    """A granule is ready to be read."""

    model_config = ConfigDict(frozen=True)

    uri: str = Field(min_length=1, max_length=4096, description="A path, or a file://, s3:// or https:// address.")
    size: int | None = Field(None, ge=0, description="In bytes; checked if given.")
    checksum: str | None = Field(
        None,
        pattern=r"^[a-z0-9_]+:[0-9a-fA-F]+$",
        description="As algorithm:hex, such as sha256:9f86...; checked if given.",
    )
    receipt: str | None = Field(
        None, max_length=100, description="Set by Seafront's own feeds: the file's name among the store's receipts."
    )

    @field_validator("uri")
    @classmethod
    def _has_no_null(cls, uri: str) -> str:
        if "\0" in uri:
            raise ValueError("holds a null character")
        return uri

    @field_validator("checksum")
    @classmethod
    def _is_computable(cls, checksum: str | None) -> str | None:
        algorithm = (checksum or "sha256").partition(":")[0]
        if algorithm not in hashlib.algorithms_guaranteed or algorithm.startswith("shake"):
            raise ValueError(f"{algorithm} is not a known algorithm")
        return checksum


def arrivals_in(message: Message) -> list[Arrival]:
    """Read the files that a message announces. A deletion, or S3's test event, has none."""
    try:
        text = decode_text(message.body).strip()
        if text.startswith("pytroll://"):
            text = text[text.index("{") :]
        return [Arrival(**fields) for fields in _files_in(json.loads(text))]
    except ValidationError as error:
        problem = error.errors()[0]
        cause = f"{'.'.join(map(str, problem['loc']))}: {problem['msg']}"
    except json.JSONDecodeError as error:
        cause = f"it is not JSON ({error.msg})"
    except KeyError as error:
        cause = f"it lacks {error}"
    except (ValueError, TypeError, AttributeError, RecursionError) as error:
        cause = str(error)
    raise InputError(f"event {message.id}", f'is not an arrival such as {{"uri": "..."}}: {cause}')


def _files_in(notice: Any) -> Iterator[dict[str, Any]]:
    if not isinstance(notice, dict):
        raise TypeError("it is not a JSON object")
    if "uri" in notice:
        yield {name: notice.get(name) for name in Arrival.model_fields}
    elif "Records" in notice:
        yield from (_s3_object(record["s3"]) for record in notice["Records"] if _is_creation(record))
    elif "Message" in notice:
        yield from _files_in(json.loads(notice["Message"]))
    elif "links" in notice:
        yield from _wis2_file(notice)
    elif members := notice.get("dataset") or notice.get("collection"):
        yield from (file for member in members for file in _files_in(member))
    elif notice.get("Event") != "s3:TestEvent":
        raise KeyError("uri")


def _is_creation(record: Any) -> bool:
    return "ObjectCreated" in record.get("eventName", "ObjectCreated")


def _s3_object(s3: Any) -> dict[str, Any]:
    return {"uri": f"s3://{s3['bucket']['name']}/{unquote_plus(s3['object']['key'])}", "size": s3["object"].get("size")}


def _wis2_file(notice: Any) -> Iterator[dict[str, Any]]:
    links = {link.get("rel"): link for link in notice["links"]}
    link = links.get("update") or links.get("canonical")
    if link is None:
        if "deletion" in links:
            return
        raise KeyError("a canonical or update link")
    integrity, checksum = (notice.get("properties") or {}).get("integrity"), None
    if integrity:
        checksum = f"{integrity['method'].lower().replace('-', '_')}:{base64.b64decode(integrity['value']).hex()}"
    yield {"uri": link["href"], "size": link.get("length"), "checksum": checksum}
