"""What the catalog holds, day by day, in one file. Status, retention and the gauges read it in place of the catalog.

Whoever changes the catalog leaves a note of the kind and the day. One worker folds the notes into the file, and
until then a reader looks at those days itself. So the summary is always current, at a cost that follows the work
in progress and not the size of the store.
"""

import uuid
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date
from typing import Any, Self

from pydantic import TypeAdapter

from storage.store.catalog import Catalog, day_named
from storage.store.damage import parse_valid, read_record
from storage.store.day_index import DayIndex, DaySummary
from storage.store.facts import Facts
from storage.store.products import PRODUCTS, ProductKind
from storage.volumes.volume import Entry, Volume

KEY = "catalog/summary.json"
_NOTES = "catalog/changed"
_DAYS = TypeAdapter(dict[str, dict[date, DaySummary]])

KindDay = tuple[ProductKind[Facts], date]


def note_change(volume: Volume, changed: Iterable[KindDay]) -> None:
    """Say that the catalog has changed on these days. Call it after the change."""
    for kind, day in set(changed):
        volume.write(f"{_NOTES}/{kind.name}.{day}.{uuid.uuid4().hex[:12]}", b"")


def change_notes(volume: Volume) -> dict[str, KindDay]:
    """The notes that have not been folded in, by key."""

    def note(entry: Entry) -> tuple[str, KindDay]:
        kind, day, _ = entry.name.split(".")
        if kind not in PRODUCTS:
            raise ValueError(f"{entry.key} is not a note")
        return entry.key, (PRODUCTS[kind], day_named(day))

    return dict(parse_valid(volume.entries(_NOTES), note))


@dataclass
class Summary:
    """The days on which each kind of product has any, by the kind's name."""

    days: dict[str, dict[date, DaySummary]]

    @classmethod
    def current(cls, volume: Volume, changed: Iterable[KindDay] | None = None) -> Self:
        """Summarise the catalog as it is now. `changed` saves listing the notes, if that has just been done."""
        # The notes first: one that is folded in meanwhile is then in the file.
        days = set(change_notes(volume).values() if changed is None else changed)
        stored = cls.stored(volume)
        summary = stored or cls({})
        for kind, day in days if stored else every_day(volume):
            summary.update(DayIndex.scan(volume, kind, day))
        return summary

    @classmethod
    def stored(cls, volume: Volume) -> Self | None:
        """Read the file. A store has none until it is first indexed."""
        return read_record(volume, KEY, lambda stored: cls(_DAYS.validate_python(stored)))

    def save(self, volume: Volume) -> None:
        volume.write(KEY, _DAYS.dump_json(self.days, exclude_defaults=True))

    def update(self, index: DayIndex) -> None:
        days = self.days.setdefault(index.kind.name, {})
        if index.items:
            days[index.day] = index.summary()
        else:
            days.pop(index.day, None)

    def of(self, kind: ProductKind[Facts]) -> dict[date, DaySummary]:
        """A kind's days, in order."""
        return dict(sorted(self.days.get(kind.name, {}).items()))

    def remarks(self, kind: ProductKind[Facts]) -> list[dict[str, Any]]:
        """What the status says of single products of a kind, oldest first."""
        return [remark for day in self.of(kind).values() for remark in day.remarks]


def every_day(volume: Volume) -> Iterator[KindDay]:
    """List the days of each kind from the catalog itself."""
    return ((kind, day) for kind in PRODUCTS.values() for day in Catalog(volume).days(kind))
