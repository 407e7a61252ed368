"""What a user may say about a file of measurements, where the file itself does not."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, get_args
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

Unit = Literal["C", "F", "K"]
DateOrder = Literal["dmy", "mdy"]
Role = Literal["lat", "lon", "sst", "platform", "date", "time", "year", "month", "day", "hour", "minute", "second"]
ROLES: tuple[Role, ...] = get_args(Role)


@dataclass(frozen=True, kw_only=True)
class InSituOptions:
    """How files of measurements are read."""

    columns: Mapping[str, str] = field(default_factory=dict)
    """A table's headings, by their role, where they are not recognised."""
    units: Unit | None = None
    """Of a table's temperatures. By default they are those that it states, or the only ones that suit a sea."""
    date_order: DateOrder | None = None
    """For a table in which every date could be either, as 01/02/2026 could."""
    timezone: str | None = None
    """Of a table's times that state none, such as America/New_York. By default they are in UTC."""
    platform_types: tuple[int, ...] = (2, 3, 4, 6)
    """Of iQuam's: drifters and moorings. Ships (1) are noisy, and Argo floats (5) stop short of the surface."""

    def __post_init__(self) -> None:
        if unknown := set(self.columns) - set(ROLES):
            raise ValueError(f"a column has no role {min(unknown)!r}; choose from {', '.join(ROLES)}")
        if self.units not in (None, *get_args(Unit)) or self.date_order not in (None, *get_args(DateOrder)):
            raise ValueError("the units must be C, F or K, and the order of dates dmy or mdy")
        try:
            ZoneInfo(self.timezone or "UTC")
        except (ZoneInfoNotFoundError, ValueError, OSError):
            raise ValueError(f"{self.timezone!r} is not a time zone such as America/New_York") from None
