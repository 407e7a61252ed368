"""A file's images over one cutout, as values or as flags. This is what a producer's mask function is given."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from functools import reduce
from operator import or_
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from processors.arrays import Mask
from processors.kernels.packed_image import Layer
from processors.kernels.strips import in_strips
from storage.netcdf.decoding import (
    Variable,
    attribute,
    fill_values,
    is_among,
    numbers_in,
    text_attribute,
    unpack_lazily,
)


class Condition(NamedTuple):
    """One word of `flag_meanings`. It holds where the bits of `mask` equal `value`, or with no value, are not 0."""

    word: str
    mask: int | None
    """None for all the bits."""
    value: int | None


@dataclass(frozen=True)
class Flags:
    """Some bits of a variable of flags, given by value, by their words in `flag_meanings`, or both."""

    variable: str
    bits: int = 0
    meanings: tuple[str, ...] = ()


class Images:
    """The images of one cutout, by lower-case name, each as (rows, columns)."""

    def __init__(
        self,
        variables: Mapping[str, Variable],
        read: Callable[[Variable], NDArray[Any]],
        shape: tuple[int, ...],
        field: str,
    ) -> None:
        self._variables, self._read, self.shape = variables, read, shape
        self.field = field
        """The name of the image that is being screened."""
        self._stored: dict[str, NDArray[Any]] = {}

    def find(self, pattern: str) -> str | None:
        """The alphabetically first image whose name matches a shell pattern, or None."""
        return min((name for name in self._variables if fnmatchcase(name, pattern)), default=None)

    def values(self, name: str) -> Layer:
        """An image's physical values, with NaN for fill."""
        return unpack_lazily(self._variables[name], self._read(self._variables[name]))

    def stored(self, name: str) -> NDArray[Any]:
        """An image's numbers as the file has them. They are kept, because one word holds many flags."""
        if name not in self._stored:
            self._stored[name] = self._read(self._variables[name])
        return self._stored[name]

    def words(self, name: str) -> NDArray[Any]:
        """An image of flags as integers. xarray turns them into floats where they have a fill value."""
        return _as_words(self.stored(name))

    def conditions(self, name: str) -> list[Condition]:
        """What an image's flags mean."""
        return conditions_of(self._variables[name])

    def meanings(self, name: str) -> dict[str, int]:
        """The bits of each word, in capitals, of an image's `flag_meanings`."""
        bits: dict[str, int] = {}
        for word, mask, value in self.conditions(name):
            if mask is not None and value in (None, mask):
                bits[word.upper()] = bits.get(word.upper(), 0) | mask
        return bits

    def bits(self, flags: Flags) -> int:
        """The bits that some flags have in this file, which are none if it lacks their variable."""
        if flags.variable not in self._variables:
            return 0
        known = self.meanings(flags.variable) if flags.meanings else {}
        return reduce(or_, (known.get(word.upper(), 0) for word in flags.meanings), flags.bits)

    def flagged(self, flags: Flags) -> Mask:
        """The pixels that have any of the flags set."""
        if not (bits := self.bits(flags)):
            return np.zeros(self.shape, bool)
        return self.meeting(flags.variable, [Condition("", bits, None)])

    def meeting(self, name: str, conditions: Sequence[Condition]) -> Mask:
        """The pixels where any of the conditions holds."""
        valued = [condition for condition in conditions if condition.value is not None]
        bits = reduce(or_, (each.mask or 0 for each in conditions if each.value is None), 0)
        fills = self._fills(name)

        def holds(stored: NDArray[Any]) -> Mask:
            words = _as_words(stored)
            found: Mask = words & _like(words, bits) != 0
            for _, mask, value in valued:
                found |= (words if mask is None else words & _like(words, mask)) == _like(words, value or 0)
            return found & ~_is_missing(stored, fills)

        return in_strips(holds, self.stored(name))

    def missing(self, name: str) -> Mask:
        """The pixels where an image of flags is fill."""
        fills = self._fills(name)
        return in_strips(lambda stored: _is_missing(stored, fills), self.stored(name))

    def _fills(self, name: str) -> list[float]:
        """An image's declared fill values. netCDF's default fill is not one, since it is also a valid set of flags."""
        variable = self._variables[name]
        return fill_values(variable) if attribute(variable, "_FillValue", "missing_value") is not None else []


def conditions_of(variable: Variable) -> list[Condition]:
    """Each word of a variable's `flag_meanings`, with its `flag_masks` and `flag_values`."""
    text = text_attribute(variable, "flag_meanings")
    words = [word.strip() for word in re.split("[,;]" if re.search(r"[,;]\s|^\S*$", text) else r"\s+", text) if word]
    masks, values = (
        [int(number) for number in numbers_in(attribute(variable, key)) if np.isfinite(float(number))]
        for key in ("flag_masks", "flag_values")
    )
    if masks and len(values) != len(masks):
        return [Condition(word, mask, None) for word, mask in zip(words, masks, strict=False)]
    # Words with spaces in them would pair every later value with the wrong word.
    if len(words) != len(values):
        return []
    return [Condition(word, masks[at] if masks else None, values[at]) for at, word in enumerate(words)]


def _as_words(stored: NDArray[Any]) -> NDArray[Any]:
    if stored.dtype.kind != "f":
        return stored
    with np.errstate(invalid="ignore"):
        return np.asarray(np.nan_to_num(stored), np.int64)


def _like(words: NDArray[Any], number: int) -> Any:
    """Cast a flag's value to the image's integer type, keeping its bits, whether either is signed or not."""
    return np.uint64(number % 2**64).astype(words.dtype)


def _is_missing(stored: NDArray[Any], fills: list[float]) -> Mask:
    found = is_among(stored, fills)
    return found | np.isnan(stored) if stored.dtype.kind == "f" else found
