"""An image kept in the small integers that its file had, and decoded only where it is looked at."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from processors.arrays import Field, Indices
from processors.kernels.compiled import kernel


@dataclass(frozen=True)
class PackedImage:
    """An image of packed integers with their look-up table. Indexing it gives decoded float32 values."""

    codes: NDArray[np.unsignedinteger[Any]]
    table: Field
    """The value of every possible code."""

    @property
    def shape(self) -> tuple[int, ...]:
        return self.codes.shape

    def __getitem__(self, where: Any) -> Field:
        return self._decoded(self.codes[where])

    def take(self, pixels: Indices) -> Field:
        return self._decoded(self.codes.take(pixels))

    def _decoded(self, codes: NDArray[Any]) -> Field:
        values = np.empty(codes.shape, np.float32)
        _look_up(codes.ravel(), self.table, values.ravel())
        return values


Layer = Field | PackedImage
"""An image, decoded or packed. Either way, indexing gives a field."""


@kernel
def _look_up(codes: NDArray[Any], table: Field, values: Field) -> None:
    for index in range(len(codes)):
        values[index] = table[codes[index]]
