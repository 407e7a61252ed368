"""Read the feeds once, for `run`."""

import time
from collections import Counter
from collections.abc import Iterable
from datetime import UTC, date, datetime, timedelta

from seafront.settings.model import Settings
from storage.errors import SettingsError
from storage.inputs.feeds.feed import Feed, Search
from storage.store.opening import open_store, volume_at
from storage.store.outbox import Message
from storage.store.receipts import ReceiptId
from storage.volumes.volume import Volume
from streams.feeds.arrivals import arrival_of
from streams.feeds.configured import granule_feeds, with_store_area
from streams.feeds.tracker import Tracker, problem_in


class FeedBatch:
    """The files of one feed between two days, both included."""

    def __init__(self, feed: Feed, volume: Volume, settings: Settings, first: date | None, last: date | None) -> None:
        """List the feed. With no days it gives the last day's files, or all if its address holds no date."""
        self._feed, self._volume, self._tracker = feed, volume, Tracker(feed, volume)
        self._listing = feed.listing(_search(feed, settings, first, last))
        self._tracker.log_problems(self._listing)
        files = self._tracker.unknown(self._listing)
        self._files: list[ReceiptId] = list(files)
        self.new = {key: file for key, file in files.items() if not self._tracker.fate_of(key)}

    def finish(self) -> tuple[str, bool]:
        """Note in the store how the batch went. Returns a line that says so, and whether all went well."""
        tracker, listing = self._tracker, self._listing
        tracker.read_days({file.day for file in self._files})
        state = tracker.state()
        state.last_file_s = time.time() if self.new else state.last_file_s
        state.waiting = len(tracker.receipts.waiting())
        if state.followed_since_s is None:
            state.last_poll_s, state.problem = time.time(), problem_in(listing)
            state.left_out = listing.outside_area or 0
        state.save(self._volume, self._feed)

        fates = Counter(tracker.fate_of(file) or "failed" for file in self._files)
        before, outside = len(self._files) - len(self.new), fates["outside"] + (listing.outside_area or 0)
        parts = (
            f"{fates['taken']} taken" if self._files or outside else "no files",
            f"{outside} outside the area" if outside else "",
            f"{fates['failed']} failed (see `seafront status`)" if fates["failed"] else "",
            f"{before} of them in an earlier run" if before else "",
            f"not all could be listed: {problem_in(listing)}" if listing.problems else "",
        )
        return f"{self._feed.name}: {', '.join(filter(None, parts))}", not (fates["failed"] or listing.problems)


def list_feeds(settings: Settings, first: date | None, last: date | None) -> list[FeedBatch]:
    """List every feed for a batch. It starts the store if need be, since that knows the area and what was fetched."""
    assert settings.store is not None
    _check_days(first, last)
    feeds = granule_feeds(settings)
    volume = open_store(volume_at(settings.store), create=True)
    settings = with_store_area(settings, volume)
    return [FeedBatch(feed, volume, settings, first, last) for feed in feeds]


def arrivals_of(batches: Iterable[FeedBatch]) -> list[Message]:
    """The arrivals of the files that are still to be fetched, oldest first."""
    files = sorted((each for batch in batches for each in batch.new.items()), key=lambda each: each[1].order)
    return [arrival_of(file, key, of_batch=True) for key, file in files]


def _check_days(first: date | None, last: date | None) -> None:
    if first and first > (last or datetime.now(UTC).date()):
        raise SettingsError("--from", f"{first} is after {last or 'today'}")
    if (first or last or date.max).year < 1970:
        raise SettingsError("--from", f"{first or last} is before any satellite")


def _search(feed: Feed, settings: Settings, first: date | None, last: date | None) -> Search:
    now, area = datetime.now(UTC), settings.area.bounds if settings.area else None
    if day := first or last:
        end = _midnight(min(last or date.max, now.date())) + timedelta(days=1)
        return Search(start=_midnight(day), end=end, area=area)
    if feed.needs_dates:
        return Search(start=now - timedelta(hours=settings.inputs.first_hours), end=now, area=area)
    return Search(area=area)


def _midnight(day: date) -> datetime:
    return datetime(day.year, day.month, day.day, tzinfo=UTC)
