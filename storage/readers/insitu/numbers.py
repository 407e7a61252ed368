"""Read numbers and positions as people write them."""

import re

# fmt: off
_MISSING = {
    "", "-", "--", "---", ".", "?", "\u2013", "\u2014", "nan", "nat", "na", "n/a", "n.a.", "nd", "null", "none", "mm",
    "missing", "\\n", "#n/a", "#value!", "#div/0!", "#ref!", "#num!",
}
# fmt: on
_NUMBER = r"(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][+-]?\d+)?"
_SIGNS = str.maketrans({"\u2212": "-", "\u2013": "-"})
_DEGREES = re.compile(
    rf"(?P<before>[NSEW])?\s*(?P<sign>[+-])?\s*(?P<degrees>{_NUMBER})"
    rf"(?:(?:\s*(?:[°º˚:d]|deg)\s*|\s+)(?P<minutes>{_NUMBER})(?:(?:\s*['\u2032\u2019:]\s*|\s+)(?P<seconds>{_NUMBER}))?)?"
    r"\s*(?:[°º˚'\u2032\u2019\"\u2033\u201d]+|deg)?\s*(?P<after>[NSEW])?",
    re.IGNORECASE,
)
_TEMPERATURE = re.compile(rf"([+-]?{_NUMBER})\s*(?:[°º˚]|deg\w*)?\s*[CFK℃℉]?", re.IGNORECASE)


def is_missing(text: str) -> bool:
    """Whether a cell is empty, or has one of the usual words for no value."""
    return text.lower() in _MISSING


def number(text: str) -> float:
    """A number with a decimal point or a decimal comma. None of a sea's is large enough to have thousands."""
    return float(text.translate(_SIGNS).replace(",", "."))


def temperature(text: str) -> float:
    """A number that may be followed by its unit. Anything else raises `ValueError`."""
    if match := _TEMPERATURE.fullmatch(text.translate(_SIGNS)):
        return number(match[1])
    raise ValueError(text)


def degrees(text: str, hemispheres: str, stated: str = "") -> float:
    """A latitude, if `hemispheres` is "NS", or a longitude, if it is "EW". Anything else raises `ValueError`.

    `stated` is the hemisphere that the heading gives to numbers with no sign.

    >>> [degrees(text, "EW") for text in ("-75,5", "75.5°W", "W 75 30.0", "75°30'36\\" W")]
    [-75.5, -75.5, -75.5, -75.51]
    """
    match = _DEGREES.fullmatch(text.translate(_SIGNS))
    if match is None:
        raise ValueError(text)
    whole, minutes, seconds = (number(match[part] or "0") for part in ("degrees", "minutes", "seconds"))
    letter = (match["before"] or match["after"] or stated or hemispheres[0]).upper()
    if letter not in hemispheres or max(minutes, seconds) > 60:
        raise ValueError(text)
    size = whole + minutes / 60 + seconds / 3600
    return -size if match["sign"] == "-" or letter == hemispheres[1] else size
