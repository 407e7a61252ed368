"""Decode times from variables and attributes, in the many ways that files spell them. Every result is UTC."""

import calendar
import math
import re
import warnings
from collections.abc import Callable
from datetime import UTC, datetime, timedelta

import cftime
import numpy as np

from processors.arrays import Field
from storage.errors import FormatError
from storage.netcdf.decoding import Variable, text_attribute, unpack
from storage.readers.producers.table import known_names
from storage.readers.units import seconds_in
from storage.readers.wording import quoted

_YEARS = range(1900, 2200)
_COUNTED = re.compile(r"(?i)(?P<unit>.+?)[\s_]+(?:since|after|from|ref)[\s_]+(?P<epoch>.+)")
_ABSOLUTE = re.compile(r"(?i)(?:\w+ as )?(?P<digits>%Y(?:%m(?:%d(?:%H(?:%M(?:%S)?)?)?)?)?)(?:\.%f)?")
_DIGITS = {"yyyymmdd": "%Y%m%d", "yyyymmddhh": "%Y%m%d%H", "yyyymmddhhmmss": "%Y%m%d%H%M%S"}
_EPOCH = re.compile(
    r"(?i)(-?\d{1,4})(?:[-/](\d\d?)(?:[-/](\d\d?))?)?(?:(?:[\s_]+|T)(\d\d?)(?::(\d\d?)(?::(\d\d?(?:\.\d*)?))?)?)?"
    r"\s*(?:Z|UTC?|GMT)?\s*(?:([-+]?)(\d\d?):?(\d\d)?)?"
)
_MONTH_NAME = re.compile(r"(?i)(?<![a-z])(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)")


def parse_time(text: str) -> datetime | None:
    """Parse a date with or without its time and zone: ISO 8601 in any form, or with the month's name. Else None.

    >>> for text in ("20190805T135001Z", "2019-217T13:50:01", "05-AUG-2019 13:50:01.000000", "2019/8/5 15:50:01 +2"):
    ...     print(parse_time(text))
    2019-08-05 13:50:01+00:00
    2019-08-05 13:50:01+00:00
    2019-08-05 13:50:01+00:00
    2019-08-05 13:50:01+00:00

    Text that leaves the day in doubt is no time.

    >>> print(parse_time("05/08/2019"), parse_time("August 2019"), parse_time("13:50:01"))
    None None None
    """
    moment = _moment(text)
    return moment if moment and moment.year in _YEARS else None


def is_time(variable: Variable) -> bool:
    """Whether a variable's units are those of a point in time."""
    units = text_attribute(variable, "units")
    return bool(_COUNTED.fullmatch(units) or _absolute(units))


def holds_text(variable: Variable) -> bool:
    return np.dtype(variable.dtype).kind in "SUO"


def decode_times(variable: Variable, described_by: "Variable | None" = None) -> list[datetime]:
    """Decode every value of a time variable, to whole seconds. Bounds are `described_by` their coordinate."""
    stored = np.atleast_1d(variable[...])
    if not holds_text(variable):
        return times_of(
            unpack(variable, stored, np.float64).ravel(), variable if described_by is None else described_by
        )
    texts = [b"".join(row).decode("latin-1") for row in np.atleast_2d(stored)] if stored.dtype == "S1" else stored.flat
    times = [(str(text), parse_time(str(text).strip("\0"))) for text in texts]
    if unread := [text for text, time in times if time is None]:
        raise FormatError(f"cannot read the time in {variable.name}: {quoted(unread[0])}")
    return [time.replace(microsecond=0) for _, time in times if time]


def times_of(numbers: Field, variable: Variable) -> list[datetime]:
    """Decode some numbers, to whole seconds, by the units and the calendar of a variable."""
    units = text_attribute(variable, "units")
    try:
        if not np.isfinite(numbers).all():
            raise ValueError("it holds fill")
        if digits := _absolute(units):
            times = [_from_digits(number, digits) for number in numbers.tolist()]
        else:
            times = _counted(numbers, units, text_attribute(variable, "calendar").lower() or "standard")
        if any(time.year not in _YEARS for time in times):
            raise ValueError("it is out of range")
    except (ValueError, OverflowError, TypeError) as error:
        cause = str(error)[:60]
        raise FormatError(f"cannot read the time in {variable.name} (units {quoted(units)}): {cause}") from error
    return times


def seconds_after(start: datetime, numbers: Field, variable: Variable) -> Field:
    """Turn an image of points in time into seconds from a start."""
    if not np.isfinite(numbers).any():
        return numbers
    counted, first = _COUNTED.fullmatch(text_attribute(variable, "units")), float(np.nanmin(numbers))
    if not counted or not (unit_s := seconds_in(counted["unit"])):
        raise FormatError(
            f"cannot read the time in {variable.name} (units {quoted(text_attribute(variable, 'units'))})"
        )
    whole = math.floor(first * unit_s) / unit_s
    return (numbers - whole) * unit_s + (times_of(np.array([whole]), variable)[0] - start).total_seconds()


def posix_seconds(numbers: Field, units: str) -> Field:
    """Turn many counts, in units such as "days since 1950-01-01", into whole POSIX seconds. NaN stays NaN."""
    counted, known = _COUNTED.fullmatch(units.strip()), numbers[np.isfinite(numbers)]
    try:
        if not counted or not (unit_s := seconds_in(counted["unit"])):
            raise ValueError("it has no known unit of time")
        if not known.size:
            return numbers
        whole = math.floor(float(np.median(known)) * unit_s) / unit_s
        [time] = _counted(np.array([whole]), counted[0], "standard")
    except (ValueError, OverflowError, TypeError) as error:
        raise FormatError(f"cannot read its times (units {quoted(units)}): {str(error)[:60]}") from error
    return np.asarray(np.rint((numbers - whole) * unit_s + time.timestamp()))


def coverage(attribute: Callable[[str], str]) -> tuple[datetime | None, datetime | None]:
    """The start and end that some attributes give."""

    def first(names: list[str], *edges: str) -> datetime | None:
        whole = (parse_time(attribute(name)) for name in names)
        return next(filter(None, whole), None) or next(filter(None, (_in_parts(attribute, e) for e in edges)), None)

    start = first(known_names(lambda producer: producer.start), "start")
    end = first(known_names(lambda producer: producer.end), "stop", "end")
    return start, end if start and end and timedelta(0) <= end - start else start


def _in_parts(attribute: Callable[[str], str], edge: str) -> datetime | None:
    """A time from a date, or from a year and its day, with a time of day if there is one."""
    day, clock = parse_time(attribute(f"{edge}_date")), re.sub(r"(?i)\s*(UTC|GMT|Z)$", "", attribute(f"{edge}_time"))
    try:
        if day is None:
            year, number = (int(float(attribute(f"{edge}_{part}"))) for part in ("year", "day"))
            day = parse_time(f"{year}-{number:03d}")
        if day is None or not clock or day.time() != datetime.min.time():
            return day
        if ":" in clock or re.fullmatch(r"\d{5,6}", clock):
            return parse_time(f"{day:%Y-%m-%d} {clock}" if ":" in clock else f"{day:%Y%m%d}T{clock:0>6}")
        # ACSPO counts hours, with their fraction.
        return day + timedelta(seconds=round(float(clock) * 3600)) if 0 <= float(clock) <= 24 else None
    except (ValueError, OverflowError):
        return None


def _moment(text: str) -> datetime | None:
    cleaned = re.sub(r"\s*\(?(UTC?|GMT|Z)\)?$", "", text[:80].strip().upper())
    cleaned = re.sub(r"^(\d{8})[_ ]?(\d{4}|\d{6})$", r"\1T\2", cleaned)
    try:
        if ordinal := re.fullmatch(r"(\d{4})-?(\d{3})([T ].*)?", cleaned):
            cleaned = f"{datetime.strptime(ordinal[1] + ordinal[2], '%Y%j'):%Y-%m-%d}{ordinal[3] or ''}"
        try:
            moment: datetime | None = datetime.fromisoformat(cleaned)
        except ValueError:
            moment = _loosely(cleaned)
        return moment and (moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=UTC))
    except (ValueError, ArithmeticError, Warning):
        return None


def _loosely(text: str) -> datetime | None:
    if not (re.match(r"\d{4}[-/.]\d\d?[-/.]\d", text) or (_MONTH_NAME.search(text) and re.search(r"\d{4}", text))):
        return None
    from dateutil import parser

    # dateutil takes "UTC+2" to be west of Greenwich, an unknown zone to be none, and what is missing from `default`.
    text = re.sub(r"(UTC|GMT)(?=[-+])", "", text).replace("_", " ")
    with warnings.catch_warnings(action="error"):
        one, other = (parser.parse(text, default=datetime(*day)) for day in ((2000, 1, 1), (2004, 3, 3)))
    return one if one == other else None


def _absolute(units: str) -> str | None:
    """The format of a time whose digits are its date, as CDO writes it."""
    found = _ABSOLUTE.fullmatch(units)
    return found["digits"] if found else _DIGITS.get(units.lower().partition(".")[0])


def _from_digits(number: float, digits: str) -> datetime:
    whole = datetime.strptime(str(int(number)), digits).replace(tzinfo=UTC)
    days = {"Y": 365 + calendar.isleap(whole.year), "m": calendar.monthrange(whole.year, whole.month)[1], "d": 1}
    last_s = days[digits[-1]] * 86400 if digits[-1] in days else {"H": 3600, "M": 60, "S": 1}[digits[-1]]
    return whole + timedelta(seconds=round(number % 1 * last_s))


def _counted(numbers: Field, units: str, calendar_name: str) -> list[datetime]:
    counted = _COUNTED.fullmatch(units)
    if not counted:
        raise ValueError("it has no epoch")
    is_month = calendar_name.startswith("360") and counted["unit"].lower() in ("month", "months")
    if (unit_s := 30 * 86400 if is_month else seconds_in(counted["unit"])) is None:
        raise ValueError(f"{quoted(counted['unit'])} is no known unit of time")
    (year, month), into_month_s = _epoch(counted["epoch"])
    seconds = numbers * unit_s + into_month_s
    # A fraction of a day seldom comes to a whole second exactly.
    seconds = np.rint(seconds) if unit_s > 1 else np.floor(seconds + 1e-4)
    if year == 0 and calendar_name in ("standard", "gregorian"):
        calendar_name = "proleptic_gregorian"  # MATLAB's, since the standard one has no year 0
    with warnings.catch_warnings(action="ignore"):
        moments = cftime.num2date(
            seconds,
            f"seconds since {year:04d}-{month:02d}-01",
            {"360": "360_day", "365": "365_day"}.get(calendar_name, calendar_name),
            has_year_zero=True if year == 0 else None,
        )
    return [datetime(*moment.timetuple()[:6], tzinfo=UTC) for moment in np.ravel(moments)]  # type: ignore[misc]


def _epoch(text: str) -> tuple[tuple[int, int], float]:
    """Parse an epoch as its year and month, and seconds into that month. This form allows day 0 and year 0."""
    if named := re.fullmatch(r"(?i)0?([01])[- ]jan[- ]0000(.*)|jan(?:uary)? ([01]),? 0000(.*)", text):
        text = f"0000-01-0{named[1] or named[3]}{named[2] or named[4] or ''}"
    if not re.match(r"\d{5}|\d\d?[-/]\d\d?[-/]\d{4}", text) and (found := _EPOCH.fullmatch(text.strip())):
        year, month, day, hour, minute, second, sign, zone_h, zone_m = found.groups()
        zone_s = (int(zone_h or 0) * 3600 + int(zone_m or 0) * 60) * (-1 if sign == "-" else 1)
        clock_s = int(hour or 0) * 3600 + int(minute or 0) * 60 + float(second or 0)
        if int(month or 1) <= 12 and int(day or 1) <= 31 and clock_s <= 86400 and (hour or len(year) == 4 or day):
            return (int(year), max(1, int(month or 1))), (int(day or 1) - 1) * 86400 + clock_s - zone_s
    if (moment := _moment(text)) is None:
        raise ValueError("its epoch is no date")
    into_month = moment - moment.replace(day=1, hour=0, minute=0, second=0, microsecond=0)
    return (moment.year, moment.month), into_month.total_seconds()
