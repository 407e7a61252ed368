"""Tell how deep each temperature was measured, from a depth, from a pressure or from its own description."""

import re

import numpy as np

from processors.arrays import Field
from storage.errors import FormatError
from storage.readers.insitu.columns import Column
from storage.readers.insitu.headings import Roles, words_of
from storage.readers.insitu.numbers import numbers
from storage.readers.units import linear
from storage.readers.wording import quoted

_UNIT_IN_HEADING = re.compile(r"(?i)[(\[]\s*([a-z]+)\s*[)\]]|[_ ](cm|ft|feet)$")
_OF_AIR = re.compile(r"(?i)hpa|hectopascals?|mb|mbars?|millibars?|in ?hg|mm ?hg|pa|pascals?")
_AIR_HPA = 870, 1090
_MISSING = -999, -999.9, -9999, -99999, 9999, 99999


def vertical_columns(roles: Roles, notes: list[str]) -> list[Column]:
    """The columns of depth and of the sea's pressure, in that order. A buoy's `PRES` is the air's, and is not one."""
    columns = [roles["depth"]] if "depth" in roles else []
    if "pressure" not in roles:
        return columns
    pressure = roles["pressure"]
    unit, stated = _unit_of(pressure), f"{pressure.name} {pressure.attributes.get('standard_name', '')}".lower()
    if "pressure" in roles.named or re.search("water|ctd|db|decibar", f"{stated} {unit}".lower()):
        return [*columns, pressure]
    if _OF_AIR.fullmatch(unit) or "sea level" in words_of(stated):
        return columns
    values = pressure.parsed(numbers, "a pressure")
    known = values[(values > -99) & (values < 9999)]
    is_of_a_float = roles.called("psal") or roles.called("cycle_number")
    if not (unit or is_of_a_float) and known.size and ((known > _AIR_HPA[0]) & (known < _AIR_HPA[1])).all():
        notes.append(f"{pressure.name} is taken for the air's pressure; if it is the sea's, give --column pressure=...")
        return columns
    return [*columns, pressure]


def depths_m(column: Column, *, is_pressure: bool) -> Field:
    """A column of depth, height or pressure as metres below the surface. A decibar is a metre, to within 1%."""
    usual, unit = "dbar" if is_pressure else "m", _unit_of(column)
    scale = linear(usual if unit.lower() in ("", "db", "decibars") else unit, usual)
    if scale is None:
        kind = "pressure" if is_pressure else "depth"
        raise FormatError(f"{quoted(column.name)} has units {quoted(unit)}, which is no known unit of {kind}")
    values = column.parsed(lambda text: numbers(text, "m|dbar"), "a depth")
    values = np.where(np.isin(values, _MISSING), np.nan, values * scale.factor)
    is_height = re.match("altitude|height|elevation", words_of(column.name))
    # Files count depth upward as often as downward, and no sea temperature is taken in the air.
    return np.asarray(np.maximum(-values, 0) if is_height else np.abs(values))


def _unit_of(column: Column) -> str:
    found = _UNIT_IN_HEADING.search(column.name)
    return column.units.strip("()[] ") or (found[1] or found[2] if found else "")
