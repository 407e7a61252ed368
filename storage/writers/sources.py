"""Give every platform of a file a bit in `source_of_sst`, which widens and continues as far as they need."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from processors.arrays import Field
from processors.instruments import FIXED_PLATFORMS
from processors.l3s.sources import SOURCES, cells_from
from storage.netcdf.variables import L3S_VARIABLES, Spec

# The sign bit is the fill value, and CF 1.7 has no wider integer.
_BITS_IN_SHORT, _BITS_IN_INT = 15, 31


class SourceBits:
    """The bits of one file: the fixed ones, and then one for each further platform, in alphabetical order.

    >>> {name: spec.dtype for name, spec in SourceBits(f"SAT{number}" for number in range(20)).variables.items()}
    {'source_of_sst': 'i4', 'source_of_sst_2': 'i2'}
    """

    def __init__(self, platforms: Iterable[str]) -> None:
        ordered = [*FIXED_PLATFORMS, *sorted(set(platforms) - set(FIXED_PLATFORMS))]
        groups = [ordered[first : first + _BITS_IN_INT] for first in range(0, len(ordered), _BITS_IN_INT)]
        self._platforms = {f"{SOURCES}_{index + 1}" if index else SOURCES: group for index, group in enumerate(groups)}
        self.variables = {name: _spec(group) for name, group in self._platforms.items()}

    def packed(self, layers: Mapping[str, Field]) -> Iterator[tuple[str, NDArray[Any]]]:
        """Each variable's stored values, for the layers of a composite."""
        for name, spec in self.variables.items():
            bits = np.zeros(layers[SOURCES].shape, spec.dtype)
            for position, platform in enumerate(self._platforms[name]):
                bits[cells_from(platform, layers)] |= 1 << position
            yield name, np.where(np.isnan(layers[SOURCES]), spec.fill, bits)


def _spec(platforms: list[str]) -> Spec:
    flags = {"flag_masks": [1 << position for position in range(len(platforms))], "flag_meanings": " ".join(platforms)}
    return replace(L3S_VARIABLES[SOURCES], dtype="i2" if len(platforms) <= _BITS_IN_SHORT else "i4", extra=flags)
