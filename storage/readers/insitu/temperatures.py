"""Read sea temperatures, and tell which unit they are in."""

import re
import unicodedata
from contextlib import suppress

import numpy as np

from processors.arrays import Field
from processors.matchup.measurements import SEA_RANGE_K
from storage.errors import FormatError
from storage.readers.insitu.columns import Column
from storage.readers.insitu.numbers import numbers
from storage.readers.insitu.options import Unit

_SPELLINGS: dict[Unit, str] = {"C": "c|celsius|centigrade", "F": "f|fahrenheit", "K": "k|kelvins?"}
_TO_KELVIN: dict[Unit, tuple[float, float]] = {"K": (1, 0), "C": (1, 273.15), "F": (5 / 9, 459.67 * 5 / 9)}


def temperatures_k(column: Column, given: Unit | None) -> Field:
    """A column's temperatures in kelvin. A table's unit is the one `given`, or that of its heading or its cells."""
    values = column.parsed(lambda text: numbers(text, r"(?:[°º˚]|deg\w*)?\s*[CFK℃℉]?"), "a temperature")
    if not column.is_text and _units_named(column.units):
        # A netCDF file's own unit stands, unless its values contradict it.
        with suppress(FormatError):
            return _in_kelvin(values, _units_named(column.units)[0])
    in_cells = column.values.dropna().astype("string").str.lstrip("+-.,0123456789").unique() if column.is_text else ()
    stated = _units_named(" ".join([column.label, *in_cells]))
    if len(stated) > 1 and not given:
        raise FormatError(f"has temperatures in both {stated[0]} and {stated[1]}")
    return _in_kelvin(values, given or next(iter(stated), None))


def _units_named(text: str) -> list[Unit]:
    """The units of temperature that a heading or some values state.

    >>> [_units_named(text) for text in ("SST (°C)", "temp_degF", "291.4K", "degree_Celsius", "WaterTemp")]
    [['C'], ['F'], ['K'], ['C'], []]
    """
    spaced = re.sub("(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", text.replace("º", "°")))
    words = " ".join(re.findall("[a-z]+", spaced.lower()))
    return [unit for unit, names in _SPELLINGS.items() if re.search(rf"\b(deg|degrees?)?({names})\b", words)]


def _in_kelvin(values: Field, unit: Unit | None) -> Field:
    """Convert from the stated unit, or else from the one in which most of the values could be those of a sea.

    Unlabelled values under 45 are taken for Celsius, although the coldest seas have them in Fahrenheit too.
    """
    kelvin = {name: values * scale + offset for name, (scale, offset) in _TO_KELVIN.items()}
    fitting = {name: np.count_nonzero((k >= SEA_RANGE_K[0]) & (k <= SEA_RANGE_K[1])) for name, k in kelvin.items()}
    likeliest = max(fitting, key=fitting.__getitem__)
    if unit and fitting[unit] < fitting[likeliest] / 2:
        raise FormatError(f"its temperatures are said to be in {unit}, but look like {likeliest}; give --units")
    return kelvin[unit or likeliest]
