"""What a user may have to say about a file of measurements."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, get_args
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

Unit = Literal["C", "F", "K"]
DateOrder = Literal["dmy", "mdy"]
Role = Literal[
    "lat", "lon", "sst", "platform", "depth", "pressure", "quality", "variable", "value", "unit",
    "date", "time", "year", "month", "day", "hour", "minute", "second",
]  # fmt: skip
ROLES: tuple[Role, ...] = get_args(Role)


@dataclass(frozen=True, kw_only=True)
class InSituOptions:
    """How files of measurements are read."""

    columns: Mapping[str, str] = field(default_factory=dict)
    """Headings or variables by their role, where they are not recognised. An empty name says that there is none."""
    units: Unit | None = None
    """Of a table's temperatures. By default they are those that it states, or the only ones that suit a sea."""
    date_order: DateOrder | None = None
    """For a table in which every date could be either, as 01/02/2026 could."""
    timezone: str | None = None
    """Of a table's times that state none, such as America/New_York. By default they are in UTC."""
    position: tuple[float, float] | None = None
    """The latitude and longitude of a station whose file gives none."""
    max_depth_m: float = 10.0
    """Deeper measurements are left out. An Argo float takes its last one at about 5 m."""
    good_flags: tuple[str, ...] = ()
    """The quality flags of the temperatures to use, where a file follows no known convention."""
    platform_types: tuple[int, ...] = (2, 3, 4, 6)
    """Of iQuam's: drifters and moorings. Ships (1) are noisy, and Argo floats (5) stop short of the surface."""

    def __post_init__(self) -> None:
        if unknown := set(self.columns) - set(ROLES):
            raise ValueError(f"a column has no role {min(unknown)!r}; choose from {', '.join(ROLES)}")
        if self.units not in (None, *get_args(Unit)) or self.date_order not in (None, *get_args(DateOrder)):
            raise ValueError("the units must be C, F or K, and the order of dates dmy or mdy")
        if self.position and not (abs(self.position[0]) <= 90 and abs(self.position[1]) <= 360):
            raise ValueError("the position must be a latitude and then a longitude, in degrees")
        if not self.max_depth_m >= 0:
            raise ValueError("the greatest depth must be 0 m or more")
        try:
            ZoneInfo(self.timezone or "UTC")
        except (ZoneInfoNotFoundError, ValueError, OSError):
            raise ValueError(f"{self.timezone!r} is not a time zone such as America/New_York") from None
