"""Tell what each column holds, from its CF standard name or else from the words of its heading."""

import re
from collections.abc import Mapping, Sequence

from storage.errors import FormatError
from storage.readers.insitu.columns import Column
from storage.readers.insitu.options import Role
from storage.readers.wording import quoted

TIME_PARTS: tuple[Role, ...] = ("year", "month", "day", "hour", "minute", "second")
FLAG_WORDS = r"\b(qc|qf|qv|qa|qartod|flags?|qual|quality)\b"

_CRAFT = "platform|buoy|station|stn|drifter|float|glider|ship|vessel|vehicle|mooring|drone|saildrone|wmo"
_ID = "( ?(id|identifier|code|name|number|num|no))?"
# For each role, the patterns of a heading's words, the most telling first.
_PATTERNS: dict[Role, tuple[str, ...]] = {
    "lat": (r"^lat(itude|itud)?\b", r"\b(lat|latitude|breite)\b"),
    "lon": (r"^(lon|long|lng|longitude?)\b", r"\b(lon|lng|longitude)\b"),
    "sst": (
        r"\b(sst|wtmp|otmp|ssjt|ctdtmp)\b",
        r"\b(sea|water|surface|ocean) ?(temp|[cfk]$)",
        r"^temp(erature)?( adjusted)?$|\btemp (ctd|sbe)\b",
        r"\btemp(erature?|eratura)?\b",
    ),
    "platform": (
        rf"\b({_CRAFT}){_ID}$|\bcall ?sign$",
        rf"^(trajectory|traj|track|time ?series|site|cruise|expocode|imei|ptt|serial){_ID}$",
        r"^(id|name)$",
    ),
    "depth": (
        r"^(depth|deph|dep|z|tiefe|profondeur|profundidad)( (m|met(er|re)s|cm|ft|feet))?$",
        r"\b(sensor|instrument|sample|sampling|measurement|nominal|obs) depth|^depth (below|of)\b",
        r"^(altitude|height|elevation)( m)?$",
    ),
    "pressure": (r"^pres rel$", r"^((sea|water|sea water|ctd) ?)?(pres|press|pressure|prs)( (dbar|db|decibars?))?$"),
    "variable": (rf"^(variable|var|parameter|param|quantity|measurand|observed property|standard){_ID}$",),
    "value": (r"^((obs|observed|observation|measured|measurement|result|data) )?(value|val|result)$",),
    "unit": (r"^(units?|uom)$",),
    "date": (r"\b(date|datum|fecha)\b(?! ?time)",),
    "time": (
        r"\b(date ?time|time ?stamp)\b|^juld$",
        r"^time$",
        r"\b(time|zeit|uhrzeit|heure|hora)\b(?! ?(zone|series))",
        r"^(utc|gmt|hh ?mm( ?ss)?|hrmn)$",
    ),
    "year": (r"^(year|yr|yy|yyyy)$",),
    "month": (r"^(month|mon|mo)$",),
    "day": (r"^(day|dd|dy)$",),
    "hour": (r"^(hour|hr|hh)( utc)?$",),
    "minute": (r"^(minute|min|mn)$",),
    "second": (r"^(second|sec|ss)$",),
}
_STANDARD_NAMES: dict[Role, str] = {
    "lat": "latitude",
    "lon": "longitude",
    "time": "time",
    "sst": "sea_(surface(_foundation|_subskin)?|water)_temperature",
    "depth": "depth",
    "pressure": "sea_water_pressure(_due_to_sea_water)?",
    "platform": "platform_(id|name)|(trajectory|timeseries)_id",
}
# Columns that are about a value, or about something else than the water.
_OTHER = re.compile(
    rf"{FLAG_WORDS}|\b(air|atmospheric|dew|dewpoint|bulb|sky|internal|battery|doxy|oxygen|bottom|floor"
    r"|err|error|uncertainty|std|stddev|stdev|sd|anomaly|type|dm|deploy\w*|start|end)\b"
)
_DEPTH_IN_NAME = re.compile(r"(?<![\d.])(\d+(?:\.\d+)?) ?m(?![a-z])", re.IGNORECASE)


class Roles:
    """The columns of one file, by what they hold. Those that a user has `named` come before any that are recognised.

    >>> headings = "Buoy ID", "Time (UTC)", "Lat", "Lon", "AirTemp", "WaterTemp (°F)", "WaterTemp_QC"
    >>> roles = Roles([Column(heading) for heading in headings], {})
    >>> roles["platform"].name, roles["sst"].name, "depth" in roles
    ('Buoy ID', 'WaterTemp (°F)', False)
    """

    def __init__(self, columns: Sequence[Column], named: Mapping[str, str]) -> None:
        self.columns, self.named = columns, named
        taken = {name.lower() for name in named.values()}
        self._free = {
            column: words_of(column.name)
            for column in columns
            if column.name.lower() not in taken
            and not _OTHER.search(f"{words_of(column.name)} {words_of(column.attributes.get('standard_name', ''))}")
        }

    def __contains__(self, role: Role) -> bool:
        return bool(self.fitting(role))

    def __getitem__(self, role: Role) -> Column:
        """The column of a role. Two that fit equally are refused, unless they only name the platform."""
        first, *others = self.fitting(role)
        if others and role != "platform":
            both = f"either {quoted(first.name)} or {quoted(others[0].name)}"
            raise FormatError(f"{both} could be its {role}; choose with --column {role}=HEADING")
        return first

    def called(self, name: str) -> Column | None:
        """The column of a name, in any letter case."""
        return next((column for column in self.columns if name and column.name.lower() == name.lower()), None)

    def fitting(self, role: Role) -> list[Column]:
        """The columns that fit a role best."""
        if role in self.named:
            return list(filter(None, [self.called(self.named[role])]))
        ranks = {column: rank for column, words in self._free.items() if (rank := _rank(role, column, words))}
        if not ranks and role in ("month", "minute"):
            # NOAA's buoy files call both of them mm.
            both = [column for column, words in self._free.items() if words == "mm"]
            is_second = role == "minute" and self.fitting("month") == both[:1]
            return both[is_second : is_second + 1]
        return [column for column, rank in ranks.items() if rank == min(ranks.values())]

    def lacking(self, *, needs_position: bool) -> list[Role]:
        """The roles that a file must have, and does not."""
        has_time = "time" in self or "date" in self or all(part in self for part in TIME_PARTS[:4])
        has_sst = "sst" in self or ("variable" in self and "value" in self)
        found: dict[Role, bool] = {"time": has_time, "lat": "lat" in self, "lon": "lon" in self, "sst": has_sst}
        if not (needs_position or found["lat"] or found["lon"]):
            del found["lat"], found["lon"]
        return [role for role, is_found in found.items() if not is_found]


def refusal_for(lacking: Sequence[Role], noun: str, *, may_be_a_station: bool = True) -> FormatError:
    """The error for a file with no heading or variable, as `noun` says, for some roles."""
    if may_be_a_station and list(lacking) == ["lat", "lon"]:
        return FormatError("has no position; give its station's with --position LAT,LON, or give --column lat=HEADING")
    return FormatError(f"has no {noun} for its {', '.join(lacking)}; add one, or give --column {lacking[0]}=HEADING")


def stated_depth_m(column: Column) -> float | None:
    """The depth that a temperature's attributes or its name give, as `temp_1.5m` does."""
    stated = column.attributes.get("sensor_depth", "") + "m"
    found = _DEPTH_IN_NAME.search(stated) or _DEPTH_IN_NAME.search(column.name)
    return float(found[1]) if found else None


def words_of(heading: str, *, digits: bool = False) -> str:
    """A heading in lower-case words, without what it has in brackets, unless that says that it is a flag."""
    bare = re.sub(r"[(\[](?!(?i:qc|flag|quality)).*?[)\]]", " ", heading[:200])
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?i:(?<=[a-z])(?=qc|flag))", " ", bare)
    return " ".join(re.findall(r"[a-z]+|\d+" if digits else "[a-z]+", spaced.lower().replace("é", "e")))


def _rank(role: Role, column: Column, words: str) -> tuple[float, ...] | None:
    """How well a column fits a role, where less is better. None if it does not fit."""
    stated = (column.attributes.get(name, "") for name in ("standard_name", "cf_role"))
    is_standard = role in _STANDARD_NAMES and any(re.fullmatch(_STANDARD_NAMES[role], name) for name in stated)
    patterns = _PATTERNS.get(role, ())
    place = next((place for place, pattern in enumerate(patterns) if re.search(pattern, words)), len(patterns))
    if place == len(patterns) and not is_standard:
        return None
    if role != "sst":
        return not is_standard, place
    # Argo's adjusted temperature goes with the raw one. Of a mooring's several sensors, the shallowest is best.
    depth_m = stated_depth_m(column)
    return not is_standard, place if depth_m is None else len(patterns), depth_m or 0, "adjusted" in words
