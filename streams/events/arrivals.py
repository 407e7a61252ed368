"""Read arrival messages: our own, and those of S3 and MinIO, SNS, SQS and EventBridge, WMO WIS2 and Pytroll."""

import base64
import hashlib
import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any
from urllib.parse import unquote_plus

from pydantic import BaseModel, ConfigDict, Field, ValidationError, field_validator

from storage.errors import InputError
from storage.inputs.locations import may_be_granule
from storage.inputs.text import decode_text
from storage.store.outbox import Message

# Fields that hold other notices, as objects or as JSON text: of S3, SNS, SQS, their Lambda forms, and Pytroll.
_ENVELOPES = ("Records", "Message", "Messages", "Body", "body", "Sns", "dataset", "collection")
_PYTROLL_NO_ARRIVALS = ("del", "beat")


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
    fallbacks: list[Annotated[str, Field(min_length=1, max_length=4096, pattern="^(https?|s3)://")]] | None = Field(
        None, max_length=1, description="Set by a feed with a fallback: what to read if `uri` cannot be used."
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
    """Read the files that a message announces. A deletion, a heartbeat, a sidecar or S3's test event has none."""
    try:
        text = decode_text(message.body).strip()
        if text.startswith("pytroll://"):
            return [Arrival(**fields) for fields in _pytroll_files(text)]
        return [Arrival(**fields) for fields in _files_in(json.loads(text))]
    except ValidationError as error:
        problem = error.errors()[0]
        cause = f"{'.'.join(map(str, problem['loc']))}: {problem['msg']}"
    except json.JSONDecodeError as error:
        cause = f"it is not JSON ({error.msg})"
    except KeyError as error:
        cause = f"it lacks {error}"
    except (ValueError, TypeError, AttributeError, IndexError, RecursionError) as error:
        cause = str(error)
    raise InputError(f"event {message.id}", f'is not an arrival such as {{"uri": "..."}}: {cause}')


def _files_in(notice: Any) -> Iterator[dict[str, Any]]:
    if not isinstance(notice, dict):
        raise TypeError("it is not a JSON object")
    if notice.get("type") in _PYTROLL_NO_ARRIVALS:
        return
    if "uri" in notice:
        fields = {name: notice.get(name) for name in Arrival.model_fields}
        yield (fields | {"uri": _on_a_shared_disk(fields["uri"])}) if "uid" in notice else fields
    elif envelope := next((name for name in _ENVELOPES if name in notice), None):
        inside = notice[envelope]
        for each in inside if isinstance(inside, list) else [inside]:
            yield from _files_in(json.loads(each) if isinstance(each, str) else each)
    elif "s3" in notice:
        if "ObjectCreated" in notice.get("eventName", "ObjectCreated"):
            yield from _s3_object(notice["s3"])
    elif "detail" in notice:
        if notice.get("detail-type", "Object Created") == "Object Created":
            yield from _s3_object(notice["detail"])
    elif "links" in notice:
        yield from _wis2_file(notice)
    elif notice.get("Event") != "s3:TestEvent":
        raise KeyError("uri")


def _pytroll_files(text: str) -> Iterator[dict[str, Any]]:
    """Read a line of the form `pytroll://subject type sender time version mime-type body`."""
    if text.split()[1] not in _PYTROLL_NO_ARRIVALS:
        for fields in _files_in(json.loads(text[text.index("{") :])):
            yield fields | {"uri": _on_a_shared_disk(fields["uri"])}


def _on_a_shared_disk(uri: Any) -> Any:
    """Drop the host from a Pytroll address. It names the sender, whose disk the receiver shares."""
    match = re.fullmatch(r"(?:ssh|scp|sftp|file)://[^/]+(/.*)", uri, re.DOTALL) if isinstance(uri, str) else None
    return match[1] if match else uri


def _s3_object(event: Any) -> Iterator[dict[str, Any]]:
    key = unquote_plus(event["object"]["key"])
    # A bucket announces everything that is put in it.
    if may_be_granule(Path(key)) and not key.endswith(("/", "$folder$")):
        yield {"uri": f"s3://{event['bucket']['name']}/{key}", "size": event["object"].get("size")}


def _wis2_file(notice: Any) -> Iterator[dict[str, Any]]:
    links = {link.get("rel"): link for link in notice["links"]}
    link = links.get("update") or links.get("canonical")
    if link is None:
        if "deletion" in links:
            return
        raise KeyError("a canonical or update link")
    integrity, checksum = (notice.get("properties") or {}).get("integrity"), None
    if integrity:
        checksum = f"{integrity['method'].lower().replace('-', '_')}:{_as_hex(integrity['value'])}"
    yield {"uri": link["href"], "size": link.get("length"), "checksum": checksum}


def _as_hex(digest: str) -> str:
    """Convert a WIS2 digest to hex. The standard asks for base64, but its own example is in hex, so both are read."""
    return digest if re.fullmatch(r"(?:[0-9a-fA-F]{2}){16,}", digest) else base64.b64decode(digest).hex()
