"""A product that is kept in memory, for a caller who wants arrays and no file."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from storage.netcdf.chunk_writing import Place
from storage.netcdf.variables import Spec


class HeldProduct:
    """The images and attributes that a product's file would have. Each image is (times, rows, columns), and packed."""

    def __init__(self) -> None:
        self.variables: Mapping[str, Spec] = {}
        self.images: dict[str, NDArray[Any]] = {}
        self.attributes: dict[str, Any] = {}

    def define(self, variables: Mapping[str, Spec], shape: tuple[int, ...]) -> None:
        self.variables = variables
        self.images = {name: np.full(shape, spec.fill, spec.dtype) for name, spec in variables.items()}

    def write(self, name: str, place: Place, packed: Callable[[Place], NDArray[Any]], *, step: int = 0) -> None:
        """Write a rectangle of one image, as `ImageWriter.write` does."""
        self.images[name][step][place] = packed(np.s_[:, :])


def attributes_of_values(spec: Spec) -> dict[str, Any]:
    """The attributes of a variable once it is unpacked."""
    return {name: value for name, value in spec.attributes().items() if name not in ("scale_factor", "add_offset")}
