"""How much a filter changed a field."""

from typing import NamedTuple

import numpy as np

from processors.arrays import Field, as_field
from processors.kernels.compiled import kernel
from processors.kernels.strips import each_strip

# Rounding in the circular median is no change.
_SAME_ANGLE = 1e-3


class Change(NamedTuple):
    """Counts of the valid and the modified pixels, and sums of their absolute and squared changes."""

    valid: int
    modified: int
    absolute: float
    squared: float

    @property
    def mean_square(self) -> float:
        return self.squared / max(self.valid, 1)


def change_between(before: Field, after: Field, *, circular: bool) -> Change:
    """Measure how two fields differ. With `circular` they are degrees, and differ the short way round."""

    def sums(rows: slice) -> Field:
        return np.asarray(_sums(as_field(before[rows]), as_field(after[rows]), circular).sum(axis=1, dtype=float))

    valid, modified, absolute, squared = np.sum(each_strip(sums, before.shape), axis=0)
    return Change(int(valid), int(modified), float(absolute), float(squared))


@kernel
def _sums(before: Field, after: Field, circular: bool) -> Field:
    """The four sums of a `Change` for each column. Keeping the columns apart lets the loop vectorise."""
    sums = np.zeros((4, before.shape[1]), np.float32)
    valid, modified, absolute, squared = sums[0], sums[1], sums[2], sums[3]
    zero, one, least = np.float32(0), np.float32(1), np.float32(_SAME_ANGLE if circular else 0)
    for row in range(len(before)):
        for column in range(before.shape[1]):
            size = abs(after[row, column] - before[row, column])
            valid[column] += one if size == size else zero
            size = np.float32(360) - size if circular and size > np.float32(180) else size
            size = size if size > least else zero
            modified[column] += one if size > zero else zero
            absolute[column] += size
            squared[column] += size * size
    return sums
