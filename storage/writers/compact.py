"""Hold many patches in little memory. A full disc on the 0.02 degree grid would otherwise take several gigabytes."""

from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from processors.arrays import Field, as_field
from processors.geometry.tiles import Patch
from storage.netcdf.deflate import deflated, inflated

_PLAIN_BYTES = 250_000_000


def compactly(patches: Iterable[Patch], *, share: float = 1) -> list[Patch]:
    """List patches. Beyond those of a polar orbiter's granule, each is compressed until a layer of it is asked for.

    `share` is the part of that allowance that these may use.
    """
    kept, size = [], 0
    for patch in patches:
        size += sum(layer.nbytes for layer in patch.layers.values())
        kept.append(patch if size <= share * _PLAIN_BYTES else Patch(patch.box, _Compressed(patch)))
    return kept


class _Compressed(Mapping[str, Field]):
    def __init__(self, patch: Patch) -> None:
        self._shape = patch.box.shape
        self._layers = {name: deflated(as_field(layer)) for name, layer in patch.layers.items()}

    def __getitem__(self, name: str) -> Field:
        return inflated(self._layers[name], np.dtype(np.float32), self._shape, shuffled=True)

    def __contains__(self, name: object) -> bool:
        return name in self._layers

    def __iter__(self) -> Iterator[str]:
        return iter(self._layers)

    def __len__(self) -> int:
        return len(self._layers)
