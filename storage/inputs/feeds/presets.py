"""Feeds that go by a name: those in presets.toml, and those that a user adds."""

import tomllib
from functools import cache
from pathlib import Path
from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field, TypeAdapter, ValidationError, field_validator

from storage.errors import SettingsError
from storage.inputs.settings import InputSettings
from storage.inputs.text import read_document

SCHEMES = ("cmr:", "s3://", "https://", "http://")

_Name = Annotated[str, Field(pattern=r"^[A-Za-z0-9][A-Za-z0-9._-]{0,59}$")]


class Preset(BaseModel):
    """One row of a file of presets."""

    model_config = ConfigDict(frozen=True, extra="forbid", hide_input_in_errors=True)

    about: str = ""
    address: dict[_Name, str] = Field(min_length=1, repr=False)
    """One address, or one for each satellite."""
    fallback: dict[_Name, str] = Field(default={}, repr=False)
    """Beside an address of swaths, that of the same granules' gridded files."""
    restoral: Literal["yes", "likely", "no", "unknown"] = "unknown"
    """Whether its files keep their SST under cloud, which restoral needs."""
    known: Literal["documented", "second-hand", "unconfirmed"] | None = None
    """Where the address comes from: the producer's pages, other people's code, or a guess by analogy."""
    silent_hours: float | None = Field(default=None, gt=0)
    kept_days: float | None = Field(default=None, gt=0, lt=1e4)
    """How long its server keeps a file."""
    archive: _Name | None = None
    """The preset that has older files."""

    @field_validator("address", "fallback", mode="before")
    @classmethod
    def _one_or_many(cls, given: object) -> object:
        return {"all": given} if isinstance(given, str) else given


def presets(settings: InputSettings) -> dict[str, Preset]:
    """Every preset by name. A user's own replaces one of ours that has its name."""
    return _own() | (_read(settings.presets) if settings.presets else {})


def names_a_feed(given: str, inputs: object) -> bool:
    """Whether a value that may be a path is a feed instead. `inputs` is that section of the settings, unchecked."""
    if given.lower().startswith(SCHEMES):
        return True
    file = inputs.get("presets") if isinstance(inputs, dict) else getattr(inputs, "presets", None)
    known = presets(InputSettings(presets=Path(str(file)) if file else None))
    return given in known and not Path(given).exists()


@cache
def _own() -> dict[str, Preset]:
    return _read(Path(__file__).with_name("presets.toml"))


def _read(file: Path) -> dict[str, Preset]:
    try:
        return TypeAdapter(dict[_Name, Preset]).validate_python(
            read_document(file, tomllib.loads, "TOML", SettingsError)
        )
    except ValidationError as error:
        problem = error.errors()[0]
        raise SettingsError(file, f"{'.'.join(map(str, problem['loc']))}: {problem['msg']}") from None
