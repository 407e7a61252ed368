"""Names for the kinds of array that pass between processors."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Field = NDArray[np.floating[Any]]
Mask = NDArray[np.bool_]
Indices = NDArray[np.integer[Any]]


def as_field(values: NDArray[Any]) -> Field:
    """Convert to contiguous float32, the one layout that the kernels are compiled for."""
    return np.ascontiguousarray(values, dtype=np.float32)


def keep_where(mask: Mask, values: Field) -> Field:
    """`values` where `mask` holds and NaN elsewhere."""
    return as_field(np.where(mask, values, np.float32(np.nan)))
