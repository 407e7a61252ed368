"""Poll a feed for `serve`: begin with the last day, catch up after an outage, and try again what failed."""

import logging
from datetime import UTC, date, datetime, timedelta

from seafront.settings.model import Settings
from storage.errors import InputError, UnavailableError
from storage.inputs.feeds.feed import Feed, Listed, Listing, Search
from storage.inputs.feeds.reference import fetch_nearest, held_analyses
from storage.store.dead_letters import DeadLetters
from storage.store.feed_states import FeedState
from storage.store.outbox import Message, Outbox
from storage.store.receipts import ReceiptId, Waiting
from storage.volumes.volume import Volume
from streams.feeds.arrivals import arrival_of, arrival_with
from streams.feeds.tracker import Tracker, problem_in
from streams.pipeline import INTAKE

log = logging.getLogger(__name__)

_THOROUGH_EVERY_POLLS = 12
_HOUR_S, _DAY_S = 3600.0, 86400.0


class Poller:
    """Follows one feed of granules. It reads no clock, and blocks while it asks the server or the store."""

    def __init__(self, feed: Feed, volume: Volume, settings: Settings) -> None:
        self.feed, self._volume, self._inputs = feed, volume, settings.inputs
        self._area = settings.area.bounds if settings.area else None
        self._tracker = Tracker(feed, volume)
        self.state: FeedState | None = None
        self._thorough_s = float("-inf")
        self._revised: datetime | None = None
        self._seen: set[str] = set()
        self._waiting: dict[ReceiptId, Waiting] = {}
        self._retried: dict[ReceiptId, float] = {}
        self._killed: set[ReceiptId] = set()
        """Files whose job hung or crashed. They have a dead letter and no receipt."""
        self._problem: str | None = None

    @property
    def is_busy(self) -> bool:
        """Whether files that it announced are still in the pipeline."""
        return bool(self._unaccounted)

    @property
    def _unaccounted(self) -> set[ReceiptId]:
        return self._tracker.under_way.keys() - self._waiting.keys() - self._killed

    def poll(self, now_s: float) -> list[Message]:
        """List the feed, and return the arrivals to announce. If the store fails, the next poll finds them again."""
        before = FeedState.load(self._volume, self.feed)
        began_s = before.followed_since_s or now_s
        search = self._search(began_s, before.covered_s or began_s, now_s)
        listing = self.feed.listing(search)
        self._tracker.log_problems(listing)
        self._problem = problem_in(listing)
        unknown = self._tracker.unknown(listing)
        lost = self._lost() if search.thorough else {}
        self._read_progress()
        new = {key: file for key, file in unknown.items() if not (self._tracker.fate_of(key) or key in self._waiting)}
        again = self._due_again(now_s)

        state = self._counted_state()
        state.followed_since_s, state.last_poll_s = began_s, now_s
        state.last_file_s = now_s if new else state.last_file_s
        state.covered_s = now_s if search.thorough and not listing.problems else state.covered_s
        state.left_out = state.left_out if listing.outside_area is None else listing.outside_area
        self._forget_old_days(state, began_s, now_s)
        self._save(state)

        self._tracker.under_way |= new
        self._retried = {key: at_s for key, at_s in self._retried.items() if key in self._waiting}
        self._retried |= {key: note.last_s for key, note in again.items()}
        self._move_on(search, listing, now_s)
        if new:
            log.info("feed %s: %d new file(s)", self.feed.name, len(new))
        retries = [arrival_with(note.arrival, key) for key, note in again.items()]
        lost = {key: file for key, file in lost.items() if key in self._unaccounted}
        return [*retries, *(arrival_of(file, key) for key, file in (lost | new).items())]

    def recount(self) -> bool:
        """Bring the counts up to date between polls, and return whether they changed."""
        self._read_progress()
        state = self._counted_state()
        changed = self.state is None or state.files != self.state.files
        if changed:
            self._save(state)
        return changed

    def _search(self, began_s: float, covered_s: float, now_s: float) -> Search:
        start_s = max(began_s - self._inputs.first_hours * _HOUR_S, now_s - self._inputs.catch_up_days * _DAY_S)
        if not self.feed.tells_revisions:
            start_s = max(start_s, min(covered_s, now_s) - self._inputs.revisit_hours * _HOUR_S)
        return Search(
            start=datetime.fromtimestamp(min(start_s, now_s), UTC),
            end=datetime.fromtimestamp(now_s + 1, UTC),
            area=self._area,
            thorough=not 0 <= now_s - self._thorough_s < _THOROUGH_EVERY_POLLS * self._inputs.poll_s,
            seen=self._seen,
            revised_since=self._revised,
        )

    def _move_on(self, search: Search, listing: Listing, now_s: float) -> None:
        self._seen = {file.uri for file in listing.files} | (set() if search.thorough else self._seen)
        if search.thorough and not any(isinstance(problem, UnavailableError) for problem in listing.problems):
            self._thorough_s = now_s
        # By the server's dates and not by our clock, and never past what a failure may have hidden.
        if listing.last_revised and not listing.problems:
            self._revised = min(listing.last_revised, datetime.fromtimestamp(now_s, UTC))

    def _lost(self) -> dict[ReceiptId, Listed]:
        """The announced files that are neither queued nor dead letters, as when a queue's file was damaged."""
        self._killed &= self._tracker.under_way.keys()
        files = {key: self._tracker.under_way[key] for key in self._unaccounted}
        queues = Outbox(self._volume).queues() if files else {}
        queued = {entry.name.removesuffix(".json") for entries in queues.values() for entry in entries}
        files = {key: file for key, file in files.items() if arrival_of(file, key).id not in queued}
        self._killed |= {key for key, file in files.items() if DeadLetters(self._volume).get(INTAKE.name, file.uri)}
        return files

    def _read_progress(self) -> None:
        self._tracker.read_days({file.day for file in (*self._tracker.under_way, *self._waiting)})
        self._waiting = self._tracker.receipts.waiting()

    def _due_again(self, now_s: float) -> dict[ReceiptId, Waiting]:
        """The waiting files whose turn it is. Each waits as long again as it has been failing."""
        for key, note in list(self._waiting.items()):
            if now_s - note.first_s > self._inputs.catch_up_days * _DAY_S or self._tracker.fate_of(key):
                self._tracker.receipts.stop_waiting(key)
                del self._waiting[key]
        return {
            key: note
            for key, note in self._waiting.items()
            if now_s - note.last_s >= max(self._inputs.poll_s, note.last_s - note.first_s)
            and self._retried.get(key) != note.last_s
        }

    def _counted_state(self) -> FeedState:
        state = self._tracker.state()
        latest = max(self._waiting.values(), key=lambda note: note.last_s, default=None)
        state.waiting, state.problem = len(self._waiting), self._problem or (latest.cause if latest else None)
        return state

    def _forget_old_days(self, state: FeedState, began_s: float, now_s: float) -> None:
        """Delete the receipts that no poll will need again. Those from before the feed was followed are a `run`'s."""
        first, oldest = _day_of(began_s - self._inputs.first_hours * _HOUR_S), _day_of(now_s)
        oldest -= timedelta(days=self._inputs.catch_up_days + 2)
        for day in [day for day in state.days if first <= day < oldest]:
            self._tracker.forget_day(day)
            del state.days[day]

    def _save(self, state: FeedState) -> None:
        state.save(self._volume, self.feed)
        self.state = state


class ReferencePoller:
    """Keeps today's analysis on this host, so that no granule waits for it, and reports as any feed does."""

    is_busy = False

    def __init__(self, feed: Feed, volume: Volume, settings: Settings) -> None:
        self.feed, self._volume, self._max_bytes = feed, volume, settings.read.max_file_bytes
        self.state: FeedState | None = None

    def poll(self, now_s: float) -> list[Message]:
        try:
            path, is_new = fetch_nearest([self.feed], _day_of(now_s), max_bytes=self._max_bytes)
            problem = None if path else "it has no analysis of the last week"
        except InputError as error:
            is_new, problem = False, str(error)
        state = FeedState.load(self._volume, self.feed)
        if problem and not (self.state and self.state.problem == problem):
            log.warning("reference feed %s: %s", self.feed.name, problem)
        state.followed_since_s, state.last_poll_s, state.problem = state.followed_since_s or now_s, now_s, problem
        state.days = {day: {"taken": 1} for day, _ in held_analyses([self.feed])}
        state.last_file_s = now_s if is_new or (state.days and not state.last_file_s) else state.last_file_s
        state.save(self._volume, self.feed)
        self.state = state
        return []

    def recount(self) -> bool:
        return False


def _day_of(seconds: float) -> date:
    return datetime.fromtimestamp(seconds, UTC).date()
