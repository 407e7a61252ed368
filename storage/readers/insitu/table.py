"""Read a table of times, positions and temperatures."""

import math
import re
from collections.abc import Callable, Sequence
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from functools import cache
from zoneinfo import ZoneInfo

import numpy as np

from processors.arrays import Field
from processors.matchup.measurements import Measurements
from storage.errors import FormatError
from storage.readers.insitu.cells import Table, split_table
from storage.readers.insitu.headings import TIME_PARTS
from storage.readers.insitu.numbers import degrees, is_missing, number, temperature
from storage.readers.insitu.options import InSituOptions, Role
from storage.readers.insitu.temperatures import in_kelvin, unit_named
from storage.readers.insitu.times import TimeFormat, clock_time, is_day_first, seconds_from_parts

_OTHER_ZONE = re.compile(
    r"(?<![a-z])(local|lt|l[sd]t|(a?[ecmpw]|ak|nz|[bhijk])[sd]t|[cew]es?t)(?![a-z])", re.IGNORECASE
)
_OFFSET = re.compile(r"(?:UTC|GMT) ?([+-])(\d\d?):?(\d\d)?", re.IGNORECASE)
_TIME_OF_DAY = re.compile(r":|\dT\d|\d{9}|^\d{5}[.,]|^\d{8}.\d\d|\d ?[ap]m", re.IGNORECASE)
_NEGATIVE_HEMISPHERE = re.compile(r"[°_ (\[](s|w|south|west)[)\]]?$", re.IGNORECASE)
_MISSING_POSITIONS = (99, 999, 9999, 99999)


def read_table(data: bytes, options: InSituOptions) -> Measurements:
    """Read every row, with NaN for what is missing. A cell that cannot be read, or can be read two ways, is refused."""
    table = split_table(data, options.columns)
    return Measurements(
        time_s=_times_s(table, options),
        lat=_positions(table, "lat", "NS", limit=90),
        lon=_positions(table, "lon", "EW", limit=360),
        sst=_temperatures_k(table, options),
        platform=np.array(table.cells.get("platform", [""] * len(table.lines)), str),
    )


def _parsed(table: Table, texts: Sequence[str], parse: Callable[[str], float], expected: str) -> Field:
    values, parse = np.full(len(texts), np.nan), cache(parse)
    for index, text in enumerate(texts):
        try:
            values[index] = math.nan if is_missing(text) else parse(text)
        except ValueError:
            raise FormatError(f"line {table.lines[index]}: {text[:40]!r} is not {expected}") from None
    return values


def _positions(table: Table, role: Role, hemispheres: str, *, limit: float) -> Field:
    stated = _NEGATIVE_HEMISPHERE.search(table.headings[role])

    def position(text: str) -> float:
        value = degrees(text, hemispheres, stated[1][0] if stated else "")
        if abs(value) > limit and int(abs(value)) not in _MISSING_POSITIONS:
            raise ValueError(text)
        return value

    return _parsed(table, table.cells[role], position, f"a {'latitude' if role == 'lat' else 'longitude'} in degrees")


def _temperatures_k(table: Table, options: InSituOptions) -> Field:
    texts = table.cells["sst"]
    values = _parsed(table, texts, temperature, "a temperature")
    stated = sorted(
        filter(None, {unit_named(text) for text in {table.headings["sst"], *texts} if not is_missing(text)})
    )
    if len(stated) > 1 and not options.units:
        raise FormatError(f"has temperatures in both {stated[0]} and {stated[1]}")
    return in_kelvin(values, options.units or next(iter(stated), None))


def _times_s(table: Table, options: InSituOptions) -> Field:
    cells, zone = table.cells, _zone_of(table, options)
    if "time" not in cells and "date" not in cells:
        parts = (_parsed(table, cells[part], number, f"a {part}") for part in TIME_PARTS if part in cells)
        return np.array([_in_zone(wall_s, zone) for wall_s in seconds_from_parts(*parts).tolist()])
    texts = _whole_times(table)
    form = TimeFormat(is_day_first(texts, options.date_order), zone)
    seconds = _parsed(table, texts, form.seconds, "a time such as 2026-04-23T06:30Z")
    if np.isfinite(seconds).any() and not any(map(_TIME_OF_DAY.search, texts)):
        raise FormatError("has dates but no times of day; add a column of them, or give --column time=HEADING")
    return seconds


def _in_zone(wall_s: float, zone: tzinfo) -> float:
    return wall_s if math.isnan(wall_s) else datetime.fromtimestamp(wall_s, UTC).replace(tzinfo=zone).timestamp()


def _whole_times(table: Table) -> list[str]:
    """Each row's date and time of day as one text, whether they have one column or several."""
    cells = table.cells
    dates, clocks = cells.get("date"), cells.get("time")
    if dates is None and all(part in cells for part in TIME_PARTS[:3]):
        dates = ["-".join(parts) for parts in zip(*(cells[part] for part in TIME_PARTS[:3]), strict=True)]
    if clocks is None and "hour" in cells:
        minutes = cells.get("minute", ["00"] * len(table.lines))
        clocks = [
            hour if ":" in hour else f"{hour}:{minute}" for hour, minute in zip(cells["hour"], minutes, strict=True)
        ]
    if dates is None or clocks is None:
        return dates or clocks or []
    return list(map(_joined, dates, clocks))


def _joined(date: str, clock: str) -> str:
    if is_missing(date) or is_missing(clock):
        return ""
    if re.match(r"\d{4}-\d\d-|\d+/\d+/", clock):  # it has its own date
        return clock
    return f"{re.sub(r'[ T]0?0:00(:00)?$', '', date)} {clock_time(clock)}"


def _zone_of(table: Table, options: InSituOptions) -> tzinfo:
    """The zone of the times that state none: the user's, or the heading's, or UTC."""
    if options.timezone:
        return ZoneInfo(options.timezone)
    heading = " ".join(table.headings.get(role, "") for role in ("date", "time", "hour")).strip()
    if offset := _OFFSET.search(heading):
        return timezone(int(f"{offset[1]}1") * timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0)))
    if _OTHER_ZONE.search(heading):
        raise FormatError(f"its times are not in UTC, by the heading {heading[:40]!r}; give --timezone")
    return UTC
