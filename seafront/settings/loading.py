"""Gather settings: flags first, then SEAFRONT_* variables, then a TOML file."""

import dataclasses
import difflib
import json
import os
import re
import tomllib
from collections.abc import Mapping
from functools import reduce
from pathlib import Path
from typing import Any, get_args, get_origin, get_type_hints

from pydantic import BaseModel, ValidationError

from seafront.settings.model import Settings, flattened
from seafront.settings.retired import RETIRED
from storage.errors import SettingsError
from storage.inputs.text import read_document

_PREFIX = "SEAFRONT_"
_NOT_SETTINGS = {"SEAFRONT_CONFIG", "SEAFRONT_TEST_DATA"}
_DECLARED_NAME = re.compile(r"^(read\.(?:sensors|platforms)\.)([^.]+)")
DEFAULT_FILE = Path("seafront.toml")


def load_settings(file: Path | None = None, overrides: Mapping[str, Any] | None = None) -> Settings:
    """Read and check the settings. `overrides` beat SEAFRONT_* variables, which beat the TOML file.

    `overrides` are keyed like "spt.min_segment_px". Without a `file`, it is $SEAFRONT_CONFIG, or ./seafront.toml.
    """
    given = given_settings(file, overrides)
    tree: dict[str, Any] = {}
    for key, (source, value) in given.items():
        kind = None if key in RETIRED else _type_of(key, source)
        *sections, name = key.split(".")
        parsed = _as_list(value) if isinstance(value, str) and get_origin(kind) is tuple else value
        reduce(lambda table, section: table.setdefault(section, {}), sections, tree)[name] = parsed
    try:
        return Settings.model_validate(tree)
    except ValidationError as error:
        problem = error.errors()[0]
        key = ".".join(part for part in problem["loc"] if isinstance(part, str))
        cause = problem["msg"].removeprefix("Value error, ")
        raise SettingsError(sources_of(key, given) or "the settings", f"{key}: {cause}" if key else cause) from None


def given_settings(file: Path | None, overrides: Mapping[str, Any] | None) -> dict[str, tuple[str, Any]]:
    """Where each setting that is given comes from, and its value as it was written, by its dotted key."""
    file = file or (Path(name) if (name := os.environ.get("SEAFRONT_CONFIG")) else None)
    file = file or (DEFAULT_FILE if DEFAULT_FILE.is_file() else None)
    given: dict[str, tuple[str, Any]] = {}
    if file:
        document = read_document(file, tomllib.loads, "TOML", SettingsError)
        given |= {key: (str(file), value) for key, value in flattened(document).items()}
    for name, text in os.environ.items():
        if name.startswith(_PREFIX) and name not in _NOT_SETTINGS:
            key = name.removeprefix(_PREFIX).lower().replace("__", ".")
            given[_DECLARED_NAME.sub(lambda found: found[1] + found[2].upper(), key)] = name, text
    return given | {key: ("the command line", value) for key, value in flattened(overrides or {}).items()}


def sources_of(key: str, given: Mapping[str, tuple[str, Any]]) -> str:
    """Name the places in which a key, or any key beneath it, was `given`."""
    return ", ".join(sorted({source for name, (source, _) in given.items() if f"{name}.".startswith(f"{key}.")}))


def setting_types() -> dict[str, Any]:
    """The type of every setting, by its dotted key."""
    types: dict[str, Any] = {}
    for name, field in Settings.model_fields.items():
        section: Any = field.annotation
        if dataclasses.is_dataclass(section):
            types |= {f"{name}.{key}": kind for key, kind in get_type_hints(section).items()}
        elif isinstance(section, type) and issubclass(section, BaseModel):
            types |= {f"{name}.{key}": inner.annotation for key, inner in section.model_fields.items()}
        else:
            types[name] = section
    return types


def _type_of(key: str, source: str) -> Any:
    types = setting_types()
    for table, kind in list(types.items()):
        if get_origin(kind) is dict:  # the user names its entries
            name = key.removeprefix(f"{table}.").partition(".")[0] if key.startswith(f"{table}.") else "NAME"
            entry = get_args(types.pop(table))[1]
            parts = get_type_hints(entry) if dataclasses.is_dataclass(entry) else {"": entry}
            types |= {f"{table}.{name}.{part}".rstrip("."): each for part, each in parts.items()}
    if key not in types:
        guess = difflib.get_close_matches(key, types, n=1)
        raise SettingsError(source, f"unknown setting {key}" + (f"; did you mean {guess[0]}?" if guess else ""))
    return types[key]


def _as_list(text: str) -> Any:
    """Parse a list that is given as JSON, or as items between commas."""
    try:
        return json.loads(text) if text.startswith("[") else [item.strip() for item in text.split(",") if item.strip()]
    except ValueError:
        return [text]
