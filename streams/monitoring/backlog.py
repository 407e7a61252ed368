"""What a store shows as unfinished, at one moment."""

import time
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from datetime import date
from types import MappingProxyType
from typing import Self

from processors.geometry.tiles import Box
from seafront.settings.model import NightSettings
from storage.store.area import stored_area
from storage.store.damage import damaged_files
from storage.store.dead_letters import DeadLetters
from storage.store.ledger import Flag, Ledger
from storage.store.outbox import Outbox, frozen_queues
from storage.store.summary import KindDay, change_notes
from storage.volumes.volume import Entry, Volume
from streams.events.announcements import day_in
from streams.pipeline import COLLATE, STAGES, Stage
from streams.windows.clock import FeedClock
from streams.windows.timing import Timing


@dataclass(frozen=True, kw_only=True)
class Backlog:
    """A store's unfinished work. Listing it costs the same however many products the store holds."""

    pending: Mapping[str, tuple[Entry, ...]]
    unfiled: tuple[Flag, ...]
    stale: tuple[Flag, ...]
    open: tuple[Flag, ...]
    dead_letters: int
    damaged: Mapping[str, bool]
    """Each file that was set aside, and whether its loss has been dealt with."""
    changed: frozenset[KindDay]
    """The days that the catalog's summary is behind on."""
    clock: FeedClock
    area: Box | None

    @classmethod
    def of(cls, volume: Volume) -> Self:
        ledger = Ledger(volume)
        return cls(
            clock=FeedClock.load(volume),
            area=area.box if (area := stored_area(volume)) else None,
            pending=Outbox(volume).queues(),
            unfiled=tuple(ledger.unfiled_windows()),
            stale=tuple(ledger.stale_windows()),
            # After the unfiled ones: a window is flagged unfiled before its open flag is lowered.
            open=tuple(ledger.open_windows()),
            dead_letters=len(DeadLetters(volume).entries()),
            damaged=MappingProxyType(damaged_files(volume)),
            changed=frozenset(change_notes(volume).values()),
        )

    def timing(self, settings: NightSettings) -> Timing:
        return Timing(self.clock, time.time(), settings, self.area)

    def of_stages(self, stages: Collection[Stage]) -> Self:
        """The backlog without the work of the other stages, for which nobody should wait."""
        off = {name for name, stage in STAGES.items() if stage not in stages}
        backlog = replace(self, pending=frozen_queues({name: self.pending[name] for name in self.pending.keys() - off}))
        return replace(backlog, stale=(), unfiled=()) if COLLATE.name in off else backlog

    def has_work_near(self, days: Iterable[date]) -> bool:
        """Whether work waits that may change some days' products. A night can be dated two days after its granules."""
        working = self.working_days
        return any(abs((day - other).days) <= 2 for day in days for other in working)

    @property
    def busy_days(self) -> set[date]:
        """The days that pending work or an unsettled window needs."""
        return self.working_days | {flag.window.night.morning for flag in (*self.open, *self.unfiled)}

    @property
    def working_days(self) -> set[date]:
        """The days with work that a worker could do now, as opposed to work that waits for a night to end."""
        pending = (day_in(entry.name) for entries in self.pending.values() for entry in entries)
        still_open = {flag.window.night for flag in self.open}
        flags = (*self.stale, *(flag for flag in self.unfiled if flag.window.night not in still_open))
        return {*filter(None, pending), *(flag.window.night.morning for flag in flags)}
