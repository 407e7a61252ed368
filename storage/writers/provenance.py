"""Who made a product, from what, and how."""

import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from functools import cache
from importlib.metadata import version
from typing import Any


@dataclass(frozen=True, kw_only=True)
class Attribution:
    """How the operator is named in files."""

    rdac: str = "SEAFRONT"
    """Your GHRSST data centre code, which goes into the names of gridded files."""
    institution: str = "unspecified"
    """Your institution, as files name it."""
    email: str = "unspecified"
    """The address that files give for questions."""
    url: str = "unspecified"
    """The web address that files give for their maker."""
    license: str = "GHRSST protocol describes data use as free and open"
    """The terms of use that files state."""

    def __post_init__(self) -> None:
        if not re.fullmatch(r"\w{1,20}", self.rdac, re.ASCII):
            raise ValueError("rdac may hold only letters, digits and underscores")


@dataclass(frozen=True)
class Provenance:
    """The inputs and parameters of one product, and who made it."""

    inputs: Sequence[str]
    parameters: Mapping[str, Any]
    """Frozen parameter objects, by the name of their section in the settings."""
    attribution: Attribution

    def attributes(self) -> dict[str, str]:
        return {
            "seafront_version": software_version(),
            "seafront_inputs": json.dumps(list(self.inputs)),
            "seafront_parameters": json.dumps({name: asdict(values) for name, values in self.parameters.items()}),
        }


@cache
def software_version() -> str:
    return version("seafront")
