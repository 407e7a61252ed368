"""Hold many patches in little memory. A full disc on the 0.02 degree grid would otherwise take several gigabytes."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import TypeVar

from processors.arrays import Field
from processors.geometry.tiles import Patch
from storage.netcdf.deflate import deflated, inflated

AnyPatch = TypeVar("AnyPatch", bound=Patch)

_PLAIN_BYTES = 250_000_000


def compactly(patches: Iterable[AnyPatch], *, share: float = 1) -> list[AnyPatch]:
    """List patches. Beyond those of a polar orbiter's granule, each is compressed until a layer of it is asked for.

    `share` is the part of that allowance that these may use.
    """
    kept, size = [], 0
    for patch in patches:
        size += sum(layer.nbytes for layer in patch.layers.values())
        kept.append(patch if size <= share * _PLAIN_BYTES else replace(patch, layers=_Compressed(patch)))
    return kept


class _Compressed(Mapping[str, Field]):
    def __init__(self, patch: Patch) -> None:
        self._shape = patch.box.shape
        self._layers = {name: (deflated(layer), layer.dtype) for name, layer in patch.layers.items()}

    def __getitem__(self, name: str) -> Field:
        return inflated(*self._layers[name], self._shape, shuffled=True)

    def __contains__(self, name: object) -> bool:
        return name in self._layers

    def __iter__(self) -> Iterator[str]:
        return iter(self._layers)

    def __len__(self) -> int:
        return len(self._layers)
