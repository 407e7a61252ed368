"""A store's nights as one lazy xarray data set."""

from collections.abc import Sequence
from datetime import date, datetime
from os import PathLike
from typing import Any, Literal

import numpy as np
import xarray
from numpy.typing import NDArray
from xarray.backends import BackendArray, BackendEntrypoint
from xarray.core import indexing

from processors.geometry.axes import Axes
from processors.geometry.regions import Area
from processors.geometry.tiles import TILE_CELLS, Box, enclosing
from processors.l3s.night import PARTS, Part
from storage.netcdf.variables import COORDINATES
from storage.store import opening
from storage.store.area import stored_area
from storage.store.stacks import StackedNight, nights_of
from storage.volumes.read_only import ReadOnly
from storage.writers.georeference import CRS, CRS_ATTRIBUTES, stored_axes
from storage.writers.l3 import box_around
from storage.writers.provenance import software_version

Day = str | date | np.datetime64


def open_store(
    store: str | PathLike[str],
    product: Literal["nights", "fronts"] = "nights",
    *,
    start: Day | None = None,
    end: Day | None = None,
    area: str | Sequence[float] | None = None,
    part: Part = "all",
    chunks: Any = None,
) -> xarray.Dataset:
    """Open a store's nightly composites, or their fronts, on the dimensions time, lat and lon. No image is read yet.

    `start` and `end` are dates, both included. `area` is a region's name, or west, south, east and north; by default
    it is the store's own area, or else the box around the nights' cells. Across the date line, longitudes run on past
    180. `chunks` is as for `xarray.open_dataset`, and needs Dask.
    """
    if product not in ("nights", "fronts"):
        raise ValueError(f"unknown product {product!r}; choose nights or fronts")
    if part not in PARTS:
        raise ValueError(f"unknown part {part!r}; choose from {', '.join(PARTS)}")
    volume = opening.open_store(ReadOnly(opening.volume_at(str(store))))
    within = stored_area(volume) if area is None else Area.parse(area)
    nights = nights_of(volume, product, part, _day(start, date.min), _day(end, date.max))
    if within:
        box = within.box
    else:
        box = enclosing((box for night in nights for box in night.boxes()), cross_date_line=True) or box_around([])
    dataset = xarray.open_dataset(_Stack(nights, box), engine=_Opener, chunks=chunks, cache=False)  # type: ignore[arg-type]
    title = (
        "Nightly composites of the sea surface temperature" if product == "nights" else "Fronts of nightly composites"
    )
    return dataset.assign_attrs(title=title, processing_level="L3S", seafront_version=software_version())


def _day(given: Day | None, default: date) -> date:
    if given is None:
        return default
    try:
        return given.date() if isinstance(given, datetime) else datetime.fromisoformat(str(given)).date()
    except ValueError:
        raise ValueError(f"{given!r} is not a date such as 2026-04-23") from None


class _Stack:
    """Nights over one box."""

    def __init__(self, nights: Sequence[StackedNight], box: Box) -> None:
        self.nights, self.box = nights, box


class _Opener(BackendEntrypoint):
    def open_dataset(self, filename_or_obj: Any, *, drop_variables: Any = None) -> xarray.Dataset:
        stack: _Stack = filename_or_obj
        axes, dimensions = stored_axes(Axes(stack.box.lat, stack.box.lon)), ("time", "lat", "lon")
        times = np.array([night.night.morning for night in stack.nights], "datetime64[ns]")
        coordinates = {
            "time": ("time", times, {key: COORDINATES["time"][key] for key in ("long_name", "standard_name")}),
            "lat": ("lat", axes.lat, COORDINATES["lat"]),
            "lon": ("lon", axes.lon, COORDINATES["lon"]),
            CRS: ((), np.int32(0), CRS_ATTRIBUTES),
        }
        described = {name: each for night in stack.nights for name, each in night.variables().items()}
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
        self.shape, self.dtype = (len(stack.nights), *stack.box.shape), np.dtype(np.float32)

    def __getitem__(self, key: indexing.ExplicitIndexer) -> Any:
        return indexing.explicit_indexing_adapter(key, self.shape, indexing.IndexingSupport.OUTER, self._read)

    def _read(self, key: tuple[Any, ...]) -> NDArray[Any]:
        picked = [np.arange(size)[index] for size, index in zip(self.shape, key, strict=True)]
        steps, rows, columns = map(np.atleast_1d, picked)
        values, whole = np.empty((len(steps), len(rows), len(columns)), self.dtype), self._stack.box
        if values.size:
            top, left = int(rows.min()), int(columns.min())
            box = Box(whole.row + top, whole.column + left, int(rows.max()) - top + 1, int(columns.max()) - left + 1)
            for image, step in zip(values, steps, strict=True):
                image[:] = self._stack.nights[step].read(self._name, box)[np.ix_(rows - top, columns - left)]
        return values.reshape([len(each) for each in picked if np.ndim(each)])
