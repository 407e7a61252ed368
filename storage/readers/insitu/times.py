"""Read the time of each measurement, from one column or several, as people and spreadsheets write them."""

import re
from datetime import UTC, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from processors.arrays import Field
from storage.errors import FormatError
from storage.readers.insitu.columns import Column
from storage.readers.insitu.headings import TIME_PARTS, Roles
from storage.readers.insitu.numbers import numbers
from storage.readers.insitu.options import DateOrder, InSituOptions, Role
from storage.readers.times import posix_seconds
from storage.readers.wording import quoted

_YEARS = 1970, 2099
_LAST_S = (_YEARS[1] - 1969) * 365.25 * 86400
_ISO = r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d(?::\d\d(?:\.\d+)?)?"
_PLAIN_ISO, _ZONED_ISO = rf"{_ISO}(?:Z|\+00:00)?", rf"{_ISO}(?:Z|\+00:00)"
_COUNTED = re.compile(r"[a-z]+ since [^)\]]+", re.IGNORECASE)
_YEAR_LAST = r"(?<![\d./:-])((\d\d?)([./-]) ?(\d\d?)\3 ?(?:\d\d){1,2})(?!\d)"
_CLOCK = r"(?:\d\d?:\d\d(?::\d\d)?|(?<=\dT)\d{2,6}(?![\d:]))(?:[.,]\d+)?(?: ?[AP]M)?"
_ZONE = r"(?: ?(?:Z|UTC?|GMT))? ?(?P<sign>[+-])(?P<hours>\d\d?):?(?P<minutes>\d\d)?(?: \(.*\))?| ?(?:Z|UTC?|GMT)\b"
_WHOLE_DATE = r"\d{8}|\d+\D+\d+\D+\d|[A-Z]{3}.*\d\D+\d|\d\W*[A-Z]{3,}\W*\d"
_TIME_OF_DAY = r"(?i):|\dT\d|\d{9}|^\d{5}[.,]|^\d{8}.\d\d|\d ?[ap]m"
_OTHER_ZONE = re.compile(r"(?i)(?<![a-z])(local|lt|l[sd]t|(a?[ecmpw]|ak|nz|[bhijk])[sd]t|[cew]es?t)(?![a-z])")
_OFFSET = re.compile(r"(?i)(?:UTC|GMT) ?([+-])(\d\d?):?(\d\d)?")
_COMPACT = {8: "%Y%m%d", 10: "%Y%m%d%H", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}
_SPREADSHEET_DAYS_TO_1970 = 25569
_EPOCH = pd.Timestamp(0, unit="s")


def times_s(roles: Roles, options: InSituOptions) -> Field:
    """Each row's time in POSIX seconds, or NaN. A time that can be read two ways is refused.

    So is one that cannot be read, and a column of mere dates, unless the columns are `forgiving`.
    """
    if "time" in roles and (counted := _COUNTED.search(roles["time"].label)):
        return posix_seconds(roles["time"].parsed(numbers, "a number"), counted[0])
    zone = _zone_of(roles, options)
    if "time" not in roles and "date" not in roles:
        return np.array(_in_zone(_from_parts(roles), zone))
    whole = _whole_times(roles)
    day_first, forgiving = _is_day_first(whole.dropna(), options.date_order), roles.columns[0].forgiving
    seconds = Column("time", lambda: whole, forgiving=forgiving).parsed(
        lambda text: parse_times(text, day_first=day_first, zone=zone), "a time such as 2026-04-23T06:30Z"
    )
    if not forgiving and has_only_dates(roles):
        raise FormatError("has dates but no times of day; add a column of them, or give --column time=HEADING")
    return seconds


def has_only_dates(roles: Roles) -> bool:
    """Whether the rows have dates, and none has a time of day."""
    if "time" not in roles and "date" not in roles:
        return "hour" not in roles
    if "time" in roles and _COUNTED.search(roles["time"].label):
        return False
    text = _whole_times(roles).dropna()
    return bool(len(text)) and not any(map(re.compile(_TIME_OF_DAY).search, text))


def parse_times(text: pd.Series, *, day_first: bool, zone: tzinfo) -> pd.Series:
    """Times in POSIX seconds, with NaN for what cannot be read. `zone` is for those that state none.

    >>> texts = "2026-04-23T06:00Z", "23/04/26 6:00 AM", "Apr 23, 2026 02:00 -0400", "46135.25", "202604230600"
    >>> set(parse_times(pd.Series(texts), day_first=True, zone=UTC))
    {1776924000.0}
    """
    if text.str.fullmatch(_PLAIN_ISO if zone is UTC else _ZONED_ISO).all():  # the usual case, and much quicker
        seconds = _seconds(text, format="ISO8601")
        return seconds.where(seconds.between(0, _LAST_S))
    # The zone is taken off first, because pandas reads UTC+2 as POSIX does, and takes no mixture of zones.
    text, zoned = text.str.upper(), rf"(?P<clock>{_CLOCK})(?:{_ZONE})"
    stated, bare = text.str.extract(zoned), text.str.replace(zoned, r"\g<clock>", regex=True)
    count = numbers(text)
    is_compact = text.str.fullmatch(r"(19|20)(\d\d){3,6}")
    is_posix = (count >= 1e8) & ~is_compact
    wall = _from_words(bare[count.isna()], day_first).reindex(text.index)
    for length, form in _COMPACT.items():
        wall = wall.fillna(_seconds(text[is_compact & (text.str.len() == length)], format=form))
    wall = wall.fillna(((count[count < 1e5] - _SPREADSHEET_DAYS_TO_1970) * 86400).round())
    wall = wall.fillna(count[is_posix].where(count < 1e11, count / 1000))
    wall = wall.where(wall.between(0, _LAST_S))
    hours, minutes = (numbers(stated[part].astype("string")).fillna(0) for part in ("hours", "minutes"))
    east_s = (hours * 3600 + minutes * 60) * np.where(stated["sign"].isin(["-"]), -1, 1)
    return (wall - east_s).where(stated["clock"].notna() | is_posix, _in_zone(wall, zone))


def _from_words(text: pd.Series, day_first: bool) -> pd.Series:
    # pandas would complete a part of a date from today's. A zone's name, such as CST, means several, so it is refused.
    is_whole = text.str.replace(_CLOCK, " ", regex=True).str.contains(_WHOLE_DATE)
    text = text[is_whole & ~text.str.contains(rf"{_CLOCK} ?(?![AP]M)[A-Z]{{1,5}}(?: \d{{4}})?$(?<![AP]M)")]
    seconds = _seconds(text, format="ISO8601")
    is_year_last = text.str.extract(_YEAR_LAST)[0].notna()
    for chosen, first in ((is_year_last, day_first), (~is_year_last, False)):
        seconds = seconds.fillna(_seconds(text[chosen & seconds.isna()], format="mixed", dayfirst=first))
    return seconds


def _seconds(times: pd.Series | pd.DataFrame, **how: object) -> pd.Series:
    """Seconds since 1970 on the clock that the times were read from, with NaN for what pandas cannot read."""
    return (pd.to_datetime(times, errors="coerce", utc=True, **how).dt.tz_localize(None) - _EPOCH).dt.total_seconds()


def _in_zone(wall_s: pd.Series, zone: tzinfo) -> pd.Series:
    if zone is UTC:
        return wall_s
    # Of the hour that comes twice when the clocks go back, the first is taken.
    local = pd.to_datetime(wall_s, unit="s").dt.tz_localize(zone, np.ones(len(wall_s), bool), "shift_forward")
    return _seconds(local)


def _from_parts(roles: Roles) -> pd.Series:
    """Seconds since 1970 from columns of the year, month and so on, with NaN where one is not valid."""
    parts = pd.DataFrame({part: roles[part].parsed(numbers, f"a {part}") for part in TIME_PARTS if part in roles})
    year = parts["year"]
    parts["year"] = year.mask(year.between(0, 99), 1970 + (year - 70) % 100)
    limits = {"year": _YEARS, "month": (1, 12), "day": (1, 31), "hour": (0, 24), "minute": (0, 60), "second": (0, 60)}
    valid = np.all([parts[part].between(*limits[part]) for part in parts], axis=0)
    return _seconds(parts[valid]).reindex(parts.index)


def _whole_times(roles: Roles) -> pd.Series:
    """Each row's date and time of day as one text, whether they have one column or several."""
    wanted: tuple[Role, ...] = ("date", "time", *TIME_PARTS[:5])
    text = {role: roles[role].values.astype("string") for role in wanted if role in roles}
    dates, clocks = text.get("date"), text.get("time")
    if dates is None and all(part in text for part in TIME_PARTS[:3]):
        years = text["year"].str.replace(r"^([7-9]\d)$", r"19\1", regex=True).str.zfill(2)
        dates = years.str.replace(r"^(\d\d)$", r"20\1", regex=True) + "-" + text["month"] + "-" + text["day"]
    if clocks is None and "hour" in text:
        clocks = text["hour"].where(text["hour"].str.contains(":"), text["hour"] + ":" + text.get("minute", "00"))
    if dates is None or clocks is None:
        return clocks if dates is None else dates
    joined = dates.str.replace(r"[ T]0?0:00(:00)?$", "", regex=True) + " " + clocks.map(_clock_time, "ignore")
    return joined.mask(clocks.str.match(r"\d{4}-\d\d-|\d+/\d+/|\d{9}", na=False), clocks)  # it has its own date


def _clock_time(text: str) -> str:
    """A time of day from a column of its own, with colons. It may be 0630, or a spreadsheet's fraction of a day."""
    if re.fullmatch(r"0[.,]\d{3,}", text):
        return str(timedelta(seconds=round(float(text.replace(",", ".")) * 86400)))
    if text.isdigit() and len(text) <= 6:
        return ":".join(re.findall(r"\d\d", text.zfill(4 if len(text) <= 4 else 6)))
    return re.sub("[.h]", ":", text) if re.fullmatch(r"\d\d?(h\d\d|\.\d\d\.\d\d)", text) else text


def _is_day_first(text: pd.Series, stated: DateOrder | None) -> bool:
    """Whether a column's dates have the day before the month. It is refused if nothing tells, and that matters."""
    dates = list(text.str.extract(_YEAR_LAST).dropna().drop_duplicates().itertuples(index=False))
    day_first, month_first = (next((date[0] for date in dates if int(date[part]) > 12), None) for part in (1, 3))
    if day_first and month_first:
        raise FormatError(
            f"has dates with the day first, as {day_first!r}, and with the month first, as {month_first!r}"
        )
    if day_first or month_first:
        if stated and (stated == "dmy") != bool(day_first):
            raise FormatError(f"has the date {day_first or month_first!r}, which is not in the order {stated}")
        return bool(day_first)
    # Nobody who writes dates with dots puts the month first.
    unclear = next((date[0] for date in dates if date[2] != "." and int(date[1]) != int(date[3])), None)
    if unclear and not stated:
        raise FormatError(f"its date {unclear!r} could have the day or the month first; give --date-order dmy or mdy")
    return stated != "mdy"


def _zone_of(roles: Roles, options: InSituOptions) -> tzinfo:
    """The zone of the times that state none: the user's, or the heading's, or UTC. Those of netCDF are in UTC."""
    timed: tuple[Role, ...] = ("date", "time", "hour")
    columns = [roles[role] for role in timed if role in roles]
    if options.timezone and any(column.is_text for column in columns):
        return ZoneInfo(options.timezone)
    heading = " ".join(column.label for column in columns)
    if offset := _OFFSET.search(heading):
        return timezone(int(f"{offset[1]}1") * timedelta(hours=int(offset[2]) % 24, minutes=int(offset[3] or 0) % 60))
    if _OTHER_ZONE.search(heading):
        raise FormatError(f"its times are not in UTC, by the heading {quoted(heading)}; give --timezone")
    return UTC
