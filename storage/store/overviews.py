"""Overviews: each tile of a night at a fifth of its resolution, from which a map of a whole ocean is drawn quickly.

An overview names the chunks that it was made from. So one that is absent, out of date or damaged is simply not used,
and its reader makes another from the tile.
"""

from collections.abc import Callable

import numpy as np
from numcodecs import Blosc

from processors.arrays import Field
from processors.geometry.tiles import CELL_DEGREES, SST, TILE_CELLS, Patch, Tile
from processors.l3s.night import Night
from processors.quality import RESTORED_FRACTION
from storage.readers.products.reader import GRADIENT, SECONDS
from storage.readers.products.tiles import decode_chunk
from storage.volumes.volume import Volume

FOLDER = "overviews"

_FACTOR = 5
_SIDE = TILE_CELLS // _FACTOR
# The offset and the unit that bring each layer near zero, where half floats are precise enough for a picture.
_LAYERS = {SST: (288.0, 1.0), GRADIENT: (0.0, 1.0), RESTORED_FRACTION: (0.0, 1.0), SECONDS: (0.0, 3600.0)}
_CODEC = Blosc("zstd", clevel=1, shuffle=Blosc.SHUFFLE)
_KM_PER_CELL = 111.195 * CELL_DEGREES


def overview_of(name: str, tile: Tile, layer: Callable[[str], Field | None]) -> Field:
    """Make one layer of an overview. `layer` gives a variable over the whole tile, or None if the tile lacks it."""
    values = layer(SST if name == GRADIENT else name)
    if values is None:
        return np.full((_SIDE, _SIDE), np.nan, np.float32)
    means = _means(_gradient(values, tile) if name == GRADIENT else values)
    if name not in _LAYERS:
        return means
    offset, unit = _LAYERS[name]
    return _unpacked(name, ((means - offset) / unit).astype(np.float16))


def write_overview(volume: Volume, night: Night, tile: Tile, composite: Patch, checksum: str) -> None:
    """Store the overview of a tile whose chunks have this checksum."""
    needed = {name: layer for name, layer in composite.layers.items() if name in _LAYERS}
    layers = Patch(composite.box, needed).on(tile.box).layers
    packed = [(overview_of(name, tile, layers.get) - offset) / unit for name, (offset, unit) in _LAYERS.items()]
    volume.write(_key(night, tile), checksum.encode() + bytes(_CODEC.encode(np.array(packed, np.float16))))


def read_overview(volume: Volume, night: Night, tile: Tile, name: str, checksum: str) -> Field | None:
    """One layer of a tile's stored overview, or None if there is none for chunks of this checksum."""
    data = volume.read(_key(night, tile)) if name in _LAYERS else None
    if data is None or not data.startswith(checksum.encode()):
        return None
    try:
        layers = decode_chunk(data[len(checksum) :], "f2", (len(_LAYERS), _SIDE, _SIDE))
    except ValueError:
        return None
    return _unpacked(name, layers[list(_LAYERS).index(name)])


def delete_overviews(volume: Volume, night: Night) -> None:
    volume.delete_tree(f"{FOLDER}/{night.name}")


def _key(night: Night, tile: Tile) -> str:
    return f"{FOLDER}/{night.name}/{tile.name}"


def _unpacked(name: str, packed: Field) -> Field:
    offset, unit = _LAYERS[name]
    return packed.astype(np.float32) * unit + offset


def _means(values: Field) -> Field:
    """The mean of each square of cells that has any value."""

    def sums(image: Field) -> Field:
        rows = image.reshape(_SIDE, _FACTOR, TILE_CELLS).sum(axis=1, dtype=image.dtype)
        return np.asarray(sum(rows[:, column::_FACTOR] for column in range(_FACTOR)))

    present = np.isfinite(values)
    # Not `where`, which is several times slower on broken cloud.
    zeroed = (np.asarray(values, np.float32).view(np.int32) * present).view(np.float32)
    with np.errstate(invalid="ignore"):
        return sums(zeroed) / sums(present.view(np.uint8))


def _gradient(sst: Field, tile: Tile) -> Field:
    """Sobel's gradient in K/km, without the filters of a fronts file, which make no difference at this scale."""
    across, down = sst[:, 2:] - sst[:, :-2], sst[2:] - sst[:-2]
    east = (across[:-2] + 2 * across[1:-1] + across[2:]) / np.cos(np.radians(tile.box.lat[1:-1, None]), dtype="f4")
    north = down[:, :-2] + 2 * down[:, 1:-1] + down[:, 2:]
    return np.pad(np.sqrt(east * east + north * north) / (8 * _KM_PER_CELL), 1, constant_values=np.nan)
