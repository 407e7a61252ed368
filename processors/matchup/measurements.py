"""Temperatures measured in the water."""

from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from processors.arrays import Field, Indices, Mask

SEA_RANGE_K = (268.0, 318.0)
"""Anything else is a fault, or a code for a missing value."""


@dataclass(frozen=True)
class Measurements:
    """Columns of equal length, with one entry for each measurement."""

    time_s: Field
    lat: Field
    lon: Field
    """From -180 up to 180."""
    sst: Field
    """In kelvin."""
    platform: NDArray[np.str_]
    """The name of the buoy or ship, or an empty string."""

    def __len__(self) -> int:
        return len(self.time_s)

    def __getitem__(self, chosen: Mask | Indices | slice) -> Self:
        return type(self)(*(column[chosen] for column in self._columns()))

    @classmethod
    def joined(cls, parts: list[Self]) -> Self:
        """All the measurements of one part or more, in order of time, and each only once."""
        joined = cls(*map(np.concatenate, zip(*(part._columns() for part in parts), strict=True)))
        joined = joined[np.lexsort(joined._columns()[::-1])]
        is_new = np.ones(len(joined), bool)
        is_new[1:] = np.any([column[1:] != column[:-1] for column in joined._columns()], axis=0)
        return joined[is_new]

    def between(self, first_s: float, last_s: float) -> Self:
        """Those of a period. They must be in order of time."""
        return self[np.searchsorted(self.time_s, first_s) : np.searchsorted(self.time_s, last_s, "right")]

    def _columns(self) -> list[NDArray[Any]]:
        return [getattr(self, field.name) for field in fields(self)]
