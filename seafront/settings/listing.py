"""List every setting with its value and its meaning, which is the docstring under its field."""

import ast
import inspect
import json
import textwrap
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from typing import Any

from seafront.settings.loading import setting_types
from seafront.settings.model import Settings
from storage.inputs.locations import without_secrets


@dataclass(frozen=True)
class Setting:
    """One setting. Its value is plain JSON, with any password hidden."""

    key: str
    value: Any
    meaning: str

    @property
    def section(self) -> str:
        return self.key.rpartition(".")[0]

    @property
    def name(self) -> str:
        return self.key.rpartition(".")[2]

    @property
    def as_toml(self) -> str:
        """Its value as a settings file has it, or nothing if it is unset."""
        return "" if self.value is None else toml_value(self.value)


def settings_in(settings: Settings) -> list[Setting]:
    """Every setting, those outside any section first."""
    values, listed = settings.model_dump(mode="json"), []
    for key in setting_types():
        section, _, name = key.rpartition(".")
        value = values[section][name] if section else values[name]
        listed.append(Setting(key, _hidden(value), _meanings(_class_of(section)).get(name, "")))
    return sorted(listed, key=lambda setting: bool(setting.section))


def section_summary(section: str) -> str:
    return (inspect.getdoc(_class_of(section)) or "").partition("\n")[0]


def toml_value(value: Any) -> str:
    """Write a plain value as TOML.

    >>> toml_value({"a b": ["x\\n", True]})
    '{"a b" = ["x\\\\n", true]}'
    """
    if isinstance(value, dict):
        pairs = (f"{toml_value(key)} = {toml_value(each)}" for key, each in value.items() if each is not None)
        return f"{{{', '.join(pairs)}}}"
    if isinstance(value, list):
        return f"[{', '.join(map(toml_value, value))}]"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def _class_of(section: str) -> Any:
    return Settings.model_fields[section].annotation if section else Settings


@cache
def _meanings(owner: type) -> dict[str, str]:
    [definition] = ast.parse(textwrap.dedent(inspect.getsource(owner))).body
    assert isinstance(definition, ast.ClassDef)
    return {
        ast.unparse(field.target): " ".join(ast.literal_eval(docstring.value).split())
        for field, docstring in pairwise(definition.body)
        if isinstance(field, ast.AnnAssign) and isinstance(docstring, ast.Expr)
    }


def _hidden(value: Any) -> Any:
    if isinstance(value, list):
        return list(map(_hidden, value))
    return without_secrets(value) if isinstance(value, str) else value
