"""Places and distances as people type them, and the watches that are set on them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from processors.geometry.footprint import Bounds
from processors.geometry.regions import Area, parse_region

if TYPE_CHECKING:
    from processors.features.nearby import Reach

KM_IN = {"nm": 1.852, "km": 1.0, "mi": 1.609344}
_UNITS = {"nm": "nm|nmi|nautical miles?", "km": "km|kilomet(?:re|er)s?", "mi": "mi|miles?"}
_MOST_KM = 1000

Place = str | tuple[float, float]


@dataclass(frozen=True, kw_only=True)
class Watch:
    """A request to be told of each front that comes within reach of a place."""

    near: str
    within: str = "60nm"
    least_step_k: float = 1.0

    @property
    def reach(self) -> "Reach":
        return reach_of(self.near, self.within)

    def bounds_in(self, area: Area | None) -> Bounds | None:
        """A box around the part of its reach that a store with some area can see."""
        return self.reach.bounds.within(area.bounds) if area else self.reach.bounds

    def region_among(self, regions: Sequence[str], area: Area | None) -> str | None:
        """The first of some regions whose view covers it."""
        bounds = self.bounds_in(area)
        return next((region for region in regions if bounds and parse_region(region).holds(bounds)), None)

    def __post_init__(self) -> None:
        if not self.least_step_k >= 0:
            raise ValueError("least_step_k cannot be negative")


def reach_of(near: Place, within: str) -> "Reach":
    """The sea within a distance of a place. Anything that is not one raises `ValueError`.

    >>> reach_of("35 45.0 N 75 30.0 W", "10 NM")
    Reach(lat=35.75, lon=-75.5, km=18.52)
    """
    # These are slow to import, and most settings have no watch.
    from processors.features.nearby import Reach
    from storage.readers.insitu.numbers import position

    lat, lon = position(near) if isinstance(near, str) else map(float, near)
    if not (abs(lat) <= 90 and -180 <= lon <= 360):
        raise ValueError(f"{near!r} is not a latitude and a longitude")
    number, unit = distance(within)
    if not 0 < number * KM_IN[unit] <= _MOST_KM:
        raise ValueError(f"the range must be over 0 and at most {_MOST_KM} km, not {within}")
    return Reach(lat, lon - 360 * (lon >= 180), round(number * KM_IN[unit], 6))


def distance(text: str) -> tuple[float, str]:
    """The number and the unit of a distance. The unit must be given, because a sailor's mile is not a driver's."""
    for unit, spellings in _UNITS.items():
        if found := re.fullmatch(rf"\s*(\d+\.?\d*|\.\d+)\s*(?:{spellings})\s*", str(text), re.IGNORECASE):
            return float(found[1]), unit
    raise ValueError(f"{text!r} is not a distance such as 60nm, 100km or 50mi")


def with_positions_read(row: object) -> object:
    """A row of `named_fronts`, with each place that is given as text turned into a latitude and a longitude.

    >>> with_positions_read({"enters": "35 30 N 75 W", "leaves": [40, -70], "via": ["38,-74"]})
    {'enters': (35.5, -75.0), 'leaves': [40, -70], 'via': [(38.0, -74.0)]}
    """

    def read(place: object) -> object:
        from storage.readers.insitu.numbers import position

        # Text in a list has been split at its commas as the settings were gathered.
        is_split = isinstance(place, list) and all(isinstance(part, str) for part in place)
        text = ", ".join(place) if isinstance(place, list) and is_split else place
        return position(text) if isinstance(text, str) else place

    if not isinstance(row, dict):
        return row
    ends = {key: read(row[key]) for key in ("enters", "leaves") if key in row}
    return row | ends | ({"via": list(map(read, row["via"]))} if isinstance(row.get("via"), list) else {})
