"""When windows are due to close, and where they stand in event time at one moment."""

from dataclasses import dataclass
from datetime import UTC, datetime
from functools import lru_cache

import numpy as np

from processors.geometry.tiles import Box
from processors.l3s.night import days_ahead
from seafront.settings.model import NightSettings
from storage.store.ledger import Flag, WindowId
from streams.windows.clock import FeedClock


@dataclass(frozen=True)
class Timing:
    """The feed's clock and the wall clock, read together."""

    clock: FeedClock
    now_s: float
    settings: NightSettings
    area: Box | None = None

    @property
    def event_time_s(self) -> float | None:
        return self.clock.event_time_s(self.now_s, idle_after_s=self.settings.idle_minutes * 60)

    @property
    def event_time(self) -> datetime | None:
        return None if self.event_time_s is None else datetime.fromtimestamp(self.event_time_s, UTC)

    def why_open(self, flag: Flag) -> str | None:
        """Why an open window must stay so, or None if it is due to close."""
        due_s, reached_s = self._due_s(flag.window), self.event_time_s
        if reached_s is None or reached_s < due_s:
            reached = f"it is {_clock_time(reached_s)}" if reached_s else "no granule has set it yet"
            return f"closes when event time passes {_clock_time(due_s)}; {reached}"
        # A flag may be dated in the future, by a clock that has since been set back.
        if abs(self.now_s - flag.raised_s) < self.settings.quiet_s:
            return "its time has passed, but granules are still arriving"
        return None

    def overdue_s(self, flag: Flag) -> float:
        """How long an open window has waited to close.

        That is never longer than it has been left alone, because a replay's windows open when already past their time.
        Once granules stop coming, the wall clock judges, so that a replay that never closes its last night is noticed.
        """
        is_idle = self.now_s - self.clock.last_arrival_s >= self.settings.idle_minutes * 60
        reached_s = self.now_s if is_idle else self.event_time_s or 0
        return max(0, min(reached_s - self._due_s(flag.window), self.now_s - flag.raised_s))

    def _due_s(self, window: WindowId) -> float:
        return night_end_s(window, self.area) + self.settings.lateness_hours * 3600


@lru_cache(maxsize=16384)
def night_end_s(window: WindowId, area: Box | None) -> float:
    """When the window's part of the night or day has ended everywhere on its tile."""
    box, night = window.tile.box, window.night.shifted(-days_ahead(window.tile, area))
    return night.end_s(box.lat[[0, -1]], np.full(2, box.lon[0]))


def _clock_time(seconds: float) -> str:
    return f"{datetime.fromtimestamp(seconds, UTC):%Y-%m-%d %H:%M} UTC"
