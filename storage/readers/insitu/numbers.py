"""Read numbers and positions as people write them."""

import math
import re

import pandas as pd

_NUMBER = r"(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?"
# No number of a sea's is large enough to have thousands, so a comma is a decimal one.
_PLAIN_SIGNS = str.maketrans({"\u2212": "-", "\u2013": "-", ",": "."})
_DEGREES = re.compile(
    rf"(?P<before>[NSEW])?\s*(?P<sign>[+-])?\s*(?P<degrees>{_NUMBER})"
    rf"(?:(?:\s*(?:[°º˚:d]|deg)\s*|\s+)(?P<minutes>{_NUMBER})(?:(?:\s*['\u2032\u2019:]\s*|\s+)(?P<seconds>{_NUMBER}))?)?"
    r"\s*(?:[°º˚'\u2032\u2019\"\u2033\u201d]+|deg)?\s*(?P<after>[NSEW])?",
    re.IGNORECASE,
)


def numbers(text: pd.Series, unit: str = "") -> pd.Series:
    """Numbers with a decimal point or comma, which the pattern of a `unit` may follow. Anything else is NaN."""
    bare = text.str.translate(_PLAIN_SIGNS)
    if unit:
        bare = bare.str.replace(rf"(?i)\s*(?:{unit})$", "", regex=True)
    return pd.to_numeric(bare, errors="coerce").astype(float)


def degrees(text: str, hemispheres: str, stated: str = "") -> float:
    """A latitude, if `hemispheres` is "NS", or a longitude, if it is "EW". Anything else is NaN.

    `stated` is the hemisphere that the heading gives to numbers with no sign.

    >>> [degrees(text, "EW") for text in ("-75,5", "75.5°W", "W 75 30.0", "75°30'36\\" W", "75 N")]
    [-75.5, -75.5, -75.5, -75.51, nan]
    """
    match = _DEGREES.fullmatch(text.translate(_PLAIN_SIGNS))
    if match is None:
        return math.nan
    whole, minutes, seconds = (float(match[part] or 0) for part in ("degrees", "minutes", "seconds"))
    letter = (match["before"] or match["after"] or stated or hemispheres[0]).upper()
    if letter not in hemispheres or max(minutes, seconds) > 60:
        return math.nan
    size = whole + minutes / 60 + seconds / 3600
    return -size if match["sign"] == "-" or letter == hemispheres[1] else size


def position(text: str) -> tuple[float, float]:
    """A latitude and a longitude from one text. Anything else raises `ValueError`.

    >>> position("35.5,-74.5"), position("35.5 N 74.5 W"), position("35.5 -74.5")
    ((35.5, -74.5), (35.5, -74.5), (35.5, -74.5))
    """
    for mark in (";", ", ", ",", r"(?i)(?<=[\d\W][NS])\s*", r"\s+"):
        if len(parts := re.split(mark, text.strip())) == 2:
            lat, lon = degrees(parts[0].strip(), "NS"), degrees(parts[1].strip(), "EW")
            if math.isfinite(lat + lon):
                return lat, lon
    raise ValueError(f"{text!r} is not a position such as 35.5,-74.5")
