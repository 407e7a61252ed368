"""Work out which dimensions of a file are rows, columns and time, and read any variable that way up."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from storage.errors import FormatError
from storage.netcdf.chunk_reading import read_whole
from storage.netcdf.decoding import Variable, text_attribute
from storage.readers.cutouts import Cutout
from storage.readers.producers.table import known_names

_UNITS = {"latitude": ("degrees_n", "degree_n"), "longitude": ("degrees_e", "degree_e")}


@dataclass(frozen=True)
class Placement:
    """Where and how an image is stored in a file."""

    group: str | None
    """The path of its group, or None for the root."""
    dimensions: tuple[str, ...]
    shape: tuple[int, ...]
    transposed: bool
    coordinates: str
    """Its CF `coordinates` attribute, which may be empty."""


@dataclass(frozen=True)
class Layout:
    """Which of a file's dimensions are rows, columns and time, and which variables give the positions."""

    lat: Variable
    lon: Variable
    row_dimension: str
    column_dimension: str
    step_dimension: str | None
    shape: tuple[int, int]
    steps: int

    @property
    def is_swath(self) -> bool:
        return self.lat.ndim > 1

    def fits(self, variable: Variable) -> bool:
        """Whether a variable is an image with these rows and columns."""
        sizes = dict(zip(variable.dimensions, variable.shape, strict=True))
        image = sizes.pop(self.row_dimension, None), sizes.pop(self.column_dimension, None)
        return image == self.shape and all(size == 1 or name == self.step_dimension for name, size in sizes.items())

    def read(self, variable: Variable, cutout: Cutout) -> NDArray[Any]:
        """Read a cutout's stored values as (rows, columns)."""
        parts, width = [], self.shape[1]
        for wrap in range(cutout.columns.start // width, (cutout.columns.stop - 1) // width + 1):
            left, right = (max(cutout.columns.start - wrap * width, 0), min(cutout.columns.stop - wrap * width, width))
            where: dict[str | None, slice | int] = {
                self.step_dimension: cutout.step,
                self.row_dimension: slice(cutout.rows.start, cutout.rows.stop),
                self.column_dimension: slice(left, right),
            }
            index = tuple(where.get(name, 0) for name in variable.dimensions)
            part = read_whole(variable)[index] if self.is_swath else np.asarray(variable[index])
            parts.append(part.T if self._is_transposed(variable) else part)
        return parts[0] if len(parts) == 1 else np.concatenate(parts, axis=1)

    def dimension_ranges(self, cutout: Cutout) -> dict[str, range]:
        """A cutout's range along the dimensions of the images, and of positions that call theirs otherwise."""
        ranges = {self.row_dimension: cutout.rows, self.column_dimension: cutout.columns}
        for variable in (self.lat, self.lon) if self.is_swath else ():
            rows, columns = variable.dimensions[-2:]
            if rows == self.column_dimension or columns == self.row_dimension or variable.shape[-2:] != self.shape:
                rows, columns = columns, rows
            ranges |= {rows: cutout.rows, columns: cutout.columns}
        return ranges

    def placement_beside(self, field: Variable) -> Placement:
        """The placement for a new image with the same pixels as `field`."""
        # Dimensions are visible from the group that defines them, downward.
        at_root, group = all(dimension.group().path == "/" for dimension in field.get_dims()), field.group().path
        coordinates = text_attribute(field, "coordinates") if at_root and group == "/" else ""
        return Placement(
            None if at_root else group, field.dimensions, field.shape, self._is_transposed(field), coordinates
        )

    def _is_transposed(self, variable: Variable) -> bool:
        return variable.dimensions.index(self.row_dimension) > variable.dimensions.index(self.column_dimension)


def layout_of(field: Variable, variables: Mapping[str, Variable]) -> Layout:
    """Work out the layout of a field, or refuse one that is neither a swath nor a grid."""
    lat, lon = (_coordinate(axis, field, variables) for axis in ("latitude", "longitude"))
    sizes = dict(zip(field.dimensions, field.shape, strict=True))
    if lat.ndim == lon.ndim == 1:
        rows, columns = lat.dimensions[0], lon.dimensions[0]
    elif lat.shape == lon.shape:
        rows, columns = field.dimensions[-2:]
        if rows in known_names(lambda producer: producer.across_track):
            rows, columns = columns, rows
    else:
        raise FormatError(f"{lat.name} and {lon.name} differ in shape")
    if rows == columns:
        raise FormatError(f"{field.name} is a list of points, not a swath or a grid")
    if 0 in sizes.values():
        raise FormatError(f"{field.name} has no pixels: its shape is {field.shape}")
    shape = sizes.pop(rows), sizes.pop(columns)
    stacked = [name for name, size in sizes.items() if size > 1]
    for name in stacked:
        if len(stacked) > 1 or not _is_time(name, variables):
            raise FormatError(f"{field.name} has {sizes[name]} levels of {name}; subset it to the surface")
    step = stacked[0] if stacked else None
    return Layout(lat, lon, rows, columns, step, shape, sizes[step] if step else 1)


def time_variable(field: Variable, variables: Mapping[str, Variable]) -> "Variable | None":
    """The CF time coordinate of a field, if it has one."""
    names = [name.lower() for name in (*field.dimensions, "time") if _is_time(name, variables)]
    return variables[names[0]] if names else None


def _is_time(name: str, variables: Mapping[str, Variable]) -> bool:
    variable = variables.get(name.lower())
    return variable is not None and variable.ndim <= 1 and " since " in text_attribute(variable, "units").lower()


def _coordinate(axis: str, field: Variable, variables: Mapping[str, Variable]) -> Variable:
    usual = known_names(lambda producer: producer.latitude if axis == "latitude" else producer.longitude)
    for name, variable in sorted(variables.items(), key=lambda item: item[0] not in usual):
        named = name in usual or text_attribute(variable, "standard_name") == axis
        if not (named or text_attribute(variable, "units").lower().startswith(_UNITS[axis])):
            continue
        on_axis = variable.ndim == 1 and variable.dimensions[0] in field.dimensions
        # NASA gives its navigation a dimension of another name and the same size.
        if on_axis or (variable.ndim > 1 and sorted(variable.shape[-2:]) == sorted(field.shape[-2:])):
            return variable
    raise FormatError(f"has no {axis} for every pixel of {field.name}")
