"""Assemble the results for a whole source from the results for its blocks."""

from dataclasses import replace
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

from storage.readers.cutouts import Block

Result = TypeVar("Result")


class Pasted(Generic[Result]):
    """A data class whose images are filled in block by block. Its other fields are those of the first block."""

    def __init__(self, shape: tuple[int, int]) -> None:
        self._shape, self._images = shape, dict[str, NDArray[Any]]()
        self._rest: Any = None

    def paste(self, part: Result, block: Block, *, skipping: tuple[str, ...] = ()) -> None:
        images = {name: value for name, value in vars(part).items() if isinstance(value, np.ndarray)}
        self._rest = self._rest or replace(part, **dict.fromkeys(images))  # type: ignore[type-var]
        for name in images.keys() - skipping:
            if name not in self._images:
                blank = np.nan if images[name].dtype.kind == "f" else 0
                self._images[name] = np.full(self._shape, blank, images[name].dtype)
            self._images[name][block.place] = images[name][block.core]

    def whole(self, **others: Any) -> Result:
        result: Result = replace(self._rest, **self._images, **others)
        return result
