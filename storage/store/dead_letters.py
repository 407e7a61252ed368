"""What failed, why, and the request that would try it again."""

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from storage.inputs.workspace import short_hash
from storage.store.commands import Request, request_from_json
from storage.store.damage import read_record
from storage.volumes.volume import Entry, Volume

_KEY = re.compile(r"dead-letters/[\w-]+-[0-9a-f]{16}\.json", re.ASCII)


@dataclass(frozen=True, kw_only=True)
class DeadLetter:
    """A job that failed for good."""

    stage: str
    """The name of its stage or command."""
    subject: str
    """The input's URI, or the product that a later stage was working on."""
    cause: str
    failed_at: datetime
    request: Request

    @property
    def id(self) -> str:
        return _letter_id(self.stage, self.subject)

    def to_json(self) -> dict[str, Any]:
        return {
            "id": self.id,
            "stage": self.stage,
            "subject": self.subject,
            "cause": self.cause,
            "failed_at": self.failed_at.isoformat(),
            "message": self.request.to_json(),
        }


@dataclass(frozen=True)
class DeadLetters:
    """The dead letters of a store. There is one for each stage and subject.

    Failing again replaces it, and succeeding removes it.
    """

    volume: Volume

    def add(self, letter: DeadLetter) -> None:
        self.volume.write(f"dead-letters/{letter.id}.json", json.dumps(letter.to_json(), indent=2).encode())

    def remove(self, stage: str, subject: str) -> None:
        self.volume.delete(f"dead-letters/{_letter_id(stage, subject)}.json")

    def get(self, stage: str, subject: str) -> DeadLetter | None:
        return read_record(self.volume, f"dead-letters/{_letter_id(stage, subject)}.json", _letter_from)

    def entries(self) -> list[Entry]:
        """List the letters without reading them."""
        return [entry for entry in self.volume.entries("dead-letters") if _KEY.fullmatch(entry.key)]

    def __iter__(self) -> Iterator[DeadLetter]:
        """Read every letter, newest first."""
        for entry in sorted(self.entries(), key=lambda entry: -entry.modified_s):
            if letter := read_record(self.volume, entry.key, _letter_from):
                yield letter


def _letter_from(stored: dict[str, Any]) -> DeadLetter:
    return DeadLetter(
        stage=str(stored["stage"]),
        subject=str(stored["subject"]),
        cause=str(stored["cause"]),
        failed_at=datetime.fromisoformat(stored["failed_at"]),
        request=request_from_json(stored["stage"], stored["message"]),
    )


def _letter_id(stage: str, subject: str) -> str:
    return f"{stage}-{short_hash(subject)}"
