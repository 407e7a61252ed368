"""Record which platforms' looks went into each cell, for any number of platforms.

Tiles are made apart from each other, so they cannot agree on a new bit. A platform with no fixed bit therefore has a
layer of its own, and is given a bit only when the tiles are written as one file.
"""

from collections.abc import Iterable, Mapping

import numpy as np

from processors.arrays import Field, Mask, as_field
from processors.flags import bits_of
from processors.instruments import FIXED_PLATFORMS

SOURCES = "source_of_sst"
_OWN_LAYER = "from_"


def source_layers(cells_of: Iterable[tuple[str, Mask]], shape: tuple[int, ...]) -> dict[str, Field]:
    """The layers that record the cells to which each platform contributed. A platform may be listed many times.

    >>> left, right = np.array([[True, False]]), np.array([[False, True]])
    >>> for name, layer in source_layers([("NPP", left), ("N20", left | right), ("GOES19", right)], (1, 2)).items():
    ...     print(name, layer)
    source_of_sst [[6. 4.]]
    from_GOES19 [[0. 1.]]
    """
    layers = {SOURCES: np.zeros(shape, np.int16)}
    for platform, cells in cells_of:
        if platform in FIXED_PLATFORMS:
            layers[SOURCES] |= cells * np.int16(source_bit(platform))
        elif cells.any():
            layers.setdefault(own_layer(platform), np.zeros(shape, np.int16))[cells] = 1
    return {name: as_field(layer) for name, layer in layers.items()}


def cells_from(platform: str, layers: Mapping[str, Field]) -> Mask:
    """The cells to which a platform contributed."""
    if platform in FIXED_PLATFORMS:
        return np.asarray(bits_of(layers[SOURCES]) & source_bit(platform) != 0)
    return np.asarray(layers.get(own_layer(platform), layers[SOURCES] * 0) == 1)


def source_bit(platform: str) -> int:
    """The bit of one of the `FIXED_PLATFORMS`."""
    return 1 << FIXED_PLATFORMS.index(platform)


def own_layer(platform: str) -> str:
    """The name of the layer of a platform that has no fixed bit."""
    return _OWN_LAYER + platform


def platforms_with_layers(names: Iterable[str]) -> list[str]:
    """The platforms whose own layers are among these names, in alphabetical order."""
    return sorted(name.removeprefix(_OWN_LAYER) for name in names if name.startswith(_OWN_LAYER))
