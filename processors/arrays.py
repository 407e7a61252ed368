"""Names for the kinds of array that pass between processors."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Field = NDArray[np.floating[Any]]
Mask = NDArray[np.bool_]
Indices = NDArray[np.integer[Any]]

_NAN_BITS = np.float32(np.nan).view(np.int32)


def as_field(values: NDArray[Any]) -> Field:
    """Convert to contiguous float32, the one layout that the kernels are compiled for."""
    return np.ascontiguousarray(values, dtype=np.float32)


def keep_where(mask: Mask, values: Field) -> Field:
    """`values` where `mask` holds and NaN elsewhere."""
    if not (isinstance(values, np.ndarray) and values.dtype == np.float32 and values.shape == np.shape(mask) != ()):
        return as_field(np.where(mask, values, np.float32(np.nan)))
    # On the bits, because `where` is several times slower on broken cloud.
    bits = np.bitwise_xor(values.view(np.int32), _NAN_BITS, order="C")
    bits *= np.asarray(mask, bool)
    bits ^= _NAN_BITS
    return bits.view(np.float32)
