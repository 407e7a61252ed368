"""Poll a feed for `serve`: begin with the last day, catch up after an outage, and try again what failed."""

import logging
import math
import threading
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import UTC, date, datetime, timedelta

from seafront.settings.model import Settings
from storage.errors import InputError
from storage.inputs.feeds.feed import Feed, Listing, Search, midnight
from storage.inputs.feeds.reference import fetch_nearest, held_analyses
from storage.store.feed_states import FeedState
from storage.store.outbox import Message
from storage.store.receipts import ReceiptId, Receipts, Waiting
from storage.volumes.volume import Volume
from streams.feeds.tracker import Tracker

log = logging.getLogger(__name__)

_THOROUGH_EVERY_POLLS, _SWATH_AWAITED_POLLS = 12, 3
_HOUR_S, _DAY_S = 3600.0, 86400.0


class Follower(ABC):
    """Follows one feed for a service, and keeps its state. It reads no clock, and its methods block."""

    def __init__(self, feed: Feed, volume: Volume, settings: Settings) -> None:
        self.feed, self._volume, self._settings = feed, volume, settings
        self.state: FeedState | None = None
        """As this host last saw it, for the metrics."""
        self._problem: str | None = None
        self._saving, self._is_stopped = threading.Lock(), False

    @property
    def is_busy(self) -> bool:
        """Whether `advance` has anything to watch."""
        return False

    @abstractmethod
    def poll(self, now_s: float) -> list[Message]:
        """List the feed, and return the first arrivals to announce."""

    def advance(self, now_s: float) -> list[Message]:
        """Between polls, bring the counts up to date and return the next arrivals to announce."""
        return []

    def start(self, now_s: float) -> None:
        with self._changing_state(now_s) as state:
            state.phase, state.phase_since_s = "starting", now_s

    def stop(self, now_s: float) -> None:
        """Record that the feed is no longer polled. A poll that is still under way in its thread cannot undo that."""
        with self._saving:
            self._is_stopped, state = True, FeedState.load(self._volume, self.feed)
            state.followed_since_s, state.phase = state.followed_since_s or now_s, "stopped"
            state.save(self._volume, self.feed)

    def fail(self, cause: object, now_s: float) -> None:
        """Show a failure at once, before the poll that met it has ended."""
        self._problem = str(cause)
        with self._changing_state(now_s) as state:
            state.problem, state.last_poll_s, state.phase = self._problem, now_s, "polling"

    def _load(self) -> FeedState:
        return FeedState.load(self._volume, self.feed)

    @contextmanager
    def _changing_state(self, now_s: float) -> Iterator[FeedState]:
        state = self._load()
        state.followed_since_s = state.followed_since_s or now_s
        if state.followed_since_s > now_s and not state.days:
            # It was first followed under a clock that was ahead, so only the time that has passed since is known.
            state.followed_since_s = max(0, now_s - max(0, (state.last_poll_s or 0) - state.followed_since_s))
        state.last_file_s = state.last_file_s and min(state.last_file_s, now_s)
        yield state
        with self._saving:
            if state != self.state and not self._is_stopped:
                self.state = state
                state.save(self._volume, self.feed)


class Poller(Follower):
    """Follows one feed of granules."""

    def __init__(self, feed: Feed, volume: Volume, settings: Settings) -> None:
        super().__init__(feed, volume, settings)
        self._inputs, self._area = settings.inputs, settings.area.bounds if settings.area else None
        self._tracker = Tracker(feed, volume, self._area, of_batch=False)
        self._thorough_s = self._polled_s = -math.inf
        self._revised: datetime | None = None
        self._held_since_s: dict[ReceiptId, float] = {}

    @property
    def is_busy(self) -> bool:
        return self._tracker.is_busy

    def poll(self, now_s: float) -> list[Message]:
        with self._changing_state(now_s) as before:
            search = self._search(before, now_s)
        listing = self.feed.listing(search)
        if listing.not_found and search.only_recent:  # today's folder may not have begun
            listing = self.feed.listing(search := replace(search, only_recent=False))
        self._problem, new = listing.problem, self._tracker.add(listing)
        self._hold_early_grids(new, now_s)
        self._expire_waiting(before, now_s)
        arrivals = self._next_arrivals(now_s)
        # What the orbit rules out has no receipt, so after a restart it only seems new.
        new -= self._tracker.waiting.keys() | (self._tracker.skipped if self._polled_s == -math.inf else set())
        with self._changing_state(now_s) as state:
            state.phase, state.last_poll_s, state.problem = "polling", now_s, self._problem or self._tracker.problem
            state.last_answer_s = now_s if listing.files or not listing.problem else state.last_answer_s
            state.last_file_s = now_s if new else state.last_file_s
            state.left_out = state.left_out if listing.outside_area is None else listing.outside_area
            if not (search.only_recent or listing.problem):
                state.too_old = sum(count for day, count in listing.too_old.items() if day not in state.days)
                self._cover_days(state, listing, now_s)
                self._forget_old_days(state, now_s)
        self._move_on(search, listing, now_s)
        if new:
            log.info("feed %s: %d new file(s)", self.feed.name, len(new))
        return arrivals

    def advance(self, now_s: float) -> list[Message]:
        arrivals = self._next_arrivals(now_s)
        with self._changing_state(now_s) as state:
            state.problem = self._problem or self._tracker.problem
        return arrivals

    def _load(self) -> FeedState:
        return self._tracker.state() if self._polled_s > -math.inf or self._tracker.files else super()._load()

    def _search(self, state: FeedState, now_s: float) -> Search:
        """What the next poll lists: usually the latest folder, and now and then every day that is not yet settled."""
        began_s = min(state.followed_since_s or now_s, now_s)
        start_s = max(began_s - self._inputs.first_hours * _HOUR_S, now_s - self._inputs.catch_up_days * _DAY_S)
        is_thorough = not 0 <= now_s - self._thorough_s < _THOROUGH_EVERY_POLLS * self._inputs.poll_s
        return Search(
            start=datetime.fromtimestamp(start_s, UTC),
            end=datetime.fromtimestamp(now_s + 1, UTC),
            area=self._area,
            only_recent=not (is_thorough or self._problem),
            covered=state.covered,
            seen=frozenset() if is_thorough else {file.uri for file in self._tracker.files.values()},
            revised_since=self._revised if now_s >= self._polled_s else None,
            on_problem=lambda problem: None if self._problem else self.fail(problem, now_s),
        )

    def _move_on(self, search: Search, listing: Listing, now_s: float) -> None:
        self._polled_s = now_s
        if not (search.only_recent or search.seen):
            self._thorough_s = now_s
        # By the server's dates and not by our clock, and never past what a failure may have hidden.
        self._revised = search.revised_since
        if listing.last_revised and not listing.problems:
            self._revised = min(listing.last_revised, datetime.fromtimestamp(now_s, UTC))

    def _hold_early_grids(self, new: set[ReceiptId], now_s: float) -> None:
        """Let a gridded file that has come ahead of its swath wait a few polls, if the feed has been giving swaths."""
        files, longest_s = self._tracker.files, _SWATH_AWAITED_POLLS * self._inputs.poll_s
        has_swaths = self._polled_s > -math.inf and any(file.forms[0] for file in files.values() if file.forms)
        held = dict.fromkeys(new if has_swaths else (), now_s) | self._held_since_s
        self._held_since_s = {
            key: since_s
            for key, since_s in held.items()
            if key in files and files[key].swath_may_follow and 0 <= now_s - since_s < longest_s
        }

    def _next_arrivals(self, now_s: float) -> list[Message]:
        def is_due(note: Waiting) -> bool:
            """Whether to try a failed file again. Each wait is as long as it has been failing, so waits double."""
            return not -_HOUR_S < now_s - note.last_s < max(self._inputs.poll_s, note.last_s - note.first_s)

        return self._tracker.next_arrivals(is_due, self._held_since_s)

    def _expire_waiting(self, state: FeedState, now_s: float) -> None:
        """Give up on the files that have failed for longer than the feed is ever caught up."""
        for key, note in self._tracker.waiting.items():
            if self._trusted_s(state, now_s) - note.first_s > self._inputs.catch_up_days * _DAY_S:
                Receipts(self._volume, self.feed.id).stop_waiting(key)

    def _trusted_s(self, state: FeedState, now_s: float) -> float:
        """The time, but no later than the start of the feed's newest day, in case this host's clock is ahead."""
        return min(now_s, midnight(max([*state.days, date(1970, 1, 1)])).timestamp())

    def _cover_days(self, state: FeedState, listing: Listing, now_s: float) -> None:
        """Mark the days that had files in this listing, have stopped growing, and have nothing left to fetch."""
        growing = _day_of(self._trusted_s(state, now_s) - self._inputs.revisit_hours * _HOUR_S)
        unsettled = {file.day for key, file in self._tracker.files.items() if self._tracker.is_unsettled(key)}
        if not self.feed.tells_revisions:
            state.covered = state.covered | {file.day for file in listing.files if date.min < file.day < growing}
            state.covered -= unsettled
        self._tracker.drop_days(state.covered)

    def _forget_old_days(self, state: FeedState, now_s: float) -> None:
        """Delete the receipts that no poll will need again. Those from before the feed was followed are a `run`'s."""
        first = _day_of((state.followed_since_s or now_s) - self._inputs.first_hours * _HOUR_S)
        oldest = _day_of(self._trusted_s(state, now_s)) - timedelta(days=self._inputs.catch_up_days + 2)
        old = {day for day in state.days if first <= day < oldest}
        for day in old:
            Receipts(self._volume, self.feed.id).forget_day(day)
            del state.days[day]
        state.covered = state.covered - old
        self._tracker.drop_days(old)


class ReferencePoller(Follower):
    """Keeps today's analysis on this host, so that no granule waits for it, and reports as any feed does."""

    def poll(self, now_s: float) -> list[Message]:
        try:
            path, is_new = fetch_nearest([self.feed], _day_of(now_s), max_bytes=self._settings.read.max_file_bytes)
            problem = None if path else "it has no analysis of the last week"
        except InputError as error:
            is_new, problem = False, str(error)
        if problem and problem != self._problem:
            log.warning("reference feed %s: %s", self.feed.name, problem)
        self._problem = problem
        with self._changing_state(now_s) as state:
            state.phase, state.last_poll_s, state.problem = "polling", now_s, problem
            state.last_answer_s = state.last_answer_s if problem else now_s
            state.days = {day: {"taken": 1} for day, _ in held_analyses([self.feed])}
            state.last_file_s = now_s if is_new or (state.days and not state.last_file_s) else state.last_file_s
        return []


def _day_of(seconds: float) -> date:
    return datetime.fromtimestamp(seconds, UTC).date()
