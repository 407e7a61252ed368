"""A store's nights as one lazy xarray data set."""

import threading
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import partial
from os import PathLike
from typing import Any, Literal

import numpy as np
import xarray
from numpy.typing import NDArray
from xarray.backends import BackendArray, BackendEntrypoint
from xarray.core import indexing

from processors.arrays import Field
from processors.geometry.axes import Axes
from processors.geometry.regions import Area
from processors.geometry.tiles import TILE_CELLS, Box, enclosing
from processors.l3s.night import PARTS, Night, Part
from seafront.given_times import GivenTime, utc_time
from storage.errors import InputError
from storage.netcdf.variables import COORDINATES, FILL_VARIABLES, FRONT_VARIABLES
from storage.readers.products.netcdf import open_product
from storage.readers.products.reader import FILLED
from storage.readers.products.tiles import ZarrReader
from storage.store import opening
from storage.store.area import stored_area
from storage.store.catalog import Catalog
from storage.store.products import FRONTS, L3S, L3S_TILE, ProductId
from storage.volumes.read_only import ReadOnly
from storage.volumes.volume import Volume
from storage.writers.georeference import CRS, CRS_ATTRIBUTES, stored_axes
from storage.writers.held import attributes_of_values
from storage.writers.l3 import box_around
from storage.writers.provenance import software_version

# Dask reads from many threads, and HDF5 is not thread-safe.
_HDF5 = threading.Lock()
_ANALYSIS = {"long_name": "whether the night is another producer's analysis, and was not observed"}


def open_store(
    store: str | PathLike[str],
    product: Literal["nights", "fronts"] = "nights",
    *,
    start: GivenTime | None = None,
    end: GivenTime | None = None,
    area: str | Sequence[float] | None = None,
    part: Part = "all",
    chunks: Any = None,
) -> xarray.Dataset:
    """Open a store's nightly composites, or their fronts, on the dimensions time, lat and lon. No image is read yet.

    `start` and `end` are dates, both included. `area` is a region's name, or west, south, east and north; by default
    it is the store's own area, or else the box around the nights' cells. Across the date line, longitudes run on past
    180. `chunks` is as for `xarray.open_dataset`, and needs Dask.

    The coordinate `analysis` is true for each night that is another producer's estimate, and was not observed.
    """
    if product not in ("nights", "fronts"):
        raise ValueError(f"unknown product {product!r}; choose nights or fronts")
    if part not in PARTS:
        raise ValueError(f"unknown part {part!r}; choose from {', '.join(PARTS)}")
    volume = opening.open_store(ReadOnly(opening.volume_at(str(store))))
    within = stored_area(volume) if area is None else Area.parse(area)
    first, last = (
        date.min if start is None else utc_time(start).date(),
        date.max if end is None else utc_time(end).date(),
    )
    days = Catalog(volume).days(L3S_TILE if product == "nights" else L3S)
    wanted = (Night(day, part) for day in days if first <= day <= last)
    if not (found := list((_composites if product == "nights" else _fronts)(volume, wanted))):
        held = f"its nights run from {days[0]} to {days[-1]}" if days else "it has no night yet"
        asked = product + f" of the part {part}" * (part != "all")
        asked += f" from {first}" * (first != date.min) + f" up to {last}" * (last != date.max)
        raise InputError(volume.uri(), f"has no {asked}; {held}")
    boxes = (box for _, own in found for box in own)
    box = within.box if within else enclosing(boxes, cross_date_line=True) or box_around([])
    stack = _Stack([night for night, _ in found], Axes(box.lat, box.lon))
    dataset = xarray.open_dataset(stack, engine=_Opener, chunks=chunks, cache=False)  # type: ignore[arg-type]
    title = (
        "Nightly composites of the sea surface temperature" if product == "nights" else "Fronts of nightly composites"
    )
    return dataset.assign_attrs(title=title, processing_level="L3S", seafront_version=software_version())


@dataclass(frozen=True)
class _Night:
    """One night of the data set."""

    morning: date
    variables: Mapping[str, Mapping[str, Any]]
    """The attributes of each image."""
    read: Callable[[str, Axes], Field]
    is_analysis: bool


@dataclass(frozen=True, eq=False)
class _Stack:
    nights: Sequence[_Night]
    axes: Axes


def _composites(volume: Volume, nights: Iterable[Night]) -> Iterator[tuple[_Night, Iterable[Box]]]:
    """Each night that has a Zarr group, with the boxes around its cells."""

    def boxes(night: Night) -> Iterator[Box]:
        tiles = Catalog(volume).products(L3S_TILE, night.morning, night.morning)
        yield from (Box(*tile.facts.box) for tile in tiles if tile.facts.night == night.name and tile.facts.cells)

    names = set(volume.folders(L3S_TILE.folder))
    for night in (night for night in nights if night.name in names):
        group = ZarrReader(volume, f"{L3S_TILE.folder}/{night.name}")
        variables = {name: group.attributes(name) for name in group.names}
        yield _Night(night.morning, variables, group.read, group.is_analysis), boxes(night)


def _fronts(volume: Volume, nights: Iterable[Night]) -> Iterator[tuple[_Night, Iterable[Box]]]:
    """Each night that has a fronts file, with the box around its cells."""

    def read(key: str, name: str, at: Axes) -> Field:
        with _HDF5, open_product(volume, key) as file:
            return file.read(name, at)

    specs = FRONT_VARIABLES["sst"] | {FILLED: FILL_VARIABLES[FILLED]}
    variables = {name: attributes_of_values(spec) for name, spec in specs.items()}
    for night in nights:
        if fronts := Catalog(volume).get(FRONTS, FRONTS.name_after(ProductId(L3S, night.name))):
            boxes = [Area.parse(fronts.bbox).box] if fronts.bbox else []
            key = fronts.assets["data"].key
            yield _Night(night.morning, variables, partial(read, key), bool(fronts.facts.analysis)), boxes


class _Opener(BackendEntrypoint):
    def open_dataset(self, filename_or_obj: Any, *, drop_variables: Any = None) -> xarray.Dataset:
        stack: _Stack = filename_or_obj
        axes, dimensions = stored_axes(stack.axes), ("time", "lat", "lon")
        times = np.array([night.morning for night in stack.nights], "datetime64[ns]")
        coordinates = {
            "time": ("time", times, {key: COORDINATES["time"][key] for key in ("long_name", "standard_name")}),
            "analysis": ("time", [night.is_analysis for night in stack.nights], _ANALYSIS),
            "lat": ("lat", axes.lat, COORDINATES["lat"]),
            "lon": ("lon", axes.lon, COORDINATES["lon"]),
            CRS: ((), np.int32(0), CRS_ATTRIBUTES),
        }
        described = {name: each for night in stack.nights for name, each in night.variables.items()}
        encoding = {"grid_mapping": CRS, "preferred_chunks": {"time": 1, "lat": 4 * TILE_CELLS, "lon": 4 * TILE_CELLS}}
        images = {
            name: xarray.Variable(
                dimensions,
                indexing.LazilyIndexedArray(_Images(stack, name)),
                {key: value for key, value in attributes.items() if key != "grid_mapping"},
                encoding,
            )
            for name, attributes in described.items()
        }
        return xarray.Dataset(images, coordinates)


class _Images(BackendArray):
    """One variable of a stack. Only the tiles that an index touches are read."""

    def __init__(self, stack: _Stack, name: str) -> None:
        self._stack, self._name = stack, name
        self.shape, self.dtype = (len(stack.nights), *stack.axes.shape), np.dtype(np.float32)

    def __getitem__(self, key: indexing.ExplicitIndexer) -> Any:
        return indexing.explicit_indexing_adapter(key, self.shape, indexing.IndexingSupport.OUTER, self._read)

    def _read(self, key: tuple[Any, ...]) -> NDArray[Any]:
        picked = [np.arange(size)[index] for size, index in zip(self.shape, key, strict=True)]
        steps, rows, columns = map(np.atleast_1d, picked)
        values, axes = np.empty((len(steps), len(rows), len(columns)), self.dtype), self._stack.axes
        for image, step in zip(values, steps, strict=True) if values.size else ():
            image[:] = self._stack.nights[step].read(self._name, Axes(axes.lat[rows], axes.lon[columns]))
        return values.reshape([len(each) for each in picked if np.ndim(each)])
