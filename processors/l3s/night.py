"""The name of a composite, and the hours that it covers."""

from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, timedelta
from typing import Literal, Self, get_args

import numpy as np

from processors.arrays import Field, Mask
from processors.geometry.sun import DAY_S, is_dark, last_dark_s, local_midnight_s
from processors.geometry.tiles import COLUMNS, TILE_CELLS, Box, Tile

Part = Literal["all", "evening", "morning", "day", "daily"]
PARTS: tuple[Part, ...] = get_args(Part)

# The dark hours of each part, in days from its local midnight.
_DARK_HOURS = {"all": (-0.5, 0.5), "evening": (-0.5, 0), "morning": (0, 0.5), "day": (0, 0), "daily": (-0.5, 0.5)}
_SUNSET_STEP_S = 300.0


@dataclass(frozen=True, order=True)
class Night:
    """A night, named for the local solar date of the morning that ends it, or another part of that date.

    "evening" and "morning" are the night's halves either side of midnight. "day" is the daylight that follows it, and
    "daily" is the night and that daylight together.
    """

    morning: date
    part: Part = "all"

    @property
    def name(self) -> str:
        """What stores, events and commands call it, such as "2026-04-23" or "2026-04-23-day"."""
        return self.morning.isoformat() + ("" if self.part == "all" else f"-{self.part}")

    @classmethod
    def named(cls, name: str) -> Self:
        """The night of a `name`. Any other text raises `ValueError`."""
        part = name[11:] or "all"
        if part not in PARTS:
            raise ValueError(f"{name!r} is not a night such as 2026-04-23 or 2026-04-23-evening")
        return cls(date.fromisoformat(name[:10]), part)

    @property
    def title(self) -> str:
        """What a caption calls it, such as "night of 2026-04-23"."""
        words = {"all": "night of", "evening": "evening before", "daily": "night and day of"}
        return f"{words.get(self.part, f'{self.part} of')} {self.morning}"

    @property
    def has_daylight(self) -> bool:
        """Whether it takes the day's looks."""
        return self.part in ("day", "daily")

    def shifted(self, days: int) -> Self:
        """The same part of a later night, or of an earlier one if `days` is negative."""
        return replace(self, morning=self.morning + timedelta(days=days))

    @property
    def reference_time(self) -> datetime:
        """What the composite's `sst_dtime` counts from: the night's midnight at Greenwich."""
        return datetime(self.morning.year, self.morning.month, self.morning.day, tzinfo=UTC)

    def covers(self, time_s: Field, lon: Field, dark: Mask) -> Mask:
        """Which observations belong to it. A longitude that runs past 180 degrees sees the same night."""
        days = (time_s - local_midnight_s(self.morning, lon)) / DAY_S
        first, last = _DARK_HOURS[self.part]
        by_day = ~dark & (days >= 0) & (days < 1) & self.has_daylight
        return np.asarray(by_day | (dark & (days >= first) & (days < last)))

    def end_s(self, lat: Field, lon: Field) -> float:
        """When it has ended at all of these places: the last midnight, sunrise or sunset, by its part."""
        midnight_s = local_midnight_s(self.morning, lon)
        if self.part == "evening":
            return float(midnight_s.max())
        if not self.has_daylight:
            return last_dark_s(self.morning, lat, lon)
        times = midnight_s[..., None] + np.arange(DAY_S / 2, DAY_S, _SUNSET_STEP_S)
        sunlit = ~is_dark(times, lat[..., None], lon[..., None])
        return float(np.max(times, where=sunlit, initial=times[..., 0].max())) + _SUNSET_STEP_S


def days_ahead(tile: Tile, area: Box | None) -> int:
    """How many days the names of a tile's nights are ahead of its local solar dates.

    An area that crosses the date line keeps the dates of its Asian side throughout, so that one darkness has one name.

    >>> fiji = Box(5000, 17500, 500, 1000)  # from 170 E to 170 W
    >>> days_ahead(Tile(10, 35), fiji), days_ahead(Tile(10, 0), fiji), days_ahead(Tile(10, 0), None)
    (0, 1, 0)
    """
    return int(area is not None and crosses_date_line(area) and tile.column < area.column // TILE_CELLS)


def crosses_date_line(box: Box | None) -> bool:
    return box is not None and box.column + box.columns > COLUMNS
