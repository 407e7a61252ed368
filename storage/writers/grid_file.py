"""The layout that all gridded netCDF products share, so that they align with each other and stack in time."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any, Self

import netCDF4
import numpy as np
from numpy.typing import NDArray

from processors.geometry.axes import Axes
from processors.geometry.footprint import bounds_of
from processors.geometry.tiles import CELL_DEGREES, COLUMNS, GLOBE
from storage.netcdf.chunk_writing import ImageWriter, Place
from storage.netcdf.definitions import define, define_positions, define_time
from storage.netcdf.variables import Spec
from storage.writers.discovery import extent_attributes
from storage.writers.georeference import CRS, CRS_ATTRIBUTES, stored_axes


def define_grid(dataset: netCDF4.Dataset, times: Sequence[datetime], axes: Axes, variables: Mapping[str, Spec]) -> None:
    """Define a grid's coordinates, its coordinate system and its images. With no `times` the images are 2-D."""
    axes = stored_axes(axes)
    if times:
        define_time(dataset, times, unlimited=True)
    positions = define_positions(dataset, axes.lat, axes.lon, axis_type=axes.lat.dtype)
    crs = dataset.createVariable(CRS, "i4")
    crs.setncatts(CRS_ATTRIBUTES)
    crs[...] = 0
    for name, spec in variables.items():
        define(dataset, name, spec, ("time", *positions) if times else positions).grid_mapping = CRS


@dataclass(frozen=True)
class FileColumns:
    """Where the columns of a field lie in its file.

    Cells of the 0.02 degree grid keep their longitudes between -180 and 180, as L3 files and the Zarr groups do. So the
    file of a field that runs on past the date line has every longitude, unless it is that of an area: all the files
    of an area have just its columns.
    """

    field: Axes
    axes: Axes
    """Those of the file."""
    first: int = 0
    """The file's column that holds the field's first."""

    @classmethod
    def of(cls, field: Axes, *, of_an_area: bool = False) -> Self:
        if not of_an_area and field.lon.ndim == 1 and field.lon[0] < 180 < field.lon[-1] and field.is_l3:
            return cls(field, Axes(field.lat, GLOBE.lon), int((field.lon[0] + 180) / CELL_DEGREES))
        return cls(field, field)

    def extent_attributes(self) -> dict[str, Any]:
        """The global attributes that say where the file and the field lie."""
        return extent_attributes(self.axes.lat, self.axes.lon, data=bounds_of(self.field.lat, self.field.lon))

    def write(
        self, images: ImageWriter, name: str, place: Place, packed: Callable[[Place], NDArray[Any]], *, step: int
    ) -> None:
        """Write a rectangle of the field, as `ImageWriter.write` does."""
        if self.axes is self.field:
            return images.write(name, place, packed, step=step)
        left, right, _ = place[1].indices(len(self.field.lon))
        left, right = left + self.first, right + self.first
        for start, stop in ((left, min(right, COLUMNS)), (max(left, COLUMNS), right)):
            if start < stop:
                columns = np.s_[start % COLUMNS : start % COLUMNS + stop - start]
                images.write(name, (place[0], columns), _shifted(packed, start - left), step=step)


def _shifted(packed: Callable[[Place], NDArray[Any]], columns: int) -> Callable[[Place], NDArray[Any]]:
    return lambda part: packed((part[0], slice(part[1].start + columns, part[1].stop + columns)))
