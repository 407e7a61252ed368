"""Which of a feed's files are still to be announced, and what has become of the others."""

import logging
from collections.abc import Iterable
from datetime import date

from storage.errors import one_line
from storage.inputs.feeds.feed import Feed, Listed, Listing
from storage.store.feed_states import FeedState
from storage.store.receipts import Fate, ReceiptId, Receipts, counted
from storage.volumes.volume import Volume

log = logging.getLogger(__name__)


class Tracker:
    """Remembers a feed's receipts, so that a poll that finds nothing new need not list the store."""

    def __init__(self, feed: Feed, volume: Volume) -> None:
        self.feed, self.receipts, self._volume = feed, Receipts(volume, feed.id), volume
        self.under_way: dict[ReceiptId, Listed] = {}
        """Announced by this process, and with no receipt yet."""
        self._fates: dict[str, dict[ReceiptId, Fate]] = {}
        self._logged: set[str] = set()

    def fate_of(self, file: ReceiptId) -> Fate | None:
        return self._fates.get(file.day, {}).get(file)

    def unknown(self, listing: Listing) -> dict[ReceiptId, Listed]:
        """The files that this process has not met before, oldest first. Their receipts are looked up."""
        files = {ReceiptId.of(self.feed, file): file for file in sorted(listing.files, key=lambda file: file.order)}
        files = {key: file for key, file in files.items() if not (self.fate_of(key) or key in self.under_way)}
        self.read_days({key.day for key in files})
        return files

    def read_days(self, days: Iterable[str]) -> None:
        self._fates |= {day: self.receipts.of_day(day) for day in days}
        self.under_way = {key: file for key, file in self.under_way.items() if not self.fate_of(key)}

    def forget_day(self, day: date) -> None:
        self.receipts.forget_day(day)
        self._fates.pop(str(day), None)
        self.under_way = {key: file for key, file in self.under_way.items() if file.day != day}

    def state(self) -> FeedState:
        """The state in the store, with the counts that are known here."""
        state = FeedState.load(self._volume, self.feed)
        state.days = state.days | {date.fromisoformat(day): counted(fates) for day, fates in self._fates.items()}
        return state

    def log_problems(self, listing: Listing) -> None:
        """Log what is wrong with a listing, unless the last one had it too."""
        lines = [str(problem) for problem in listing.problems]
        lines += [f"ignored a link to {link}, which is outside the feed" for link in listing.ignored[:1]]
        for line in lines[:10]:
            if line not in self._logged:
                log.warning("feed %s: %s", self.feed.name, one_line(line))
        self._logged = set(lines)


def problem_in(listing: Listing) -> str | None:
    """A listing's problems, in one line."""
    more = f" (and {len(listing.problems) - 1} more)" if listing.problems[1:] else ""
    return f"{listing.problems[0]}{more}" if listing.problems else None
