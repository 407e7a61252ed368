"""The name of a composite."""

from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, timedelta
from typing import Literal, Self, cast

Part = Literal["all", "evening", "morning"]


@dataclass(frozen=True, order=True)
class Night:
    """A night, named for the local solar date of the morning that ends it, or its half either side of midnight."""

    morning: date
    part: Part = "all"

    @property
    def name(self) -> str:
        return self.morning.isoformat() + ("" if self.part == "all" else f"-{self.part}")

    @classmethod
    def named(cls, name: str) -> Self:
        part = name[11:] or "all"
        if part not in ("all", "evening", "morning"):
            raise ValueError(f"{name!r} is not a night such as 2026-04-23 or 2026-04-23-evening")
        return cls(date.fromisoformat(name[:10]), cast(Part, part))

    def shifted(self, days: int) -> Self:
        """The same part of a later night, or of an earlier one if `days` is negative."""
        return replace(self, morning=self.morning + timedelta(days=days))

    @property
    def reference_time(self) -> datetime:
        """What the composite's `sst_dtime` counts from: the night's midnight at Greenwich."""
        return datetime(self.morning.year, self.morning.month, self.morning.day, tzinfo=UTC)
