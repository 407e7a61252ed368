"""Read the store's own records so that a damaged one costs only itself.

A record that cannot be read is moved to `damaged/`, and counts as absent. The service then rebuilds what it stood for.
"""

import json
from collections.abc import Callable, Iterable
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from storage.volumes.read_only import ReadOnly
from storage.volumes.volume import Entry, Volume

FOLDER = "damaged"
_HANDLED = ".handled"
_UNREADABLE = (ValueError, LookupError, TypeError, AttributeError, RecursionError, OverflowError)

T = TypeVar("T")
Name = TypeVar("Name")
Model = TypeVar("Model", bound=BaseModel)


def read_record(volume: Volume, key: str, parse: Callable[[Any], T]) -> T | None:
    """Read a JSON record, or return None if it is absent or damaged."""
    data = volume.read(key)
    if data is None:
        return None
    try:
        return parse(json.loads(data))
    except _UNREADABLE:
        set_aside(volume, key, data)
        return None


def read_or_forget(volume: Volume, key: str, model: type[Model]) -> Model | None:
    """Read a record that is cheap to make again, or return None if it is absent or damaged. It is not set aside."""
    try:
        return model.model_validate_json(volume.read(key) or b"")
    except ValidationError:
        return None


def set_aside(volume: Volume, key: str, data: bytes) -> None:
    """Move a damaged file, whose bytes are `data`, out of the way."""
    if isinstance(volume, ReadOnly):
        volume.damaged.add(key)
        return
    volume.write(f"{FOLDER}/{key}", data)
    volume.delete(f"{FOLDER}/{key}{_HANDLED}")
    if volume.read(key) == data:  # or else another worker has written it afresh
        volume.delete(key)


def damaged_files(volume: Volume) -> dict[str, bool]:
    """The key that each file in `damaged/` had, and whether the service has dealt with its loss."""
    keys = {entry.key.removeprefix(f"{FOLDER}/") for entry in _visible(volume.entries(FOLDER))}
    return {key: key + _HANDLED in keys for key in sorted(keys) if not key.endswith(_HANDLED)}


def mark_handled(volume: Volume, key: str) -> None:
    volume.write(f"{FOLDER}/{key}{_HANDLED}", b"")


def parse_valid(names: Iterable[Name], parse: Callable[[Name], T]) -> list[T]:
    """Parse the names in a listing, leaving out what people and other programs have put there."""
    parsed = []
    for name in names:
        try:
            parsed.append(parse(name))
        except ValueError:
            continue
    return parsed


def _visible(entries: Iterable[Entry]) -> list[Entry]:
    return [entry for entry in entries if "/." not in entry.key]
