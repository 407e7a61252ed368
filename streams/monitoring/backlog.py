"""What a store shows as unfinished, at one moment."""

import time
from dataclasses import dataclass
from datetime import date
from typing import Self

from seafront.settings.model import NightSettings
from storage.store.damage import damaged_files
from storage.store.dead_letters import DeadLetters
from storage.store.ledger import Flag, Ledger
from storage.store.outbox import Outbox
from storage.store.summary import KindDay, change_notes
from storage.volumes.volume import Entry, Volume
from streams.events.announcements import day_in
from streams.windows.clock import FeedClock
from streams.windows.timing import Timing


@dataclass(frozen=True, kw_only=True)
class Backlog:
    """The result of seven listings, none of which grows with the products that the store holds."""

    pending: dict[str, list[Entry]]
    unfiled: list[Flag]
    stale: list[Flag]
    open: list[Flag]
    dead_letters: int
    damaged: dict[str, bool]
    """Each file that was set aside, and whether its loss has been dealt with."""
    changed: set[KindDay]
    """The days that the catalog's summary is behind on."""
    clock: FeedClock

    @classmethod
    def of(cls, volume: Volume) -> Self:
        ledger = Ledger(volume)
        return cls(
            clock=FeedClock.load(volume),
            pending=Outbox(volume).queues(),
            unfiled=ledger.unfiled_windows(),
            stale=ledger.stale_windows(),
            # After the unfiled ones: a window is flagged unfiled before its open flag is lowered.
            open=ledger.open_windows(),
            dead_letters=len(DeadLetters(volume).entries()),
            damaged=damaged_files(volume),
            changed=set(change_notes(volume).values()),
        )

    def timing(self, settings: NightSettings) -> Timing:
        return Timing(self.clock, time.time(), settings)

    @property
    def busy_days(self) -> set[date]:
        """The days that pending work or an unsettled window needs."""
        return self.working_days | {flag.window.night.morning for flag in (*self.open, *self.unfiled)}

    @property
    def working_days(self) -> set[date]:
        """The days that have work which waits for a worker, and not for its night to end."""
        pending = (day_in(entry.name) for entries in self.pending.values() for entry in entries)
        still_open = {flag.window.night for flag in self.open}
        flags = (*self.stale, *(flag for flag in self.unfiled if flag.window.night not in still_open))
        return {*filter(None, pending), *(flag.window.night.morning for flag in flags)}
