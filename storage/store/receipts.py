"""What has become of each file of a feed, so that no host fetches it again."""

import json
import re
import time
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from typing import Any, Literal, Self, get_args

from pydantic import BaseModel, Field, ValidationError

from storage.inputs.feeds.feed import Feed, Listed
from storage.inputs.workspace import short_hash
from storage.volumes.volume import Volume

Fate = Literal["taken", "outside", "failed"]

RECEIPT_ID = r"^([0-9a-f]{16})/([0-9]{4}-[0-9]{2}-[0-9]{2})/([0-9a-f]{16})-([0-9a-f]{16})$"


@dataclass(frozen=True)
class ReceiptId:
    """One version of one file of a feed. Every part is a hash or a date, so no server's text reaches a key."""

    feed: str
    day: str
    file: str
    version: str

    @classmethod
    def of(cls, feed: Feed, listed: Listed) -> Self:
        return cls(feed.id, listed.day.isoformat(), short_hash(listed.uri), short_hash(listed.stamp))

    @classmethod
    def parse(cls, text: str) -> Self | None:
        match = re.fullmatch(RECEIPT_ID, text)
        return cls(*match.groups()) if match else None

    def __str__(self) -> str:
        return f"{self.feed}/{self.day}/{self.file}-{self.version}"


class Receipt(BaseModel):
    """The end of one version of a file."""

    fate: Fate
    products: list[tuple[str, str]] = []
    """The kind and the name of each that it was taken in as."""
    cause: str = ""
    written_s: float = Field(default_factory=time.time)


class Waiting(BaseModel):
    """A file that could not be fetched, and is to be announced again."""

    arrival: dict[str, Any]
    cause: str
    first_s: float
    last_s: float


@dataclass(frozen=True)
class Receipts:
    """The receipts of one feed. One that is damaged counts as absent, which costs one download."""

    volume: Volume
    feed: str

    def get(self, file: ReceiptId) -> Receipt | None:
        for fate in get_args(Fate):
            with suppress(ValidationError):
                if data := self.volume.read(self._key(file, fate)):
                    return Receipt.model_validate_json(data)
        return None

    def put(self, file: ReceiptId, receipt: Receipt) -> None:
        # The fate is in the name too, so that one listing counts a day.
        self.volume.write(self._key(file, receipt.fate), receipt.model_dump_json().encode())
        self.stop_waiting(file)

    def of_day(self, day: str) -> dict[ReceiptId, Fate]:
        """The fate of each file that is filed under a day, the latest last."""
        fates: dict[ReceiptId, Fate] = {}
        for entry in sorted(self.volume.entries(f"feeds/{self.feed}/{day}"), key=lambda entry: entry.modified_s):
            name, _, ending = entry.name.partition(".")
            file = ReceiptId.parse(f"{self.feed}/{day}/{name}")
            fate = next((fate for fate in get_args(Fate) if fate == ending), None)
            if file and fate and not (fate == "failed" and file in fates):
                fates[file] = fate
        return fates

    def forget_day(self, day: date) -> None:
        self.volume.delete_tree(f"feeds/{self.feed}/{day}")

    def wait(self, file: ReceiptId, arrival: dict[str, Any], cause: str) -> None:
        before, now_s = self._waiting_at(self._waiting_key(file)), time.time()
        note = Waiting(arrival=arrival, cause=cause, first_s=before.first_s if before else now_s, last_s=now_s)
        self.volume.write(self._waiting_key(file), json.dumps(note.model_dump()).encode())

    def stop_waiting(self, file: ReceiptId) -> None:
        self.volume.delete(self._waiting_key(file))

    def waiting(self) -> dict[ReceiptId, Waiting]:
        notes = filter(None, (self._waiting_at(each.key) for each in self.volume.entries(f"feeds/{self.feed}/waiting")))
        return {file: note for note in notes if (file := ReceiptId.parse(str(note.arrival.get("receipt"))))}

    def _waiting_at(self, key: str) -> Waiting | None:
        try:
            return Waiting.model_validate_json(self.volume.read(key) or b"")
        except ValidationError:
            return None

    def _key(self, file: ReceiptId, fate: str) -> str:
        return f"feeds/{file}.{fate}"

    def _waiting_key(self, file: ReceiptId) -> str:
        return f"feeds/{self.feed}/waiting/{file.file}.json"


def counted(fates: dict[ReceiptId, Fate]) -> dict[str, int]:
    """How many files met each fate, going by the latest version of each."""
    return dict(Counter({version.file: fate for version, fate in fates.items()}.values()))
