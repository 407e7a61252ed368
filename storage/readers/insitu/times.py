"""Read a column of times as people and spreadsheets write them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, timezone, tzinfo

import numpy as np
from dateutil import parser

from processors.arrays import Field
from storage.errors import FormatError
from storage.readers.insitu.numbers import number
from storage.readers.insitu.options import DateOrder

_YEAR_LAST = re.compile(r"(?<![\d./:-])(\d\d?)([./-]) ?(\d\d?)\2 ?(?:\d\d){1,2}(?!\d)")
_COMPACT = {10: "%Y%m%d%H", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}
_SPREADSHEET_EPOCH = datetime(1899, 12, 30)
# Two defaults that differ in every part of the date. A text that reads differently under them lacks a part.
_DEFAULTS = datetime(2000, 1, 1), datetime(2004, 3, 2)
_YEARS = range(1970, 2100)


@dataclass(frozen=True)
class TimeFormat:
    """What all the times of one column share."""

    day_first: bool
    zone: tzinfo
    """Of the times that state none."""

    def seconds(self, text: str) -> float:
        """A time in POSIX seconds. One that cannot be read raises `ValueError`.

        >>> texts = "2026-04-23T06:00Z", "23/04/26 6:00 AM", "Apr 23, 2026 02:00 -0400", "46135.25", "202604230600"
        >>> {TimeFormat(True, UTC).seconds(text) for text in texts}
        {1776924000.0}
        """
        try:
            time = _from_number(text) if re.fullmatch(r"\d+([.,]\d*)?", text) else self._from_words(text)
        except OverflowError:
            raise ValueError(text) from None
        if time.year not in _YEARS:
            raise ValueError(text)
        return (time if time.tzinfo else time.replace(tzinfo=self.zone)).timestamp()

    def _from_words(self, text: str) -> datetime:
        try:
            return datetime.fromisoformat(text)
        except ValueError:
            # dateutil reads UTC+2 as POSIX does, with the sign reversed.
            text = re.sub(r"(?:UTC|GMT) ?(?=[+-]\d)", "", text)
        day_first = self.day_first and bool(_YEAR_LAST.search(text))
        [time, *others] = {parser.parse(text, default=each, dayfirst=day_first, tzinfos=_zone) for each in _DEFAULTS}
        if others:
            raise ValueError(text)
        return time


def is_day_first(texts: Sequence[str], stated: DateOrder | None) -> bool:
    """Whether a column's dates have the day before the month. It is refused if nothing tells, and that matters."""
    dates = [match for text in texts if (match := _YEAR_LAST.search(text))]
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


def clock_time(text: str) -> str:
    """A time of day from a column of its own, with colons. It may be 0630, or a spreadsheet's fraction of a day."""
    if re.fullmatch(r"0[.,]\d{3,}", text):
        return str(timedelta(seconds=round(number(text) * 86400)))
    if text.isdigit() and len(text) <= 6:
        return ":".join(re.findall(r"\d\d", text.zfill(4 if len(text) <= 4 else 6)))
    return re.sub("[.h]", ":", text) if re.fullmatch(r"\d\d?(h\d\d|\.\d\d\.\d\d)", text) else text


def seconds_from_parts(year: Field, month: Field, day: Field, *clock: Field) -> Field:
    """POSIX seconds from columns of the date and of the hour, minute and second, with NaN where one is not valid."""
    valid = np.isin(year, _YEARS) & np.isin(month, range(1, 13)) & np.isin(day, range(1, 32))
    months = np.where(valid, (year - 1970) * 12 + month - 1, 0).astype(int).astype("datetime64[M]")
    seconds = months.astype("datetime64[s]").astype(float) + (day - 1) * 86400
    for part, unit_s, limit in zip(clock, (3600, 60, 1), (24, 60, 60), strict=False):
        seconds, valid = seconds + part * unit_s, valid & (part >= 0) & (part <= limit)
    return np.where(valid, seconds, np.nan)


def _from_number(text: str) -> datetime:
    """Digits run together, a spreadsheet's count of days, or POSIX seconds or milliseconds."""
    if text.isdigit() and len(text) in _COMPACT and text.startswith(("19", "20")):
        return datetime.strptime(text, _COMPACT[len(text)])
    count = number(text)
    if count < 1e5:
        return _SPREADSHEET_EPOCH + timedelta(seconds=round(count * 86400))
    if count < 1e8:
        return datetime.strptime(text, "%Y%m%d")
    return datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=count / 1000 if count > 1e11 else count)


def _zone(name: str | None, offset_s: int | None) -> tzinfo | None:
    """The zone that a time states. A name such as CST or IST means several, so it is refused."""
    if name and offset_s is None:
        raise ValueError(name)
    return None if offset_s is None else timezone(timedelta(seconds=offset_s))
