"""Say in plain words who saw a product, and when."""

from contextlib import suppress
from datetime import date, datetime

from processors.instruments import OTHER, canonical_platform
from processors.l3s.night import Night
from storage.errors import one_line
from storage.readers.source import Source

_PLATFORMS = {"NPP": "Suomi NPP", "GCOMW1": "GCOM-W1"} | {f"N{number}": f"NOAA-{number}" for number in range(6, 25)}
_PLATFORMS |= {f"MetOp{letter}": f"MetOp-{letter}" for letter in "ABC"}
_PLATFORMS |= {f"Sentinel3{letter}": f"Sentinel-3{letter}" for letter in "AB"}
_PLATFORMS |= {f"GOES{number}": f"GOES-{number}" for number in range(16, 20)}
_PLATFORMS |= {f"HIMAWARI{number}": f"Himawari-{number}" for number in (8, 9)}
_MOST_PLATFORMS = 4


def caption(source: Source) -> str:
    """A map's subtitle, such as "Night of 24 April 2026  ·  VIIRS on NOAA-20 and Suomi NPP"."""
    origin = source.origin(source.steps - 1)
    listed = source.attribute("platform").split(",")
    platforms = [canonical_platform(name) for name in listed] if len(listed) > 1 else [origin.platform]
    names = [_PLATFORMS.get(name, name) for name in platforms if name != OTHER]
    sensor = origin.sensor if origin.sensor != OTHER and "," not in source.attribute("sensor") else ""
    parts = (
        _when(source.attribute("night"), source.attribute("at"), origin.start),
        " on ".join(filter(None, (sensor, _listed(names)))),
        "ANALYSIS, not observed" if origin.analysis else "",
        "SIMULATED" if origin.simulated else "",
    )
    return "  ·  ".join(one_line(part, 70) for part in parts if part)


def moment(time: datetime) -> str:
    """A time in UTC, in words.

    >>> moment(datetime(2026, 4, 5, 18, 40))
    '5 April 2026, 18:40 UTC'
    """
    return f"{_day(time)}, {time:%H:%M} UTC"


def _when(night: str, at: str, start: datetime) -> str:
    with suppress(ValueError):  # another producer may mean anything by these attributes
        if night:
            named = Night.named(night)
            return f"{named.title.rpartition(' ')[0].capitalize()} {_day(named.morning)}"
        return moment(datetime.fromisoformat(at))
    return moment(start)


def _day(day: date) -> str:
    return f"{day.day} {day:%B %Y}"


def _listed(names: list[str]) -> str:
    if len(names) > _MOST_PLATFORMS:
        return f"{len(names)} satellites"
    return " and ".join(filter(None, (", ".join(names[:-1]), *names[-1:])))
