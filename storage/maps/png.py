"""Write a PNG through ISA-L. With Pillow's zlib, that took longer than drawing a granule's map."""

import struct
from pathlib import Path

import numpy as np
from isal import isal_zlib
from numpy.typing import NDArray

_SIGNATURE, _RGBA, _FILTER_UP = b"\x89PNG\r\n\x1a\n", 6, 2


def write_png(path: Path, rgba: NDArray[np.uint8]) -> None:
    height, width, _ = rgba.shape
    pixels, lines = rgba.reshape(height, -1), np.full((height, 1 + 4 * width), _FILTER_UP, np.uint8)
    lines[0, 1:] = pixels[0]
    np.subtract(pixels[1:], pixels[:-1], out=lines[1:, 1:])
    chunks = {
        b"IHDR": struct.pack(">IIBBBBB", width, height, 8, _RGBA, 0, 0, 0),
        b"IDAT": isal_zlib.compress(lines.data, 2),
        b"IEND": b"",
    }
    with path.open("wb") as file:
        file.write(_SIGNATURE)
        for kind, data in chunks.items():
            file.writelines(
                (
                    struct.pack(">I", len(data)),
                    kind,
                    data,
                    struct.pack(">I", isal_zlib.crc32(data, isal_zlib.crc32(kind))),
                )
            )
