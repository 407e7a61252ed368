"""Temperatures measured in the water."""

from dataclasses import dataclass, field
from typing import Self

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
    depth_m: Field = field(default_factory=lambda: np.array(np.nan))
    """NaN where it is not stated."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "depth_m", np.broadcast_to(self.depth_m, len(self)))

    def __len__(self) -> int:
        return len(self.time_s)

    def __getitem__(self, chosen: Mask | Indices | slice) -> Self:
        return type(self)(*(column[chosen] for column in vars(self).values()))

    def between(self, first_s: float, last_s: float) -> Self:
        """Those of a period. They must be in order of time."""
        return self[np.searchsorted(self.time_s, first_s) : np.searchsorted(self.time_s, last_s, "right")]
