"""Read a time that a caller gives, as the command line does."""

from datetime import UTC, date, datetime

import numpy as np

GivenTime = str | date | datetime | np.datetime64


def utc_time(given: GivenTime) -> datetime:
    """A time in UTC, to the second. One with no zone is taken to be in UTC, and a date stands for its start.

    >>> print(utc_time("2026-04-25T14:40-04:00"), utc_time(np.datetime64("2026-04-25")))
    2026-04-25 18:40:00+00:00 2026-04-25 00:00:00+00:00
    """
    try:
        time = datetime.fromisoformat(str(given))
    except ValueError:
        raise ValueError(f"{given!r} is not a date or a time such as 2026-04-25 or 2026-04-25T18:00Z") from None
    return (time.astimezone(UTC) if time.tzinfo else time.replace(tzinfo=UTC)).replace(microsecond=0)
