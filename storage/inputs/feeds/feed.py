"""What every kind of feed has in common: how it is searched, and what a search gives."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Container
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, timedelta
from typing import ClassVar

from processors.geometry.footprint import Bounds
from storage.errors import InputError
from storage.inputs.locations import Access, InputRoots
from storage.inputs.settings import InputSettings
from storage.inputs.workspace import short_hash

LISTING_PATIENCE_S = 60.0
_BYTES_A_FILE = 100


@dataclass(frozen=True, kw_only=True)
class Listed:
    """One version of one file of a feed."""

    uri: str
    name: str
    stamp: str
    """Its date, size or checksum as listed, which changes when the file does."""
    time: datetime | None = None
    """When it was observed, or failing that, written."""
    day: date = date.min
    """The day under which its receipt is kept."""
    size: int | None = None
    checksum: str | None = None
    forms: "tuple[Listed | None, ...]" = ()
    """In a feed with a fallback: the granule's swath and its gridded file, each if it is listed."""
    swath_may_follow: bool = False
    """It is a gridded file, and there is reason to think that its swath will be listed soon."""

    @property
    def order(self) -> tuple[date, float, str]:
        return self.day, self.time.timestamp() if self.time else 0, self.name


@dataclass(frozen=True, kw_only=True)
class Search:
    """Which files of a feed are wanted: those from `start` up to, but not at, `end`. With neither, all of them."""

    start: datetime | None = None
    end: datetime | None = None
    area: Bounds | None = None
    only_recent: bool = False
    """Leave out what seldom changes, such as the folders of earlier days."""
    covered: Container[date] = frozenset()
    """Days that need not be listed again."""
    asks_for_stamps: bool = True
    """Whether a file that is listed with no date gets a request of its own, unless it is among the `seen`."""
    seen: Container[str] = frozenset()
    revised_since: datetime | None = None
    on_problem: Callable[[InputError], object] = lambda problem: None
    """Told of a failed request at once, since the whole search may take minutes."""

    @property
    def days(self) -> list[date]:
        """The days that it reaches and that are not covered, oldest first."""
        if not (self.start and self.end):
            return []
        first, last = self.start.date(), (self.end - timedelta.resolution).date()
        return [day for step in range((last - first).days + 1) if (day := first + timedelta(step)) not in self.covered]


@dataclass
class Listing:
    """What a search found. A problem with one folder or one record costs only that."""

    files: list[Listed] = field(default_factory=list)
    problems: list[InputError] = field(default_factory=list)
    not_found: InputError | None = None
    """Set if the server has none of the folders, or no such collection. That is not the same as nothing new."""
    ignored: list[str] = field(default_factory=list)
    """Links to granules that lead outside the feed."""
    last_revised: datetime | None = None
    outside_area: int | None = None
    """How many files the server itself left out, where it was asked."""
    too_old: Counter[date] = field(default_factory=Counter)
    """How many files of each day before the search's start were passed over."""
    no_swaths: str | None = None
    """In a feed with a fallback: why only gridded files are listed."""

    @property
    def problem(self) -> str | None:
        """What went wrong, in one line."""
        more = f" (and {len(self.problems) - 1} more)" if self.problems[1:] else ""
        return f"{first}{more}" if (first := next(iter(self.problems), self.not_found)) else None


@dataclass(frozen=True, kw_only=True)
class Feed(ABC):
    """A place that publishes granules. `parse_feeds` makes one."""

    name: str
    address: str
    """Its address, without any password or query."""
    access: tuple[Access, ...]
    settings: InputSettings
    silent_hours: float
    kept_days: float | None = None
    archive: str | None = None
    """The preset that has the files that are older than `kept_days`."""

    tells_revisions: ClassVar[bool] = False
    """Whether it can be asked for just what has changed, however old that is."""

    @property
    def id(self) -> str:
        return short_hash(self.address)

    @property
    def roots(self) -> InputRoots:
        return InputRoots((), feeds=self.access, settings=self.settings)

    @property
    @abstractmethod
    def needs_dates(self) -> bool:
        """Whether a search must say when it starts and ends."""

    @abstractmethod
    def listing(self, search: Search) -> Listing:
        """Search the feed. Nothing that a server does is raised: it is among the listing's problems."""

    @abstractmethod
    def newest(self, count: int, now: datetime, area: Bounds | None) -> Listing:
        """At least the `count` newest files, if there are as many, with as few requests as may be."""

    def check_length(self, files: int) -> None:
        """Refuse a listing whose pages have no end."""
        if files > (limit := self.settings.max_listing_bytes // _BYTES_A_FILE):
            raise InputError(self.address, f"lists more than {limit:,} files; see inputs.max_listing_bytes")


def midnight(day: date) -> datetime:
    """The start of a day, or of a time's day, in UTC."""
    return datetime(day.year, day.month, day.day, tzinfo=UTC)
