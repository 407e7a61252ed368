"""Read a large deflated variable straight from its chunks, which is much quicker than through the netCDF library."""

import hashlib
import math
from collections.abc import Sequence
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from processors.kernels.strips import in_parallel
from storage.netcdf.decoding import Variable
from storage.netcdf.deflate import inflated

_WORTHWHILE_VALUES = 1_000_000
_DEFLATE, _SHUFFLE = 1, 2


def read_whole(variable: Variable) -> NDArray[Any]:
    """Read all of a variable's stored values."""
    return read_part(variable, [range(size) for size in variable.shape])


def read_part(variable: Variable, spans: Sequence[range]) -> NDArray[Any]:
    """Read the stored values in a range of each dimension. Whatever is unusual or damaged is left to the library."""
    if math.prod(map(len, spans)) >= _WORTHWHILE_VALUES and variable.group().disk_format == "HDF5":
        try:
            return _from_chunks(variable, spans)
        except (OSError, KeyError, ValueError, RuntimeError):
            pass
    return np.asarray(variable[tuple(slice(span.start, span.stop) for span in spans) or ...])


def _from_chunks(variable: Variable, spans: Sequence[range]) -> NDArray[Any]:
    import h5py  # slow to import, and small granules do without

    with h5py.File(variable.group().filepath(), "r", locking=False) as file:
        stored = file[variable.group().path][variable.name]
        layout = stored.id.get_create_plist()
        filters = [layout.get_filter(index)[0] for index in range(layout.get_nfilters())]
        dtype, sizes = stored.dtype, stored.chunks
        if filters not in ([_DEFLATE], [_SHUFFLE, _DEFLATE]) or stored.shape != variable.shape:
            raise ValueError("not plainly deflated")
        if dtype.kind not in "iuf" or math.prod(sizes) > 4 * variable.size:
            raise ValueError("not an image")
        values = np.empty([len(span) for span in spans], dtype)

        def unpack(chunk: tuple[tuple[int, ...], tuple[int, bytes]]) -> None:
            corner, (skipped_filters, data) = chunk
            if skipped_filters:
                raise ValueError("not plainly deflated")
            in_part, in_chunk = [], []
            for start, size, span in zip(corner, sizes, spans, strict=True):
                low, high = max(start, span.start), min(start + size, span.stop)
                in_part.append(slice(low - span.start, high - span.start))
                in_chunk.append(slice(low - start, high - start))
            values[tuple(in_part)] = inflated(data, dtype, sizes, shuffled=_SHUFFLE in filters)[tuple(in_chunk)]

        starts = (range(span.start // size * size, span.stop, size) for span, size in zip(spans, sizes, strict=True))
        corners = list(product(*starts))
        in_all = math.prod(-(-length // size) for length, size in zip(stored.shape, sizes, strict=True))
        if stored.id.get_num_chunks() != in_all:
            raise ValueError("some chunks were never written")
        list(in_parallel(unpack, ((corner, stored.id.read_direct_chunk(corner)) for corner in corners)))
        return values


def chunk_digests(variable: Variable, most: int) -> dict[tuple[range, ...], bytes]:
    """A digest of each chunk's stored bytes, by its place. Empty unless there are chunks, and no more than `most`."""
    if variable.group().disk_format != "HDF5" or variable.chunking() == "contiguous":
        return {}
    import h5py

    ranges = [
        [range(start, min(start + size, length)) for start in range(0, length, int(size))]
        for length, size in zip(variable.shape, map(int, variable.chunking()), strict=True)
    ]
    if math.prod(map(len, ranges)) > most:
        return {}
    try:
        with h5py.File(variable.group().filepath(), "r", locking=False) as file:
            stored = file[variable.group().path][variable.name].id

            def digest(corner: tuple[int, ...]) -> bytes:
                written = stored.get_chunk_info_by_coord(corner).byte_offset is not None
                return hashlib.sha256(stored.read_direct_chunk(corner)[1]).digest() if written else b""

            return {place: digest(tuple(along.start for along in place)) for place in product(*ranges)}
    except (OSError, KeyError, ValueError, RuntimeError):
        return {}
