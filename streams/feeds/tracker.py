"""Which of a feed's files to announce next, and what has become of the others."""

import logging
from collections import Counter, defaultdict
from collections.abc import Callable, Container
from datetime import date
from typing import Any

from processors.geometry.footprint import Bounds
from storage.errors import one_line
from storage.inputs.feeds.feed import Feed, Listed, Listing
from storage.inputs.feeds.names import viirs_satellite_in
from storage.store.dead_letters import DeadLetters
from storage.store.feed_states import BY_ORBIT, FeedState
from storage.store.outbox import DEFERRED, Message, Outbox
from storage.store.receipts import ReceiptCache, ReceiptId, Receipts, Waiting
from storage.volumes.volume import Volume
from streams.feeds.arrivals import arrival_fields, feed_message, receipt_in
from streams.feeds.orbits import next_to_ask, ruled_out
from streams.pipeline import INTAKE

log = logging.getLogger(__name__)

_MOST_QUEUED = 100
"""How many of a feed's files may be queued, so that a new one never waits behind a whole backlog."""


class Tracker:
    """Holds a feed's listed files, and hands out their arrivals a few at a time, newest first.

    A file is settled by its receipt, or for as long as the orbit rules it out. Until then it is queued in the outbox,
    or waiting to be tried again, or still to be announced.
    """

    def __init__(self, feed: Feed, volume: Volume, area: Bounds | None, *, of_batch: bool) -> None:
        self.feed, self._volume, self._area, self._of_batch = feed, volume, area, of_batch
        self._notes = Receipts(volume, feed.id)
        self.receipts = ReceiptCache(self._notes)
        self.files: dict[ReceiptId, Listed] = {}
        """The latest version of each, newest first."""
        self.skipped: set[ReceiptId] = set()
        self.waiting: dict[ReceiptId, Waiting] = {}
        self.is_busy = False
        """Whether files are in the pipeline, so that there may soon be more to announce."""
        self._announced: dict[ReceiptId, tuple[dict[str, Any], Waiting | None]] = {}
        """The fields of each arrival that is under way, and the note that its file had before."""
        self._tried: set[ReceiptId] = set()
        self._no_swaths: str | None = None
        self._logged: set[str] = set()

    def add(self, listing: Listing) -> set[ReceiptId]:
        """Take in a listing, and return its files that are new here and have no receipt."""
        self._log_problems(listing)
        listed = {ReceiptId.of(self.feed, file): file for file in listing.files}
        unknown = listed.keys() - self.files.keys()
        latest = {(key.day, key.file): (key, file) for key, file in (*self.files.items(), *listed.items())}
        self.files = dict(sorted(latest.values(), key=lambda each: each[1].order, reverse=True))
        self.receipts.read_days({key.day for key in unknown})
        self._no_swaths = listing.no_swaths if listing.files else self._no_swaths
        self._tried.clear()  # so that an arrival that was lost is announced again
        return {key for key in unknown if not self.receipts.fate_of(key)}

    def next_arrivals(self, is_due: Callable[[Waiting], bool], held: Container[ReceiptId] = ()) -> list[Message]:
        """Look at what has been done, and return the arrivals to announce now. Each is given once between listings."""
        unsettled = self._announced or self.waiting or any(map(self.is_unsettled, self.files))
        # The queues first, because a job writes its receipt before it leaves its queue.
        running = self._queued_in(INTAKE.name) if unsettled else set()
        queued = running | self._queued_in(DEFERRED) if unsettled else set()
        fresh = {key.day for key in (*self._announced, *queued, *self.waiting)}
        self.receipts.read_days(fresh)
        self._read_waiting(queued)

        def is_free(key: ReceiptId) -> bool:
            return not (self.receipts.fate_of(key) or key in queued or key in self._tried)

        chosen = self._choose(lambda key: is_free(key) and key not in self.waiting and key not in held, running)
        if stale := {key.day for key in chosen} - fresh:  # another host may have done them
            self.receipts.read_days(stale)
        due = {key: note.arrival for key, note in self.waiting.items() if is_free(key) and is_due(note)}
        due |= {key: arrival_fields(self.files[key], key) for key in chosen if is_free(key)}
        self._announced |= {key: (fields, self.waiting.get(key)) for key, fields in due.items()}
        self._tried |= due.keys()
        self.is_busy = bool(queued or due or chosen)
        return [feed_message(fields, key, of_batch=self._of_batch) for key, fields in due.items()]

    @property
    def problem(self) -> str | None:
        """Why the latest of the waiting files could not be fetched."""
        latest = max(self.waiting.values(), key=lambda note: note.last_s, default=None)
        return latest.cause if latest else None

    def is_unsettled(self, key: ReceiptId) -> bool:
        return not (self.receipts.fate_of(key) or key in self.skipped)

    def drop_days(self, days: Container[date]) -> None:
        """Stop holding the files of some days in memory."""
        self.files = {key: file for key, file in self.files.items() if file.day not in days}
        self.receipts.drop_days(days)

    def state(self) -> FeedState:
        """The state in the store, with what is known here of the files."""
        state = FeedState.load(self._volume, self.feed)
        state.days = state.days | self.receipts.counts()
        for day, count in Counter(self.files[key].day for key in self.skipped & self.files.keys()).items():
            state.days[day] |= {"outside": state.days[day].get("outside", 0) + count, BY_ORBIT: count}
        state.waiting, state.using = len(self.waiting), self._using() or state.using
        return state

    def _queued_in(self, queue: str) -> set[ReceiptId]:
        keys = (receipt_in(entry.name.removesuffix(".json")) for entry in Outbox(self._volume).entries(queue))
        return {key for key in keys if key and key.feed == self.feed.id}

    def _read_waiting(self, queued: Container[ReceiptId]) -> None:
        """Read the notes of the waiting files. A job that was killed wrote none, so its dead letter becomes one."""
        self.waiting = self._notes.waiting()
        for key in [key for key in self._announced if key not in queued]:
            (fields, before), note = self._announced.pop(key), self.waiting.get(key)
            letter = None if self.receipts.fate_of(key) else DeadLetters(self._volume).get(INTAKE.name, fields["uri"])
            if letter and note == before:
                self.waiting[key] = self._notes.wait(key, fields, f"{letter.subject}: {letter.cause}", was_killed=True)
        for key in [key for key in self.waiting if self.receipts.fate_of(key)]:
            self._notes.stop_waiting(key)
            del self.waiting[key]

    def _choose(self, is_wanted: Callable[[ReceiptId], bool], running: set[ReceiptId]) -> list[ReceiptId]:
        """Choose the files to announce. A satellite's next granules wait for its queued ones, to refine its orbit."""
        by_satellite = defaultdict(list)
        for key, file in self.files.items():
            by_satellite[viirs_satellite_in(file.name) if self._area else None].append(key)
        chosen = set(list(filter(is_wanted, by_satellite.pop(None, ())))[: max(0, _MOST_QUEUED - len(running))])
        self.skipped = set()
        for granules in by_satellite.values():
            self.skipped |= self._ruled_out(granules)
            wanted = [key for key in granules if key not in self.skipped and is_wanted(key)]
            if running.isdisjoint(granules):
                chosen.update(wanted[: next_to_ask(granules, wanted, self.skipped)])
        return [key for key in self.files if key in chosen]

    def _ruled_out(self, granules: list[ReceiptId]) -> set[ReceiptId]:
        assert self._area
        starts_s = {key: self.files[key].order[1] for key in granules}
        bounds = {key: Bounds(*each.bounds) for key in granules if (each := self.receipts.get(key)) and each.bounds}
        missing = ruled_out(self._area, starts_s, bounds, more_to_come=not self._of_batch)
        return {key for key in missing if not (self.receipts.fate_of(key) or key in self.waiting)}

    def _using(self) -> str | None:
        """Say which kind of file a feed with a fallback takes, and why."""
        paired = {key: file.forms[0] for key, file in self.files.items() if file.forms}
        if self._no_swaths or not paired:
            return self._no_swaths and f"using gridded files, because no swaths are served ({self._no_swaths})"
        taken = [(each, swath) for key, swath in paired.items() if (each := self.receipts.get(key)) and each.products]
        gridded = [each for each, swath in taken if each.cause or not swath or each.source != swath.uri]
        if not gridded:
            return "using swaths, which are served" + " and readable" * bool(taken)
        cause = gridded[0].cause and f"the swath could not be used ({gridded[0].cause})"
        which = "gridded files" if len(gridded) == len(taken) else f"swaths, and {len(gridded)} gridded file(s)"
        return f"using {which}, because {cause or 'the swath was not listed in time'}"

    def _log_problems(self, listing: Listing) -> None:
        """Log what is wrong with a listing, unless the last one had it too."""
        lines = [str(problem) for problem in (*listing.problems, listing.not_found) if problem]
        lines += [f"ignored a link to {link}, which is outside the feed" for link in listing.ignored[:1]]
        for line in lines[:10]:
            if line not in self._logged:
                log.warning("feed %s: %s", self.feed.name, one_line(line))
        self._logged = set(lines)
