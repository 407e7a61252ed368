"""The view of a file that a producer's mask gets: its images over one cutout, as values or as flags."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from fnmatch import fnmatchcase
from functools import reduce
from operator import or_
from typing import Any

import numpy as np
from numpy.typing import NDArray

from processors.arrays import Mask
from processors.kernels.packed_image import Layer
from processors.kernels.strips import in_strips
from storage.netcdf.decoding import Variable, attribute, fill_values, is_among, text_attribute, unpack_lazily


@dataclass(frozen=True)
class Flags:
    """Some bits of a variable of flags, given by value, by their words in `flag_meanings`, or both."""

    variable: str
    bits: int = 0
    meanings: tuple[str, ...] = ()


class Images:
    """The images of one cutout, by lower-case name, each as (rows, columns)."""

    def __init__(
        self, variables: Mapping[str, Variable], read: Callable[[Variable], NDArray[Any]], shape: tuple[int, ...]
    ) -> None:
        self._variables, self._read, self.shape = variables, read, shape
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

    def meanings(self, name: str) -> dict[str, int]:
        """The bits of each word, in capitals, of an image's `flag_meanings`."""
        variable = self._variables[name]
        words, masks = text_attribute(variable, "flag_meanings").upper().split(), attribute(variable, "flag_masks")
        if masks is None or isinstance(masks, str):
            return {}
        bits: dict[str, int] = {}
        for word, mask in zip(words, np.ravel(masks).tolist(), strict=False):
            bits[word] = bits.get(word, 0) | int(mask)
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
        variable = self._variables[flags.variable]
        # Only a declared fill is fill: any other value is a set of flags.
        fills = fill_values(variable) if attribute(variable, "_FillValue") is not None else []

        def has_bits(stored: NDArray[Any]) -> Mask:
            words = np.nan_to_num(stored).astype(np.int64) if stored.dtype.kind == "f" else stored
            return np.asarray((words & np.asarray(bits).astype(words.dtype) != 0) & ~is_among(stored, fills))

        return in_strips(has_bits, self.stored(flags.variable))
