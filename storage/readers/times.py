"""The many ways in which files spell a time. Every result is UTC."""

import re
from collections.abc import Callable
from datetime import UTC, datetime, timedelta

import netCDF4
import numpy as np

from storage.errors import FormatError
from storage.netcdf.decoding import Variable, text_attribute, unpack
from storage.readers.producers.table import known_names

_YEARS = range(1900, 2200)
_SECONDS_IN = {
    "ms": 1e-3,
    "millisecond": 1e-3,
    "min": 60.0,
    "minute": 60.0,
    "h": 3600.0,
    "hour": 3600.0,
    "day": 86400.0,
}


def parse_time(text: str) -> datetime | None:
    """Parse ISO 8601 in any of its forms, with or without a zone. Anything else gives None.

    >>> print(parse_time("20190805T135001Z"), parse_time("2019-08-05 13:50:01 UTC"), parse_time("soon"))
    2019-08-05 13:50:01+00:00 2019-08-05 13:50:01+00:00 None
    """
    cleaned = re.sub(r"\s*(UTC|GMT|Z)$", "", text.strip().upper())
    cleaned = re.sub(r"^(\d{8})(\d{6})$", r"\1T\2", cleaned)
    try:
        moment = datetime.fromisoformat(cleaned)
    except ValueError:
        return None
    if moment.year not in _YEARS:
        return None
    return moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=UTC)


def decode_times(variable: Variable) -> list[datetime]:
    """Decode a CF time coordinate, to whole seconds."""
    units = text_attribute(variable, "units")
    numbers = unpack(variable, np.atleast_1d(variable[...]), np.float64).ravel()
    try:
        if not np.isfinite(numbers).all():
            raise ValueError("it holds fill")
        calendar = text_attribute(variable, "calendar").lower() or "standard"
        moments = np.ravel(netCDF4.num2date(numbers, units, calendar))  # type: ignore[arg-type]
        times = [datetime(*moment.timetuple()[:6], tzinfo=UTC) for moment in moments]  # type: ignore[misc]
        if any(time.year not in _YEARS for time in times):
            raise ValueError("it is out of range")
    except (ValueError, OverflowError, TypeError) as error:
        raise FormatError(f"cannot read the time in {variable.name} (units {units!r}): {error}") from error
    return times


def coverage(attribute: Callable[[str], str]) -> tuple[datetime | None, datetime | None]:
    """The start and end that the global attributes give."""

    def first(names: list[str]) -> datetime | None:
        return next((time for name in names if (time := parse_time(attribute(name)))), None)

    start = first(known_names(lambda producer: producer.start))
    end = first(known_names(lambda producer: producer.end))
    return start, end if start and end and timedelta(0) <= end - start else start


def seconds_per_unit(variable: Variable) -> float:
    """The length of a duration's unit in seconds, which is 1 for an unknown unit."""
    units = text_attribute(variable, "units").lower()
    return _SECONDS_IN.get(units, _SECONDS_IN.get(units.removesuffix("s"), 1.0))
