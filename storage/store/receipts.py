"""What has become of each file of a feed, so that no host fetches it again."""

import json
import re
import time
from collections import Counter
from collections.abc import Container, Iterable
from dataclasses import dataclass
from datetime import date
from typing import Any, Literal, Self, get_args

from pydantic import BaseModel, Field

from storage.inputs.feeds.feed import Feed, Listed
from storage.inputs.feeds.names import granule_in_name
from storage.inputs.workspace import short_hash
from storage.store.damage import read_or_forget
from storage.volumes.volume import Volume

Fate = Literal["taken", "outside", "failed"]

_NOT_LISTED = "0" * 8

RECEIPT_ID = r"^([0-9a-f]{16})/([0-9]{4}-[0-9]{2}-[0-9]{2})/([0-9a-f]{16})-([0-9a-f]{16})$"


@dataclass(frozen=True)
class ReceiptId:
    """One version of one file of a feed. Every part is a hash or a date, so no server's text reaches a key."""

    feed: str
    day: str
    file: str
    version: str
    """A hash of its stamp. With a fallback, `file` is the granule, and this joins its swath's and its grid's."""

    @classmethod
    def of(cls, feed: Feed, listed: Listed) -> Self:
        if not listed.forms:
            return cls(feed.id, listed.day.isoformat(), short_hash(listed.uri), short_hash(listed.stamp))
        halves = (short_hash(form.stamp)[:8] if form else _NOT_LISTED for form in listed.forms)
        return cls(feed.id, listed.day.isoformat(), short_hash(granule_in_name(listed.name)), "".join(halves))

    @classmethod
    def parse(cls, text: str) -> Self | None:
        match = re.fullmatch(RECEIPT_ID, text)
        return cls(*match.groups()) if match else None

    def differs_only_in_forms(self, other: Self) -> bool:
        """Whether a form of the granule has come or gone between two versions, and none has changed."""
        halves = ((self.version[start : start + 8], other.version[start : start + 8]) for start in (0, 8))
        return all(mine == theirs or _NOT_LISTED in (mine, theirs) for mine, theirs in halves)

    def __str__(self) -> str:
        return f"{self.feed}/{self.day}/{self.file}-{self.version}"


class Receipt(BaseModel):
    """What became of one version of a file."""

    fate: Fate
    products: list[tuple[str, str]] = []
    """The kind and the name of each that it was taken in as."""
    source: str = ""
    """The address that was read."""
    bounds: tuple[float, float, float, float] | None = None
    """West, south, east and north, as its header gave them."""
    cause: str = ""
    """Why it failed, or why its fallback was read."""
    written_s: float = Field(default_factory=time.time)


class Waiting(BaseModel):
    """A file that could not be fetched, and is to be announced again."""

    arrival: dict[str, Any]
    cause: str
    first_s: float
    last_s: float
    was_killed: bool = False
    """Its job hung or crashed."""


@dataclass(frozen=True)
class Receipts:
    """The receipts of one feed. One that is damaged counts as absent, which costs one download."""

    volume: Volume
    feed: str

    def get(self, file: ReceiptId) -> Receipt | None:
        found = (read_or_forget(self.volume, self._key(file, fate), Receipt) for fate in get_args(Fate))
        return next(filter(None, found), None)

    def put(self, file: ReceiptId, receipt: Receipt) -> None:
        # The fate is in the name too, so that one listing counts a day.
        self.volume.write(self._key(file, receipt.fate), receipt.model_dump_json().encode())
        self.stop_waiting(file)

    def earlier_taken(self, file: ReceiptId) -> tuple[ReceiptId, Receipt] | None:
        """The latest other version of a file that was taken, and its receipt."""
        versions = [key for key, fate in self.of_day(file.day).items() if key.file == file.file and fate == "taken"]
        return (versions[-1], receipt) if versions and (receipt := self.get(versions[-1])) else None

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

    def wait(self, file: ReceiptId, arrival: dict[str, Any], cause: str, *, was_killed: bool = False) -> Waiting:
        """Note that a file is to be tried again."""
        before, now_s = self.note_on(file), time.time()
        first_s = min(before.first_s, now_s) if before else now_s
        note = Waiting(arrival=arrival, cause=cause, first_s=first_s, last_s=now_s, was_killed=was_killed)
        self.volume.write(self._waiting_key(file), json.dumps(note.model_dump()).encode())
        return note

    def note_on(self, file: ReceiptId) -> Waiting | None:
        return read_or_forget(self.volume, self._waiting_key(file), Waiting)

    def stop_waiting(self, file: ReceiptId) -> None:
        self.volume.delete(self._waiting_key(file))

    def waiting(self) -> dict[ReceiptId, Waiting]:
        entries = self.volume.entries(f"feeds/{self.feed}/waiting")
        notes = filter(None, (read_or_forget(self.volume, each.key, Waiting) for each in entries))
        return {file: note for note in notes if (file := ReceiptId.parse(str(note.arrival.get("receipt"))))}

    def _key(self, file: ReceiptId, fate: str) -> str:
        return f"feeds/{file}.{fate}"

    def _waiting_key(self, file: ReceiptId) -> str:
        return f"feeds/{self.feed}/waiting/{file.file}.json"


class ReceiptCache:
    """The receipts of some days as they were last read, so that a poll that finds nothing new need not list them."""

    def __init__(self, receipts: Receipts) -> None:
        self._receipts = receipts
        self._days: dict[str, dict[str, dict[ReceiptId, Fate]]] = {}
        """The fate of each version of each file of each day."""
        self._read: dict[ReceiptId, Receipt | None] = {}

    def read_days(self, days: Iterable[str]) -> None:
        for day in days:
            files: dict[str, dict[ReceiptId, Fate]] = {}
            for key, fate in self._receipts.of_day(day).items():
                files.setdefault(key.file, {})[key] = fate
            self._days[day] = files

    def drop_days(self, days: Container[date]) -> None:
        self._days = {day: files for day, files in self._days.items() if date.fromisoformat(day) not in days}
        self._read = {key: receipt for key, receipt in self._read.items() if key.day in self._days}

    def fate_of(self, file: ReceiptId) -> Fate | None:
        return self._find(file)[1]

    def get(self, file: ReceiptId) -> Receipt | None:
        """The receipt of a file that was taken or lies outside the area."""
        key, fate = self._find(file)
        if fate in ("taken", "outside") and key not in self._read:
            self._read[key] = self._receipts.get(key)
        return self._read.get(key)

    def counts(self) -> dict[date, dict[str, int]]:
        """How many files of each day met each fate, going by the latest version of each."""
        return {
            date.fromisoformat(day): dict(Counter([*versions.values()][-1] for versions in files.values()))
            for day, files in self._days.items()
        }

    def _find(self, file: ReceiptId) -> tuple[ReceiptId, Fate | None]:
        """The receipt that settles a file: its own, or its granule's from before the other form was listed or lost."""
        versions = self._days.get(file.day, {}).get(file.file, {})
        done = ((key, fate) for key, fate in versions.items() if fate != "failed" and key.differs_only_in_forms(file))
        return (file, versions[file]) if file in versions else next(done, (file, None))
