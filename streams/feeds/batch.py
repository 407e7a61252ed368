"""Read the feeds once, for `run`."""

import time
from collections import Counter
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta

from seafront.settings.model import Settings
from storage.errors import SettingsError
from storage.inputs.feeds.feed import Feed, Search, midnight
from storage.store.opening import open_store, volume_at
from storage.store.outbox import Message
from storage.store.receipts import ReceiptId
from storage.volumes.volume import Volume
from streams.feeds.configured import granule_feeds, with_store_area
from streams.feeds.tracker import Tracker


class FeedBatch:
    """The files of one feed between two days, both included."""

    def __init__(self, feed: Feed, volume: Volume, settings: Settings, first: date | None, last: date | None) -> None:
        """List the feed. With no days it gives the last day's files, or all if its address holds no date."""
        self._feed, self._volume, self._search = feed, volume, _search(feed, settings, first, last)
        self._tracker = Tracker(feed, volume, self._search.area, of_batch=True)
        self._listing = feed.listing(self._search)
        self.new = self._tracker.add(self._listing)
        self.is_busy = bool(self.new)

    def advance(self, now_s: float) -> list[Message]:
        """Return the next arrivals to announce. Each file is tried once."""
        tracker = self._tracker
        with suppress(OSError):  # the service logs it, and waits for the store
            arrivals = tracker.next_arrivals(lambda note: ReceiptId.parse(note.arrival["receipt"]) in self.new)
            self.is_busy = tracker.is_busy
            return arrivals
        return []

    def finish(self) -> tuple[str, bool]:
        """Note in the store how the batch went. Returns a line that says so, and whether all went well."""
        tracker, listing, now_s = self._tracker, self._listing, time.time()
        tracker.next_arrivals(lambda note: False, held=tracker.files)
        state = tracker.state()
        state.last_file_s = now_s if self.new - tracker.skipped else state.last_file_s
        state.last_answer_s = now_s if listing.files or not listing.problem else state.last_answer_s
        if state.followed_since_s is None or state.phase == "retired":
            state.followed_since_s, state.phase, state.last_poll_s = None, "polling", now_s
            state.problem, state.left_out = listing.problem or tracker.problem, listing.outside_area or 0
        state.save(self._volume, self._feed)

        fates = Counter(tracker.receipts.fate_of(key) or "failed" for key in tracker.files.keys() - tracker.skipped)
        outside = fates["outside"] + len(tracker.skipped) + (listing.outside_area or 0)
        before, too_old = len(tracker.files) - len(self.new), listing.too_old.total()
        counts = (
            f"{fates['taken']} taken" if tracker.files or outside else "no files",
            outside
            and f"{outside} outside the area" + f" ({len(tracker.skipped)} by the orbit)" * bool(tracker.skipped),
            fates["failed"] and f"{fates['failed']} failed (see `seafront status`)",
            before and f"{before} of them in an earlier run",
            too_old and f"{too_old} too old",
            listing.problem and f"{'not all' if listing.files else 'nothing'} could be listed: {listing.problem}",
        )
        parts = (", ".join(map(str, filter(None, counts))), tracker.files and state.using, self._archive_advice())
        return f"{self._feed.name}: {'; '.join(map(str, filter(None, parts)))}", not (
            fates["failed"] or listing.problem
        )

    def _archive_advice(self) -> str | None:
        """Where to find the days that gave no files and are older than the server keeps."""
        kept_days, archive = self._feed.kept_days, self._feed.archive
        empty = set(self._search.days) - {file.day for file in self._listing.files}
        if not (kept_days and empty and min(empty) <= datetime.now(UTC).date() - timedelta(days=kept_days)):
            return None
        return f"its server keeps about {kept_days:g} days" + f", and the preset {archive} has older files" * bool(
            archive
        )


def list_feeds(settings: Settings, first: date | None, last: date | None) -> list[FeedBatch]:
    """List every feed for a batch. It starts the store if need be, since that knows the area and what was fetched."""
    assert settings.store is not None
    _check_days(first, last)
    feeds = granule_feeds(settings)
    volume = open_store(volume_at(settings.store), create=True)
    settings = with_store_area(settings, volume)
    return [FeedBatch(feed, volume, settings, first, last) for feed in feeds]


def _check_days(first: date | None, last: date | None) -> None:
    if first and first > (last or datetime.now(UTC).date()):
        raise SettingsError("--from", f"{first} is after {last or 'today'}")
    if (first or last or date.max).year < 1970:
        raise SettingsError("--from", f"{first or last} is before any satellite")


def _search(feed: Feed, settings: Settings, first: date | None, last: date | None) -> Search:
    now, area = datetime.now(UTC), settings.area.bounds if settings.area else None
    if day := first or last:
        end = midnight(min(last or date.max, now.date())) + timedelta(days=1)
        return Search(start=midnight(day), end=end, area=area)
    if feed.needs_dates:
        return Search(start=now - timedelta(hours=settings.inputs.first_hours), end=now, area=area)
    return Search(area=area)
