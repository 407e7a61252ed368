"""Hold many patches in little memory. A full disc on the 0.02 degree grid would otherwise take several gigabytes."""

import os
import threading
import weakref
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from tempfile import TemporaryFile, gettempdir
from typing import TypeVar

from processors.arrays import Field
from processors.geometry.tiles import Patch
from storage.netcdf.deflate import deflated, inflated

AnyPatch = TypeVar("AnyPatch", bound=Patch)

_PLAIN_BYTES = 250_000_000


def spill_to_disk(patches: Iterable[AnyPatch], *, share: float = 1) -> list[AnyPatch]:
    """List patches, keeping about one polar granule's worth in memory and the rest on disk until they are read.

    `share` is the part of that allowance that these may use.
    """
    kept, size = [], 0
    for patch in patches:
        size += sum(layer.nbytes for layer in patch.layers.values())
        kept.append(patch if size <= share * _PLAIN_BYTES else replace(patch, layers=_SpilledLayers(patch)))
    return kept


class _SpillFile:
    """A temporary file with no name, so that not even a killed process leaves it behind."""

    def __init__(self) -> None:
        self._file, self._lock = TemporaryFile(buffering=0), threading.Lock()  # noqa: SIM115, it lives as long as this
        weakref.finalize(self, self._file.close)

    def add(self, data: bytes) -> range:
        with self._lock:
            start, rest = self._file.tell(), memoryview(data)
            try:
                while rest:
                    rest = rest[self._file.write(rest) :]
            except OSError as error:
                raise OSError(
                    error.errno, f"{error.strerror} in {gettempdir()}; set TMPDIR to a larger disk"
                ) from error
        return range(start, start + len(data))

    def read(self, place: range) -> bytes:
        return os.pread(self._file.fileno(), len(place), place.start)


# One for each process, since a file of many times would otherwise use up its descriptors. It goes with its last patch.
_SPILL_FILES = weakref.WeakValueDictionary[int, _SpillFile]()


class _SpilledLayers(Mapping[str, Field]):
    def __init__(self, patch: Patch) -> None:
        self._shape = patch.box.shape
        self._file = _SPILL_FILES.get(os.getpid()) or _SPILL_FILES.setdefault(os.getpid(), _SpillFile())
        self._layers = {name: (self._file.add(deflated(layer)), layer.dtype) for name, layer in patch.layers.items()}

    def __getitem__(self, name: str) -> Field:
        place, dtype = self._layers[name]
        return inflated(self._file.read(place), dtype, self._shape, shuffled=True)

    def __contains__(self, name: object) -> bool:
        return name in self._layers

    def __iter__(self) -> Iterator[str]:
        return iter(self._layers)

    def __len__(self) -> int:
        return len(self._layers)
