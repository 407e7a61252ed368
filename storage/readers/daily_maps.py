"""Tell what a daily map is from its attributes: of the night or the day, observed or analysed, or a longer mean.

Where its cells have no times, they are estimated. A polar orbiter passes every longitude at the same local solar time,
so that time and the map's date are enough.
"""

import re
from collections.abc import Callable
from datetime import UTC, datetime, time, timedelta

import numpy as np

from processors.arrays import Field, as_field
from processors.geometry.sphere import wrap_degrees
from processors.geometry.sun import DAY_S, is_dark
from storage.readers.times import coverage
from storage.readers.timing import Period

# Those of Aqua and of NOAA's afternoon satellites.
_USUAL_PASS = {"night": time(1, 30), "day": time(13, 30)}
_STATED = {"night": "n|night(time)?", "day": "d|day(time)?"}
_IN_NAME = {"night": r"l3m.*[._](nsst|sst[34])[._]|(?<![a-z])night", "day": r"l3m.*[._]sst[._]|daytime"}
_BOTH = re.compile(r"day(time)?[\W_]*(and[\W_]+)?night|night(time)?[\W_]*(and[\W_]+)?day")
_MOST_OF_A_DAY = timedelta(hours=20)
_SEVERAL_DAYS = re.compile(
    r"l3m[._](?!day)|month|week|season|annual|climatolog|\b([2-9]|\d\d)\W?day|\bp(\d+[ymw]|([2-9]|\d\d+)d)\b"
)
_ANALYSIS = re.compile(
    r"(?<![a-z])(l4|level.?4|mur|oi|oisst|ostia|coraltemp)(?![a-z])"
    r"|analy[sz]|blended|interpolat|gap.?(free|filled)|model|forecast|hindcast"
)


def stated_daylight(attribute: Callable[..., str]) -> str:
    """Which of "night" and "day" a file holds alone, by a global attribute. It is empty for both, or if none says."""
    stated = attribute("day_night_flag", "day_or_night", "day_night_data_indicator").lower()
    return next((part for part, pattern in _STATED.items() if re.fullmatch(pattern, stated)), "")


def daylight_of_map(attribute: Callable[..., str]) -> str:
    """Whether a map is of the "night" or the "day" alone, by an attribute or by a name such as NASA's NSST."""
    names = [attribute(key).lower() for key in ("product_name", "id", "title")]
    named = (part for name in names for part, pattern in _IN_NAME.items() if re.search(pattern, name))
    return stated_daylight(attribute) or ("" if _BOTH.search(" ".join(names)) else next(named, ""))


def is_of_one_day(attribute: Callable[..., str], period: Period) -> bool:
    """Whether a map is of one day, and no mean of several."""
    keys = ("product_name", "temporal_range", "title", "time_coverage_resolution")
    words, (first, last) = " ".join(attribute(key).lower() for key in keys), coverage(attribute)
    # A day that was cut out of a series often keeps the coverage of it all.
    covers_days = first and last and 2 <= (last - first).days <= 31 and not re.search(r"daily|\bp1d\b", words)
    return period.span < timedelta(days=2) and not covers_days and not _SEVERAL_DAYS.search(words)


def is_named_as_analysis(*names: str) -> bool:
    """Whether any name of a product or of its variable is that of a gap-free estimate.

    >>> is_named_as_analysis("NOAA Geo-Polar Blended day+night"), is_named_as_analysis("ACSPO L3S-LEO daily")
    (True, False)
    """
    return bool(_ANALYSIS.search(" ".join(names).lower()))


def is_only_a_date(period: Period) -> bool:
    """Whether a map's time stands for its whole day, and is not that of a pass."""
    return period.span >= _MOST_OF_A_DAY or period.start.time() in (time(0), time(12))


def estimated_seconds(daylight: str, period: Period, lat: Field, lon: Field) -> Field | None:
    """Each column's time, in seconds from the period's start. None if the file's own time is that of a real pass."""
    dark = is_dark(np.array(period.start.timestamp()), lat[[0, -1], None], lon)
    if not is_only_a_date(period) and (dark == (daylight == "night")).any():
        return None
    # A global map is made from east to west, so in the middle of its coverage the satellite is over Greenwich.
    at_greenwich, hour = period.middle, period.middle.hour
    fits = (hour < 5 or hour >= 19) if daylight == "night" else 8 <= hour < 17
    if not (fits and period.span >= _MOST_OF_A_DAY):
        at_greenwich = datetime.combine(period.middle.date(), _USUAL_PASS[daylight], UTC)
    return as_field((at_greenwich - period.start).total_seconds() - wrap_degrees(lon) * DAY_S / 360)
