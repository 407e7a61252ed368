"""Tell which unit some sea temperatures are in."""

import re
import unicodedata

import numpy as np

from processors.arrays import Field
from processors.matchup.measurements import SEA_RANGE_K
from storage.errors import FormatError
from storage.readers.insitu.options import Unit

_SPELLINGS: dict[Unit, str] = {"C": "c|celsius|centigrade", "F": "f|fahrenheit", "K": "k|kelvins?"}
_TO_KELVIN: dict[Unit, tuple[float, float]] = {"K": (1, 0), "C": (1, 273.15), "F": (5 / 9, 459.67 * 5 / 9)}


def unit_named(text: str) -> Unit | None:
    """The unit of temperature that a heading or a value states, if it does.

    >>> [unit_named(text) for text in ("SST (°C)", "temp_degF", "291.4K", "degree_Celsius", "WaterTemp")]
    ['C', 'F', 'K', 'C', None]
    """
    spaced = re.sub("(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", text.replace("º", "°")))
    words = " ".join(re.findall("[a-z]+", spaced.lower()))
    return next(
        (unit for unit, names in _SPELLINGS.items() if re.search(rf"\b(deg|degrees?)?({names})\b", words)), None
    )


def in_kelvin(values: Field, unit: Unit | None) -> Field:
    """Convert from the stated unit, or else from the one in which most of the values could be those of a sea.

    Unlabelled values under 45 are taken for Celsius, although the coldest seas have them in Fahrenheit too.
    """
    kelvin = {name: values * scale + offset for name, (scale, offset) in _TO_KELVIN.items()}
    fitting = {name: np.count_nonzero((k >= SEA_RANGE_K[0]) & (k <= SEA_RANGE_K[1])) for name, k in kelvin.items()}
    likeliest = max(fitting, key=fitting.__getitem__)
    if unit and fitting[unit] < fitting[likeliest] / 2:
        raise FormatError(f"its temperatures are said to be in {unit}, but look like {likeliest}; give --units")
    return kelvin[unit or likeliest]
