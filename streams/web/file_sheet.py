"""A latest view, a filled field or a chlorophyll granule, read from its netCDF file one variable at a time."""

import json
import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime
from typing import TYPE_CHECKING

import numpy as np

from processors.arrays import Field, Indices
from processors.geometry.axes import Axes
from processors.geometry.footprint import Bounds
from storage.errors import InputError
from storage.maps.web_tiles import Line
from storage.readers.options import ReadOptions
from storage.store.catalog import AnyProduct, Asset
from storage.store.overviews import GRADIENT
from streams.web.sheets import VALUE, Lines, Places, Sheet
from streams.web.store_reader import StoreReader

if TYPE_CHECKING:  # the readers are slow to import, and a store of nights alone does without
    from storage.readers.source import Source

_MAX_GRID_CELLS, _MAX_SWATH_SIDE = 12_000_000, 2400
_MAX_LINES_BYTES = 100 << 20
_OTHER_NAMES = {GRADIENT: "sst_gradient_magnitude"}


@dataclass(frozen=True)
class _Layout:
    """The regular cells on which a file's images are kept."""

    axes: Axes
    stride: int = 1
    """Of a large grid, only every so many rows and columns are kept."""
    pixels: Indices | None = None
    """For a swath, the pixel that each cell shows, or -1."""

    @property
    def nbytes(self) -> int:
        return 0 if self.pixels is None else self.pixels.nbytes


class FileSheet(Sheet):
    """The last time step of a product's file."""

    def __init__(self, reader: StoreReader, product: AnyProduct, lines: Asset | None, time: datetime) -> None:
        self._reader, self._data, self._lines = reader, product.assets["data"], lines
        self._bounds = Bounds.from_bbox(*product.bbox) if product.bbox else None
        self.time, self.version = time, self._data.sha256 + (lines.sha256 if lines else "")

    def sample(self, name: str, places: Places) -> Field:
        from storage.maps.raster import nearest_on

        reach = Bounds(places.lon.min() - 1, places.lat.min() - 1, places.lon.max() + 1, places.lat.max() + 1)
        layout = self._layout() if self._bounds and self._bounds.intersects(reach) else None
        image = self._reader.loaded((self._data, name), lambda: self._image(name, layout)) if layout else None
        if layout is None or image is None:
            return places.nothing()
        axes, lon_step = layout.axes, Axes(layout.axes.lon, layout.axes.lat).step
        west = axes.lon.min() - lon_step / 2
        rows = nearest_on(axes.lat, places.lat, axes.step)
        columns = nearest_on(axes.lon, (places.lon - west) % 360 + west, lon_step)
        values = image[rows[:, None], columns]
        values[rows < 0] = values[:, columns < 0] = np.nan
        return np.asarray(values)

    def fronts(self, bounds: Bounds) -> list[Line]:
        asset = self._lines if self._bounds and self._bounds.intersects(bounds) else None
        lines = asset and self._reader.loaded(asset, lambda: self._read_lines(asset))
        return lines.within(bounds) if lines else []

    def cell_degrees(self) -> float:
        return layout.axes.step if (layout := self._layout()) else math.inf

    @contextmanager
    def _opened(self) -> Iterator["Source"]:
        from storage.readers.file_source import open_source

        volume, key = self._reader.volume, self._data.key
        with volume.local(key) as path, open_source(path, ReadOptions(), name=volume.uri(key)) as source:
            yield source

    def _layout(self) -> _Layout | None:
        return self._reader.loaded((self._data, "layout"), self._read_layout)

    def _read_layout(self) -> _Layout:
        from storage.maps.raster import raster_of

        with self._opened() as source:
            if not source.is_swath:
                lat, lon = source.positions(source.extent)
                stride = math.ceil(math.sqrt(len(lat) * len(lon) / _MAX_GRID_CELLS))
                return _Layout(Axes(lat[::stride], lon[::stride]), stride)
            raster = raster_of(source.scene(with_reference=False), max_side_px=_MAX_SWATH_SIDE)
        bounds, (down, across) = raster.bounds, ((np.arange(size) + 0.5) / size for size in raster.source.shape)
        lat, lon = (
            bounds.north - down * (bounds.north - bounds.south),
            bounds.west + across * (bounds.east - bounds.west),
        )
        return _Layout(Axes(lat, lon), pixels=raster.source)

    def _image(self, name: str, layout: _Layout) -> Field | None:
        with self._opened() as source:
            name = source.variable if name == VALUE else name if source.has(name) else _OTHER_NAMES.get(name, name)
            if not source.has(name):
                return None
            if layout.pixels is not None:
                return np.append(source.read(name, source.extent), np.float32(np.nan))[layout.pixels]
            image, stride = np.full(layout.axes.shape, np.nan, np.float32), layout.stride
            for block in source.blocks(source.steps - 1):
                top, left = (along.start or 0 for along in block.place)
                part = source.read(name, block.cutout)[-top % stride :: stride, -left % stride :: stride]
                image[-(-top // stride) :, -(-left // stride) :][: len(part), : part.shape[1]] = part
            return image

    def _read_lines(self, asset: Asset) -> Lines:
        uri = self._reader.volume.uri(asset.key)
        if asset.size > _MAX_LINES_BYTES:
            raise InputError(uri, "has too many fronts to draw")
        if (data := self._reader.volume.read(asset.key)) is None:
            raise InputError(uri, "is missing")
        try:
            lines = []
            for feature in json.loads(data)["features"]:
                geometry, inferred = feature["geometry"], bool(feature["properties"].get("inferred"))
                parts = [geometry["coordinates"]] if geometry["type"] == "LineString" else geometry["coordinates"]
                lines += [Line(np.array(part, np.float32).reshape(-1, 2), inferred) for part in parts]
            return Lines.of(lines)
        except (ValueError, LookupError, TypeError, AttributeError) as error:
            raise InputError(uri, "is damaged") from error
