"""Write a PNG through ISA-L. With Pillow's zlib, that took longer than drawing a granule's map."""

import struct
from pathlib import Path

import numpy as np
from isal import isal_zlib
from numpy.typing import NDArray

_SIGNATURE, _RGBA, _FILTER_UP = b"\x89PNG\r\n\x1a\n", 6, 2


def write_png(path: Path, rgba: NDArray[np.uint8]) -> None:
    path.write_bytes(png_bytes(rgba))


def png_bytes(rgba: NDArray[np.uint8], *, filtered: bool = True) -> bytes:
    """Encode a picture. One of few colours and much detail is smaller if its rows are not `filtered`."""
    height, width, _ = rgba.shape
    pixels, lines = rgba.reshape(height, -1), np.full((height, 1 + 4 * width), _FILTER_UP * filtered, np.uint8)
    lines[0, 1:] = pixels[0]
    np.subtract(pixels[1:], pixels[:-1] if filtered else 0, out=lines[1:, 1:])
    chunks = {
        b"IHDR": struct.pack(">IIBBBBB", width, height, 8, _RGBA, 0, 0, 0),
        b"IDAT": isal_zlib.compress(lines.data, 2),
        b"IEND": b"",
    }
    return _SIGNATURE + b"".join(
        struct.pack(">I", len(data)) + kind + data + struct.pack(">I", isal_zlib.crc32(data, isal_zlib.crc32(kind)))
        for kind, data in chunks.items()
    )
