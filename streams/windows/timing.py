"""Where the store's windows stand in event time, at one moment."""

from dataclasses import dataclass
from datetime import UTC, datetime

from seafront.settings.model import NightSettings
from storage.store.ledger import Flag
from streams.windows.clock import FeedClock
from streams.windows.state import due_s, why_open


@dataclass(frozen=True)
class Timing:
    """The feed's clock and the wall clock, read together."""

    clock: FeedClock
    now_s: float
    settings: NightSettings

    @property
    def event_time_s(self) -> float | None:
        return self.clock.event_time_s(self.now_s, idle_after_s=self.settings.idle_minutes * 60)

    @property
    def event_time(self) -> datetime | None:
        return None if self.event_time_s is None else datetime.fromtimestamp(self.event_time_s, UTC)

    def why_open(self, flag: Flag) -> str | None:
        """Why an open window must stay so, or None if it is due to close."""
        return why_open(
            flag.window,
            touched_s=flag.raised_s,
            event_time_s=self.event_time_s,
            now_s=self.now_s,
            settings=self.settings,
        )

    def overdue_s(self, flag: Flag) -> float:
        """How long an open window has waited to close.

        That is never longer than it has been left alone, because a replay's windows open when already past their time.
        Once granules stop coming, the wall clock judges, so that a replay that never closes its last night is noticed.
        """
        is_idle = self.now_s - self.clock.last_arrival_s >= self.settings.idle_minutes * 60
        reached_s = self.now_s if is_idle else self.event_time_s or 0
        return max(0, min(reached_s - due_s(flag.window, self.settings), self.now_s - flag.raised_s))
