"""Write the images of a netCDF file chunk by chunk. Deflating through the library would take most of a job's time."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import h5py
import numpy as np
from numpy.typing import NDArray

from processors.kernels.strips import in_parallel
from storage.netcdf.deflate import deflated, inflated

Place = tuple[slice, slice]
_Corner = tuple[int, ...]

_MAX_OPEN_BYTES = 400 << 20


class ImageWriter:
    """Writes into the variables that `define` made. Each cell is written at most once."""

    def __init__(self, file: h5py.File) -> None:
        self._file = file
        self._open: dict[tuple[str, _Corner], NDArray[Any]] = {}
        """Chunks that a later write may add to, the longest untouched first."""
        self._open_bytes = 0
        self._stored: set[tuple[str, _Corner]] = set()

    def write(self, name: str, place: Place, packed: Callable[[Place], NDArray[Any]], *, step: int = 0) -> None:
        """Write a rectangle of one image.

        `packed` gives the stored values of a part of `place`, counted from its corner. Any thread may call it.
        """
        variable = self._file[name]
        lead, fill, dtype = (step,) * (variable.ndim - 2), variable.fillvalue, variable.dtype
        sizes = variable.chunks[-2:]
        parts = list(product(*map(_parts_along, place, variable.shape[-2:], sizes)))

        empty = np.full(sizes, fill, dtype).tobytes()

        def whole_chunk(part: tuple["_Part", ...]) -> tuple[_Corner, bytes | None]:
            rows, columns = part
            chunk = np.full(sizes, fill, dtype)
            chunk[rows.in_chunk, columns.in_chunk] = packed((rows.in_place, columns.in_place))
            is_empty = chunk.tobytes() == empty
            return (*lead, rows.start, columns.start), None if is_empty else deflated(chunk)

        for corner, data in in_parallel(whole_chunk, (part for part in parts if all(along.whole for along in part))):
            if data:
                variable.id.write_direct_chunk(corner, data)
        for rows, columns in (part for part in parts if not all(along.whole for along in part)):
            chunk = self._opened(name, (*lead, rows.start, columns.start))
            chunk[rows.in_chunk, columns.in_chunk] = packed((rows.in_place, columns.in_place))
        self.flush(down_to_bytes=_MAX_OPEN_BYTES)

    def flush(self, *, down_to_bytes: int = 0) -> None:
        """Store the partly written chunks, oldest first, until they hold no more than `down_to_bytes`."""
        closing = []
        while self._open_bytes > down_to_bytes:
            key = next(iter(self._open))
            closing.append((key, self._open.pop(key)))
            self._open_bytes -= closing[-1][1].nbytes
        for (name, corner), data in in_parallel(lambda item: (item[0], deflated(item[1])), closing):
            self._file[name].id.write_direct_chunk(corner, data)
            self._stored.add((name, corner))

    def _opened(self, name: str, corner: _Corner) -> NDArray[Any]:
        chunk = self._open.pop((name, corner), None)
        if chunk is None:
            variable = self._file[name]
            sizes = variable.chunks[-2:]
            if (name, corner) in self._stored:
                chunk = inflated(variable.id.read_direct_chunk(corner)[1], variable.dtype, sizes, shuffled=True).copy()
            else:
                chunk = np.full(sizes, variable.fillvalue, variable.dtype)
            self._open_bytes += chunk.nbytes
        self._open[name, corner] = chunk
        return chunk


@contextmanager
def writing_images(path: Path, shapes: Mapping[str, Sequence[int]] | None = None) -> Iterator[ImageWriter]:
    """Open a file that has been defined and closed, to write its images.

    In another producer's file, give the `shapes` of the new images, so that nothing else is touched.
    """
    try:
        with h5py.File(path, "r+") as file:
            if shapes is None:
                _extend_in_time(file)
            for name, shape in (shapes or {}).items():
                file[name].resize(shape)
            images = ImageWriter(file)
            yield images
            images.flush()
    except RuntimeError as error:
        if "errno" not in str(error):
            raise
        raise OSError(f"cannot write: {error}") from error  # how h5py reports a full disk on closing


def _extend_in_time(file: h5py.File) -> None:
    """Give each image all the file's times. Along an unlimited dimension it starts with none."""
    for variable in file.values():
        if isinstance(variable, h5py.Dataset) and variable.ndim == 3 and variable.maxshape[0] is None:
            variable.resize(len(file["time"]), axis=0)


class _Part(NamedTuple):
    """What a span shares with one chunk, along one axis."""

    start: int
    in_chunk: slice
    in_place: slice
    whole: bool


def _parts_along(span: slice, length: int, size: int) -> Iterator[_Part]:
    first, last, _ = span.indices(length)
    for start in range(first - first % size, last, size):
        low, high = max(first, start), min(last, start + size)
        whole = low == start and high == min(start + size, length)
        yield _Part(start, slice(low - start, high - start), slice(low - first, high - first), whole)
