"""Names for the kinds of array that pass between processors."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Field = NDArray[np.floating[Any]]
Mask = NDArray[np.bool_]
Indices = NDArray[np.integer[Any]]


def as_field(values: NDArray[Any]) -> Field:
    """Convert to contiguous float32, the one layout that the kernels are compiled for."""
    return np.ascontiguousarray(values, dtype=np.float32)


def keep_where(mask: Mask, values: Field, *, otherwise: float = np.nan) -> Field:
    """`values` where `mask` holds, and NaN or another number elsewhere."""
    other = np.float32(otherwise)
    if not (isinstance(values, np.ndarray) and values.dtype == np.float32 and values.shape == np.shape(mask) != ()):
        return as_field(np.where(mask, values, other))
    # On the bits, because `where` is several times slower on broken cloud.
    bits = np.bitwise_xor(values.view(np.int32), other.view(np.int32), order="C")
    bits *= np.asarray(mask, bool)
    bits ^= other.view(np.int32)
    return bits.view(np.float32)


def known_or(values: Field, number: float) -> Field:
    """`values` with a number in place of NaN. It is several times quicker than `np.nan_to_num`."""
    return keep_where(~np.isnan(values), values, otherwise=number)


def count_of(masks: Iterable[Mask]) -> Indices:
    """How many of some masks hold at each place."""
    return np.asarray(sum(masks, np.int16(0)))
