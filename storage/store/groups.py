"""Read any variable of one of the store's Zarr groups, by what the group says of itself."""

import json
from collections.abc import Mapping
from datetime import UTC, datetime
from functools import cached_property
from typing import Any

import numpy as np
from numcodecs import Blosc
from numpy.typing import NDArray

from processors.arrays import Field
from processors.geometry.tiles import GLOBE, SST, TILE_COLUMNS, TILE_ROWS, Box, Tile, enclosing
from storage.errors import InputError
from storage.netcdf.variables import TIME_EPOCH_S, Spec
from storage.volumes.volume import Volume

_OF_STORAGE = ("_ARRAY_DIMENSIONS", "_CRS", "scale_factor", "add_offset")


class Group:
    """A night or a gridded granule. A damaged file raises `InputError`."""

    def __init__(self, volume: Volume, key: str) -> None:
        self._volume, self._key = volume, key

    @property
    def attributes(self) -> dict[str, Any]:
        return dict(self._metadata.get(".zattrs", {}))

    @cached_property
    def variables(self) -> Mapping[str, Spec]:
        """The images. The `extra` of each has all the attributes that describe its values."""
        found = {}
        for key, array in self._metadata.items():
            name, _, file = key.partition("/")
            if file == ".zarray" and array.get("shape") == [1, *GLOBE.shape]:
                stored = self._metadata.get(f"{name}/.zattrs", {})
                found[name] = Spec(
                    np.dtype(array["dtype"]).str[1:], stored.get("long_name", name), stored.get("units"),
                    stored.get("scale_factor"), stored.get("add_offset", 0.0),
                    extra={key: value for key, value in stored.items() if key not in _OF_STORAGE},
                )  # fmt: skip
        if SST not in found:
            raise InputError(self._volume.uri(self._key), "is not a Zarr group of Seafront's")
        return found

    @cached_property
    def time(self) -> datetime:
        """What `sst_dtime` counts from."""
        seconds = self._chunk("time/0", "i8", (1,))
        if seconds is None:
            raise InputError(self._uri("time/0"), "is missing")
        return datetime.fromtimestamp(int(seconds[0]) + TIME_EPOCH_S, UTC)

    def tiles(self) -> list[Tile]:
        """The tiles that have SST."""
        names = {entry.name for entry in self._volume.entries(f"{self._key}/{SST}")}
        tiles = (Tile(row, column) for row in range(TILE_ROWS) for column in range(TILE_COLUMNS))
        return [tile for tile in tiles if f"0.{tile.row}.{tile.column}" in names]

    def extent(self) -> Box | None:
        """The smallest box around the cells with SST, which may cross the date line."""
        layers = ((tile, self.layer(SST, tile)) for tile in self.tiles())
        boxes = (tile.box.around(np.isfinite(sst)) for tile, sst in layers if sst is not None)
        return enclosing(filter(None, boxes), cross_date_line=True)

    def layer(self, name: str, tile: Tile) -> Field | None:
        """One variable over a whole tile, with NaN for fill, or None if it has no value there."""
        if (spec := self.variables.get(name)) is None:
            return None
        stored = self._chunk(f"{name}/0.{tile.row}.{tile.column}", spec.dtype, tile.box.shape)
        return None if stored is None else spec.unpack(stored)

    def read(self, name: str, box: Box) -> Field:
        """One variable over any box, with NaN for fill."""
        values = np.full(box.shape, np.nan, np.float32)
        for tile in box.tiles():
            if (layer := self.layer(name, tile)) is not None:
                for target, source in box.overlaps(tile.box):
                    values[target] = layer[source]
        return values

    @cached_property
    def _metadata(self) -> dict[str, dict[str, Any]]:
        data = self._volume.read(f"{self._key}/.zmetadata")
        if data is None:
            raise InputError(self._volume.uri(self._key), "is not a Zarr group of Seafront's: it has no .zmetadata")
        try:
            return {key: dict(value) for key, value in json.loads(data)["metadata"].items()}
        except (ValueError, KeyError, TypeError, AttributeError) as error:
            raise InputError(self._uri(".zmetadata"), "is damaged") from error

    def _chunk(self, key: str, dtype: str, shape: tuple[int, ...]) -> NDArray[Any] | None:
        data = self._volume.read(f"{self._key}/{key}")
        try:
            return None if data is None else decoded(data, dtype, shape)
        except ValueError as error:
            raise InputError(self._uri(key), "is damaged") from error

    def _uri(self, key: str) -> str:
        return self._volume.uri(f"{self._key}/{key}")


def decoded(data: bytes, dtype: str, shape: tuple[int, ...]) -> NDArray[Any]:
    """The array in a Blosc buffer. Anything else raises `ValueError`."""
    values = np.empty(shape, dtype)
    # Blosc trusts the sizes in its header, and would read past the end of a file that is cut off.
    if (int.from_bytes(data[4:8], "little"), int.from_bytes(data[12:16], "little")) != (values.nbytes, len(data)):
        raise ValueError("not a whole chunk")
    try:
        Blosc().decode(data, out=values)
    except RuntimeError as error:
        raise ValueError("not a whole chunk") from error
    return values
