"""Tell from a table's headings what each column holds."""

import re
from collections.abc import Mapping, Sequence

from storage.errors import FormatError
from storage.readers.insitu.options import ROLES, Role

TIME_PARTS: tuple[Role, ...] = ("year", "month", "day", "hour", "minute", "second")

# For each role, the patterns of a heading's words, the most telling first.
_PATTERNS: dict[Role, tuple[str, ...]] = {
    "lat": (r"^lat(itude|itud)?\b", r"\b(lat|latitude|breite)\b"),
    "lon": (r"^(lon|long|lng|longitude?)\b", r"\b(lon|lng|longitude)\b"),
    "sst": (r"\b(sst|wtmp)\b", r"\b(sea|water|surface|ocean) ?(temp|[cfk]$)", r"\btemp(erature?|eratura)?\b"),
    "platform": (r"\b(platform|buoy|station|drifter|float|wmo)( ?(id|code|name|number|no))?$", r"^(id|name)$"),
    "date": (r"\b(date|datum|fecha)\b(?! ?time)",),
    "time": (r"\b(date ?time|time ?stamp)\b", r"\b(time|zeit|uhrzeit|heure|hora)\b(?! ?zone)", r"^(utc|gmt)$"),
    "year": (r"^(year|yr|yy|yyyy)$",),
    "month": (r"^(month|mon|mo)$",),
    "day": (r"^(day|dd|dy)$",),
    "hour": (r"^(hour|hr|hh)( utc)?$",),
    "minute": (r"^(minute|min|mn)$",),
    "second": (r"^(second|sec|ss)$",),
}
# Columns that are about a value, or about something else than the water.
_OTHER = re.compile(r"\b(air|dew|qc|flags?|quality|err|error|uncertainty|std|anomaly|depth|type|deploy\w*|start|end)\b")


def roles_in(headings: Sequence[str], named: Mapping[str, str]) -> dict[Role, list[int]]:
    """The columns that fit each role best. Those that a user has `named` come before any that are recognised.

    >>> roles_in(["Buoy ID", "Time (UTC)", "Lat", "Lon", "AirTemp", "WaterTemp (°F)", "WaterTemp_QC"], {})
    {'lat': [2], 'lon': [3], 'sst': [5], 'platform': [0], 'time': [1]}
    """
    words = [_words(heading) for heading in headings]
    chosen = {role: [i for i, each in enumerate(headings) if each.lower() == named[role].lower()] for role in named}
    taken = {index for indices in chosen.values() for index in indices}
    free = [index for index, text in enumerate(words) if index not in taken and not _OTHER.search(text)]

    def best_fit(role: Role) -> list[int]:
        fits = ([index for index in free if re.search(pattern, words[index])] for pattern in _PATTERNS[role])
        return chosen[role] if role in chosen else next(filter(None, fits), [])

    roles = {role: best_fit(role) for role in ROLES}
    # NOAA's buoy files call both the month and the minute mm.
    unnamed: list[Role] = [role for role in ("month", "minute") if not roles[role]]
    roles |= {role: [index] for role, index in zip(unnamed, (i for i in free if words[i] == "mm"), strict=False)}
    return {role: indices for role, indices in roles.items() if indices}


def lacking(roles: Mapping[Role, object]) -> list[Role]:
    """The roles that a table must have, and does not."""
    has_time = "time" in roles or "date" in roles or all(part in roles for part in TIME_PARTS[:4])
    needed: list[Role] = ["lat", "lon", "sst"] if has_time else ["time", "lat", "lon", "sst"]
    return [role for role in needed if role not in roles]


def one_for_each(roles: Mapping[Role, list[int]], headings: Sequence[str]) -> dict[Role, int]:
    """The column of each role. A table in which two fit equally is refused, unless they only name the platform."""
    for role, indices in roles.items():
        if len(indices) > 1 and role != "platform":
            one, other = (headings[index][:40] for index in indices[:2])
            raise FormatError(f"either {one!r} or {other!r} could be its {role}; choose with --column {role}=HEADING")
    return {role: indices[0] for role, indices in roles.items()}


def _words(heading: str) -> str:
    """A heading in lower-case words, without what it has in brackets."""
    spaced = re.sub("(?<=[a-z])(?=[A-Z])", " ", re.sub(r"[(\[].*?[)\]]", " ", heading[:200]))
    return " ".join(re.findall("[a-z]+", spaced.lower().replace("é", "e")))
