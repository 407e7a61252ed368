"""The page's cache of the store's listings, records and images, with a list of the files that could not be read."""

import time
from collections.abc import Callable, Hashable
from datetime import UTC, date, datetime, timedelta
from typing import Any, NamedTuple, TypeVar

from cachetools import LRUCache, TTLCache

from storage.errors import InputError
from storage.store.catalog import Catalog, Product
from storage.store.facts import Facts
from storage.store.products import ProductKind
from storage.volumes.read_only import ReadOnly
from storage.volumes.volume import Entry, Volume

T = TypeVar("T")
F = TypeVar("F", bound=Facts)

_MAX_BYTES, _MAX_ITEMS = 256 << 20, 5000
_LISTING_S, _RETRY_S, _REPORTED_S = 1, 10, 60
# S3 gives times in whole seconds, so an Item this young may yet change and look the same.
_SETTLED_S = 2


class Problem(NamedTuple):
    """A file that could not be read."""

    name: str
    cause: str
    time: datetime


class StoreReader:
    """Reads a store for one thread, in bounded memory, and changes nothing in it."""

    def __init__(self, volume: Volume) -> None:
        self.volume = ReadOnly(volume)
        self.catalog = Catalog(self.volume)
        self.problems: TTLCache[str, Problem] = TTLCache(100, _REPORTED_S)
        """What is wrong with each file that could not be read lately."""
        self.missed: dict[str, str] = {}
        """The cause for each file that was wanted but not read, since this was last cleared."""
        self._loaded: LRUCache[Hashable, Any] = LRUCache(_MAX_BYTES, getsizeof=_size)
        self._failed: TTLCache[Hashable, Problem] = TTLCache(5000, _RETRY_S)
        self._items: LRUCache[Entry, Any] = LRUCache(_MAX_ITEMS)
        self._fresh: TTLCache[Hashable, Any] = TTLCache(200, _LISTING_S)

    def loaded(self, key: Hashable, load: Callable[[], T]) -> T | None:
        """The cached result of `load`, which must be the same for the same key. None if its file is damaged or gone."""
        if key not in self._loaded and key not in self._failed:
            try:
                self._loaded[key] = load()
            except InputError as error:
                self._failed[key] = self._note(error.name, error.cause)
            except FileNotFoundError as error:
                self._failed[key] = self._note(str(error.filename or error), "is missing")
        if problem := self._failed.get(key):
            self.missed[problem.name] = problem.cause
        found: T | None = self._loaded.get(key)
        return found

    def for_a_second(self, key: Hashable, make: Callable[[], T]) -> T:
        """The result of `make`, cached for one second, so that many tiles list the store once."""
        kept: tuple[T] | None = self._fresh.get(key)
        if kept is None:
            kept = self._fresh[key] = (make(),)
        return kept[0]

    def days(self, kind: ProductKind[Facts]) -> list[date]:
        """The days that have products of a kind, newest first. Days in the future come last."""
        days = self.for_a_second(("days", kind.name), lambda: self.catalog.days(kind))
        return sorted(days, key=lambda day: (not is_future(day), day), reverse=True)

    def entries(self, kind: ProductKind[Facts], day: date) -> list[Entry]:
        return self.for_a_second(("entries", kind.name, day), lambda: self.catalog.entries(kind, day))

    def products(self, kind: ProductKind[F], day: date, *, named: str = "") -> list[Product[F]]:
        """A day's products, or those that have some text in their names."""
        entries = (entry for entry in self.entries(kind, day) if named in entry.name)
        return [product for entry in entries if (product := self.product(kind, entry))]

    def product(self, kind: ProductKind[F], entry: Entry) -> Product[F] | None:
        found: Product[F] | None = self._items.get(entry) or self.catalog.at(kind, entry.key)
        if found and time.time() - entry.modified_s > _SETTLED_S:
            self._items[entry] = found
        while self.volume.damaged:
            self._note(self.volume.uri(self.volume.damaged.pop()), "is damaged")
        return found

    def _note(self, name: str, cause: str) -> Problem:
        since = known.time if (known := self.problems.get(name)) else datetime.now(UTC)
        problem = self.problems[name] = Problem(name, cause, since)
        return problem


def is_future(day: date) -> bool:
    """Whether a day is too late to have data. West of the date line, a night is named for tomorrow."""
    return day > datetime.now(UTC).date() + timedelta(days=1)


def _size(value: Any) -> int:
    return 1000 + int(getattr(value, "nbytes", 0))
