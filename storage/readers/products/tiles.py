"""Read a product that is kept in tiles of the global grid: a Zarr group of the store, or patches in memory."""

import json
import math
from abc import abstractmethod
from collections.abc import Callable, Collection, Mapping, Sequence
from datetime import UTC, datetime
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import msgspec
import numpy as np
from numcodecs import Blosc
from numpy.typing import NDArray

from processors.arrays import Field, Indices
from processors.geometry.axes import Axes
from processors.geometry.tiles import (
    CELL_DEGREES,
    COLUMNS,
    GLOBE,
    ROWS,
    SST,
    TILE_CELLS,
    Box,
    Patch,
    Tile,
    enclosing,
    mosaic,
)
from storage.errors import InputError
from storage.netcdf.variables import TIME_EPOCH_S, Spec
from storage.readers.products.reader import VALUE, ProductReader, in_blocks
from storage.volumes.volume import Volume

_OF_STORAGE = ("_ARRAY_DIMENSIONS", "_CRS", "scale_factor", "add_offset")
_UNCOMPRESSED = 2  # among the flags in a Blosc header


class TileReader(ProductReader):
    """A product of one time, which is read a tile at a time."""

    @abstractmethod
    def tiles(self) -> Collection[Tile]:
        """The tiles that may have cells."""

    @abstractmethod
    def layer(self, name: str, tile: Tile) -> Field | None:
        """One stored variable over a whole tile, or None if it has no value there."""

    @cached_property
    def axes(self) -> Axes:
        layers = ((tile, self.layer(self.stored_name(VALUE) or SST, tile)) for tile in self.tiles())
        boxes = (tile.box.around(np.isfinite(sst)) for tile, sst in layers if sst is not None)
        box = enclosing(filter(None, boxes), cross_date_line=True) or Box(ROWS // 2, COLUMNS // 2, 1, 1)
        return Axes(box.lat, box.lon)

    def _read(self, stored: str, at: Axes, step: int) -> Field:
        return from_tiles(at, lambda tile: self.layer(stored, tile))


class ZarrReader(TileReader):
    """A night or a gridded granule, read by what its group says of itself. A damaged file raises `InputError`."""

    def __init__(self, volume: Volume, key: str, tiles: Collection[Tile] | None = None) -> None:
        """With `tiles`, all others are taken for empty."""
        self._volume, self._key, self._tiles = volume, key, tiles

    @cached_property
    def variables(self) -> Mapping[str, Spec]:
        """The images. The `extra` of each has all the attributes that describe its values."""
        found = self._metadata.images
        if SST not in found:
            raise InputError(self._volume.uri(self._key), "is not a Zarr group of Seafront's")
        return found

    @cached_property
    def times(self) -> Sequence[datetime]:  # type: ignore[override]
        seconds = self._chunk("time/0", "i8", (1,))
        if seconds is None:
            raise InputError(self._uri("time/0"), "is missing")
        return [datetime.fromtimestamp(int(seconds[0]) + TIME_EPOCH_S, UTC)]

    @property
    def is_analysis(self) -> bool:
        return self._metadata.attributes.get("seafront_analysis") == "true"

    def attributes(self, name: str) -> Mapping[str, Any]:
        return self.variables[name].extra

    def tiles(self) -> Collection[Tile]:
        if self._tiles is not None:
            return self._tiles
        names = {entry.name for entry in self._volume.entries(f"{self._key}/{SST}")}
        return [tile for tile in GLOBE.tiles() if f"0.{tile.row}.{tile.column}" in names]

    def layer(self, name: str, tile: Tile) -> Field | None:
        if (self._tiles is not None and tile not in self._tiles) or (spec := self.variables.get(name)) is None:
            return None
        stored = self._chunk(_chunk_name(name, tile), spec.dtype, tile.box.shape)
        return None if stored is None else spec.unpack(stored)

    def has_tile(self, tile: Tile) -> bool:
        """Whether the group has a chunk of SST for a tile."""
        return self._volume.read(f"{self._key}/{_chunk_name(SST, tile)}") is not None

    @property
    def names(self) -> Collection[str]:
        return self.variables

    def _read(self, stored: str, at: Axes, step: int) -> Field:
        spec = self.variables[stored]

        def read(rows: Indices, columns: Indices) -> Field | None:
            tile, down = Tile(int(rows[0]) // TILE_CELLS, int(columns[0]) // TILE_CELLS), rows % TILE_CELLS
            if self._tiles is not None and tile not in self._tiles:
                return None
            needed = range(down.min(), down.max() + 1)
            packed = self._chunk(_chunk_name(stored, tile), spec.dtype, tile.box.shape, needed)
            return None if packed is None else spec.unpack(packed[down - needed.start].take(columns % TILE_CELLS, 1))

        return in_blocks(*cells_at(at.lat, at.lon), TILE_CELLS, read)

    @cached_property
    def _metadata(self) -> "_Metadata":
        data = self._volume.read(f"{self._key}/.zmetadata")
        if data is None and self._key == "l3s.zarr":
            night = max(self._volume.folders(self._key), default="2026-04-23")
            raise InputError(
                self._volume.uri(self._key), f"holds a group for each night; give one, as l3s.zarr/{night}"
            )
        if data is None:
            raise InputError(self._volume.uri(self._key), "is not a Zarr group of Seafront's: it has no .zmetadata")
        try:
            files = msgspec.json.decode(data, type=_Consolidated).metadata
            attributes = dict(msgspec.json.decode(files.pop(".zattrs", b"{}")))
            return _Metadata(attributes, _images(tuple(files), tuple(map(bytes, files.values()))))
        except (ValueError, KeyError, TypeError, AttributeError) as error:
            raise InputError(self._uri(".zmetadata"), "is damaged") from error

    def _chunk(self, key: str, dtype: str, shape: tuple[int, ...], rows: range | None = None) -> NDArray[Any] | None:
        data = self._volume.read(f"{self._key}/{key}")
        try:
            return None if data is None else decode_chunk(data, dtype, shape, rows)
        except ValueError as error:
            raise InputError(self._uri(key), "is damaged") from error

    def _uri(self, key: str) -> str:
        return self._volume.uri(f"{self._key}/{key}")


class _Consolidated(msgspec.Struct):
    metadata: dict[str, msgspec.Raw]


class _Metadata(NamedTuple):
    attributes: Mapping[str, Any]
    images: Mapping[str, Spec]


@lru_cache(maxsize=16)
def _images(keys: tuple[str, ...], contents: tuple[bytes, ...]) -> Mapping[str, Spec]:
    """The images that a group's files describe. Most nights describe the same, so a series parses them once."""
    files, found = dict(zip(keys, map(json.loads, contents), strict=True)), {}
    for key, array in files.items():
        name, _, file = key.partition("/")
        if file == ".zarray" and array.get("shape") == [1, *GLOBE.shape]:
            stored = files.get(f"{name}/.zattrs", {})
            found[name] = Spec(
                np.dtype(array["dtype"]).str[1:], stored.get("long_name", name), stored.get("units"),
                stored.get("scale_factor"), stored.get("add_offset", 0.0),
                extra={key: value for key, value in stored.items() if key not in _OF_STORAGE},
            )  # fmt: skip
    return found


class PatchReader(TileReader):
    """Patches that were just written as the file of a box. Their values are rounded as that file's `variables` are."""

    def __init__(self, patches: Sequence[Patch], variables: Mapping[str, Spec], time: datetime, box: Box) -> None:
        self._patches, self._variables, self.times, self.axes = patches, variables, [time], Axes(box.lat, box.lon)

    def tiles(self) -> Collection[Tile]:
        return {tile for patch in self._patches for tile in patch.box.tiles()}

    def layer(self, name: str, tile: Tile) -> Field | None:
        near = (patch for patch in self._patches if name in patch.layers and patch.box.within(tile.box))
        layers = mosaic((Patch(patch.box, {name: patch.layers[name]}) for patch in near), tile.box).layers
        return self._variables[name].unpack(self._variables[name].pack(layers[name])) if layers else None

    @property
    def names(self) -> Collection[str]:
        return self._variables


def from_tiles(at: Axes, image_of: Callable[[Tile], Field | None]) -> Field:
    """The values at some places, from an image of each tile that they touch. The images may have coarser cells."""

    def read(rows: Indices, columns: Indices) -> Field | None:
        if (image := image_of(Tile(int(rows[0]) // TILE_CELLS, int(columns[0]) // TILE_CELLS))) is None:
            return None
        down, across = (cells % TILE_CELLS * len(image) // TILE_CELLS for cells in (rows, columns))
        return np.asarray(image[down[:, None], across])

    return in_blocks(*cells_at(at.lat, at.lon), TILE_CELLS, read)


def cells_at(lat: Field, lon: Field) -> tuple[Indices, Indices]:
    """The rows of the global grid at some latitudes, and its columns at some longitudes."""
    rows = np.floor((90 - lat) / CELL_DEGREES).astype(int).clip(0, ROWS - 1)
    return rows, np.floor((lon + 180) / CELL_DEGREES).astype(int) % COLUMNS


def decode_chunk(data: bytes, dtype: str, shape: tuple[int, ...], rows: range | None = None) -> NDArray[Any]:
    """The array in a Blosc buffer, or only some of its `rows`. Anything else raises `ValueError`."""
    row_bytes, rows = np.dtype(dtype).itemsize * math.prod(shape[1:]), rows or range(shape[0])
    size, block, length = (int.from_bytes(data[at : at + 4], "little") for at in (4, 8, 12))
    # Blosc trusts the sizes in its header, and would read past the end of a file that is cut off.
    if (size, length) != (row_bytes * shape[0], len(data)) or not block:
        raise ValueError("not a whole chunk")
    start, stop = 0, size
    if len(rows) < shape[0] and not data[2] & _UNCOMPRESSED:
        # Blosc packs blocks of about 32 kB apart, and lists them after its header. So it is shown a shorter list.
        # The last block is short, and cannot stand alone.
        first = max(min(rows.start * row_bytes // block, size // block - 1), 0)
        start, stop = first * block, min(-(-rows.stop * row_bytes // block) * block, size)
        listed = data[16 + 4 * first : 16 + 4 * -(-stop // block)]
        data = b"".join([data[:4], (stop - start).to_bytes(4, "little"), data[8:16], listed, data[16 + len(listed) :]])
    decoded = np.empty(stop - start, np.uint8)
    try:
        Blosc().decode(data, out=decoded)
    except RuntimeError as error:
        raise ValueError("not a whole chunk") from error
    return decoded[rows.start * row_bytes - start : rows.stop * row_bytes - start].view(dtype).reshape(-1, *shape[1:])


def _chunk_name(variable: str, tile: Tile) -> str:
    return f"{variable}/0.{tile.row}.{tile.column}"
