"""Whether an optional step could be done, and if not, why."""

import re
from dataclasses import dataclass
from typing import Annotated, Literal, Self, cast

from pydantic import PlainSerializer, PlainValidator

Result = Literal["done", "partial", "impossible"]

_STORED = re.compile(r"(done|partial|impossible)(?:: (.*?))?(?:; (.*))?", re.DOTALL)


@dataclass(frozen=True)
class Status:
    """The result of a step. Files and events hold it as one line of text.

    >>> str(Status("partial", "the granule lacks a band", caveat="the model may not fit"))
    'partial: the granule lacks a band; the model may not fit'
    """

    result: Result
    reason: str = ""
    caveat: str = ""

    @property
    def is_done(self) -> bool:
        return self.result == "done"

    def __str__(self) -> str:
        return self.result + (self.reason and f": {self.reason}") + (self.caveat and f"; {self.caveat}")

    @classmethod
    def from_stored(cls, stored: object) -> Self:
        """Read the line that `str` writes."""
        match = _STORED.fullmatch(str(stored))
        if not match:
            raise ValueError(f"{stored!r} is not a status")
        return cls(cast(Result, match[1]), match[2] or "", match[3] or "")


def _as_status(given: object) -> Status:
    return given if isinstance(given, Status) else Status.from_stored(given)


DONE = Status("done")
StoredStatus = Annotated[Status, PlainValidator(_as_status, json_schema_input_type=str), PlainSerializer(str, str)]
"""A `Status` as a field of a model."""
