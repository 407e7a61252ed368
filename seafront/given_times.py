"""Read a time that a caller gives, as the command line does."""

import re
import time
from datetime import UTC, date, datetime

import numpy as np

GivenTime = str | date | datetime | np.datetime64


def utc_time(given: GivenTime) -> datetime:
    """A time in UTC, to the second. One with no zone is taken to be in UTC, and a date stands for its start.

    >>> print(utc_time("2026-04-25T14:40-04:00"), utc_time(np.datetime64("2026-04-25")))
    2026-04-25 18:40:00+00:00 2026-04-25 00:00:00+00:00
    """
    return _parsed(given, "a date or a time such as 2026-04-25 or 2026-04-25T18:00Z").replace(microsecond=0)


def posix_since(given: datetime | str) -> float:
    """A time as `utc_time` reads it, or a span before now such as "90m", "6h" or "2d", in POSIX seconds.

    >>> posix_since("1970-01-02")
    86400.0
    """
    if span := re.fullmatch(r"(\d+(?:\.\d+)?)([smhd])", str(given)):
        return time.time() - float(span[1]) * {"s": 1, "m": 60, "h": 3600, "d": 86400}[span[2]]
    return _parsed(given, "a time such as 2026-04-23T06:00Z, or a span such as 6h").timestamp()


def _parsed(given: GivenTime, expected: str) -> datetime:
    try:
        moment = datetime.fromisoformat(str(given))
    except ValueError:
        raise ValueError(f"{given!r} is not {expected}") from None
    return moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=UTC)
