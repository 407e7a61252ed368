"""HDF5's shuffle and deflate filters by ISA-L: the same format as zlib's, several times faster, in any thread."""

from typing import Any

import numpy as np
from isal import isal_zlib
from numpy.typing import NDArray

from processors.kernels.compiled import kernel

Bytes = NDArray[np.uint8]


def deflated(chunk: NDArray[Any]) -> bytes:
    """Shuffle and compress one chunk."""
    plain = np.ascontiguousarray(chunk).reshape(-1).view(np.uint8)
    return isal_zlib.compress(_reordered(plain, chunk.itemsize, True).data, 1)


def inflated(data: bytes, dtype: np.dtype[Any], shape: tuple[int, ...], *, shuffled: bool) -> NDArray[Any]:
    """Decompress one chunk, and raise `ValueError` unless it is whole and of exactly that size."""
    size, stream = int(np.prod(shape)) * dtype.itemsize, isal_zlib.decompressobj()
    try:
        plain = np.frombuffer(stream.decompress(data, size + 1), np.uint8)
    except isal_zlib.error as error:  # type: ignore[misc]
        raise ValueError(error) from error
    if len(plain) != size or not stream.eof:
        raise ValueError("a chunk has the wrong size")
    return _reordered(plain, dtype.itemsize if shuffled else 1, False).view(dtype).reshape(shape)


def _reordered(plain: Bytes, width: int, shuffle: bool) -> Bytes:
    """Shuffle bytes or undo it. Shuffling puts the first bytes of all numbers first, then the second, and so on."""
    if width == 1:
        return plain
    result = np.empty_like(plain)
    if shuffle:
        _split(plain.view(f"<u{width}"), result.reshape(width, -1))
    else:
        _join(plain.reshape(width, -1), result.view(f"<u{width}"))
    return result


@kernel
def _split(numbers: NDArray[Any], planes: Bytes) -> None:
    for place in range(len(planes)):
        for index in range(len(numbers)):
            planes[place, index] = numbers[index] >> np.uint8(8 * place)


@kernel
def _join(planes: Bytes, numbers: NDArray[Any]) -> None:
    numbers[:] = 0
    for place in range(len(planes)):
        for index in range(len(numbers)):
            numbers[index] |= np.uint64(planes[place, index]) << np.uint8(8 * place)
