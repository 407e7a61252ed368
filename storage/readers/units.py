"""Parse units by the grammar of UDUNITS, after correcting common misspellings."""

import re
import unicodedata
from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from processors.arrays import Field

ZERO_CELSIUS_K = 273.15
_WEEK_S = 7 * 86400


class Linear(NamedTuple):
    """A conversion: times `factor`, plus `offset`."""

    factor: float
    offset: float = 0


SAME, CELSIUS = Linear(1), Linear(1, ZERO_CELSIUS_K)
# To UDUNITS these are coulombs and farads, and "degrees Celsius" is an angle times a temperature.
_SCALES = {
    "k|kelvins?": SAME,
    "c|cel[sc]ius|centigrade": CELSIUS,
    "f|fah?renheit": Linear(5 / 9, ZERO_CELSIUS_K - 32 * 5 / 9),
}
# Nearly every file has only these, and is spared the time that UDUNITS takes to load.
_USUAL = {
    "s": "s|sec|seconds?",
    "degree": "(angular_|arc_)?deg(ree)?s?([_ ]?(n|e|north|east))?|°[ne]?|decimal[_ ]degrees?",
    "m s-1": "m s-1|m/s",
    "mg m-3": r"(mg|milligrams?)[ .]m\^?-3|mg/m\^?3",
    "rad": "rad|radians?",
    "m": "m|met(er|re)s?",
    "1": "1|-|none|n/a|unitless|dimensionless|fraction.*",
}
_MENDS = (
    (r"[{}]", ""),
    ("\N{MINUS SIGN}", "-"),
    ("\N{GREEK SMALL LETTER MU}", "u"),
    (r"(?i)(?<=g)[ _]?\(?chl(orophyll)?([ _-]?a\b)?\)?[ _]?", " "),
    (r"(?i)cubic[ _]met(er|re)s?|met(er|re)s?[ _]cubed", "m3"),
    (r"(?i)_per_", " per "),
    (r"(?i)\b(min|hr|kt)s$", r"\1"),
)
_LOGARITHM = re.compile(
    r"(?i)(?P<base>log_?10|lg|ln|log_?e|log_?2|lb|log)(?:\s*[(\[]\s*(?:re\b:?)?(?P<inside>.*)[)\]]|[\s_]+(?P<after>.*))?"
)


def to_kelvin(stated: str) -> Linear | None:
    """How to turn temperatures into kelvin, or None for any other unit.

    >>> [round(to_kelvin(units).factor, 3) for units in ("degrees Celsius", "°F", "mK")], to_kelvin("K/km")
    ([1, 0.556, 0.001], None)
    """
    word = re.sub(r"deg(ree)?s?|[\s_.°()]", "", _mended(stated).lower())
    scale = next((scale for pattern, scale in _SCALES.items() if re.fullmatch(pattern, word)), None)
    return scale or linear(stated, "K")


def seconds_in(stated: str) -> float | None:
    """The length of a unit of time, or None. Months and years have no one length, so they are not taken.

    >>> [seconds_in(units) for units in ("nanoseconds", "ms", "Hours", "d", "months", "Hz")]
    [1e-09, 0.001, 3600.0, 86400.0, None, None]
    """
    found = linear(stated, "s")
    return found.factor if found and not found.offset and found.factor <= _WEEK_S else None


@lru_cache(maxsize=256)
def linear(stated: str, wanted: str) -> Linear | None:
    """How to turn one unit into another, or None if it is unknown, or of another kind."""
    text = _mended(stated)
    if re.fullmatch(_USUAL.get(wanted, wanted), text, re.IGNORECASE):
        return SAME
    for spelling in (text, text.lower()):
        if convert := _converter(spelling, wanted):
            with np.errstate(all="ignore"):
                zero, one, two = convert(np.arange(3.0)).tolist()
            if np.isfinite(zero) and one > zero and np.isclose(two - one, one - zero, atol=0):
                return Linear(float(f"{one - zero:.12g}"), zero)
    return None


def to_concentration(stated: str) -> Callable[[Field], Field] | None:
    """A function that turns chlorophyll, linear or logarithmic, into mg/m3; or None for any other unit.

    >>> [float(to_concentration(units)(np.array(2.0))) for units in ("ug/L", "lg(re mg.m-3)", "log10(g m⁻³)")]
    [2.0, 100.0, 100000.0]
    """
    logarithm = _LOGARITHM.fullmatch(_mended(stated))
    inner = (logarithm["inside"] or logarithm["after"] or "mg m-3").strip() if logarithm else stated
    if (found := linear(inner, "mg m-3")) is None:
        return None
    factor = found.factor
    if not logarithm:
        return lambda values: values if factor == 1 else values * factor
    name = logarithm["base"].lower().replace("_", "")
    base = {"ln": np.e, "loge": np.e, "log2": 2.0, "lb": 2.0}.get(name, 10.0)
    return lambda values: np.asarray(base**values * factor)


def _mended(stated: str) -> str:
    text = unicodedata.normalize("NFKC", stated[:200].replace("º", "°").replace("˚", "°"))
    for pattern, replacement in _MENDS:
        text = re.sub(pattern, replacement, text)
    return " ".join(text.split())


def _converter(stated: str, wanted: str) -> Callable[[Field], Any] | None:
    import cf_units

    try:
        with cf_units.suppress_errors():
            unit, target = cf_units.Unit(stated), cf_units.Unit(wanted)
            # To UDUNITS an angle is a plain number, so "percent" would pass for one.
            is_alike = ("rad" in unit.definition) == ("rad" in target.definition)
            return (lambda values: unit.convert(values, target)) if is_alike and unit.is_convertible(target) else None
    except (ValueError, TypeError):
        return None
