"""Work out which dimensions of a file are rows, columns and time, and read any variable as (rows, columns)."""

import re
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from itertools import permutations
from typing import Any

import netCDF4
import numpy as np
from numpy.typing import NDArray

from processors.arrays import Mask
from storage.errors import FormatError
from storage.netcdf.chunk_reading import chunk_digests, read_whole
from storage.netcdf.decoding import Variable, text_attribute, unpack, unpack_lazily
from storage.readers.cutouts import Cutout, cutout_with_data, declared_cutout
from storage.readers.producers.table import known_names
from storage.readers.projection import grid_mapping, is_geographic
from storage.readers.quantities import POINTS
from storage.readers.times import is_time
from storage.readers.timing import time_along

_UNITS = {"latitude": r"degrees?[_ ]?n(orth)?", "longitude": r"degrees?[_ ]?e(ast)?"}
_AXES = {"y": ("y", "nj", "ny", "rlat"), "x": ("x", "ni", "nx", "rlon")}
_ONE_LEVEL = "subset it to the surface, or if they are granules, give each a time"
# No scan angle is larger, in radians.
_WIDEST_SCAN = 0.2
_WORTH_SEARCHING_BY_CHUNK, _MOST_CHUNKS = 20_000_000, 5000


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
    position_dimensions: tuple[str, str]
    """The row and column dimensions of the positions. In NASA's files they differ in name from the images'."""
    mapping: "Variable | None" = None
    """The grid mapping of a projection. `lat` and `lon` are then its y and x axes."""

    @property
    def is_swath(self) -> bool:
        """Whether each pixel has a position of its own."""
        return self.lat.ndim > 1 or self.mapping is not None

    @property
    def moves(self) -> bool:
        """Whether each step has positions of its own, as the granules that NASA's Harmony concatenates do."""
        return self.step_dimension in self.lat.dimensions

    @property
    def scan_is_named(self) -> bool:
        """Whether the name of a dimension says that it runs along a scan."""
        return self.column_dimension.lower() in known_names(lambda producer: producer.across_track)

    def transposed(self) -> "Layout":
        """The same file, with its rows taken for columns."""
        return replace(
            self,
            row_dimension=self.column_dimension,
            column_dimension=self.row_dimension,
            shape=self.shape[::-1],
            position_dimensions=self.position_dimensions[::-1],
        )

    def read_positions(self, variable: Variable) -> NDArray[Any]:
        """Read the first step of a swath's latitude or longitude, as stored, in (rows, columns)."""
        rows, columns = self.position_dimensions
        own = replace(self, row_dimension=rows, column_dimension=columns)
        return own.read(variable, Cutout.whole(self.shape))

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
            is_all = self.is_swath and variable.size == len(cutout.rows) * len(cutout.columns)
            part = read_whole(variable)[index] if is_all else np.asarray(variable[index])
            parts.append(part.T if self._is_transposed(variable) else part)
        return parts[0] if len(parts) == 1 else np.concatenate(parts, axis=1)

    def dimension_ranges(self, cutout: Cutout) -> dict[str, range]:
        """A cutout's range along the dimensions of the images, and of positions that call theirs otherwise."""
        names = (self.row_dimension, self.column_dimension, *self.position_dimensions)
        return dict(zip(names, (cutout.rows, cutout.columns) * 2, strict=True))

    def extent_on_globe(self, dataset: netCDF4.Dataset, field: Variable) -> Cutout:
        """The cutout of a global grid in which a field has data."""

        def has_data(cutout: Cutout) -> Mask:
            return np.isfinite(unpack_lazily(field, self.read(field, cutout))[:])

        found = cutout_with_data(has_data, self.shape, self.steps, self._chunks(field))
        declared = declared_cutout(dataset, self.shape)
        return declared if declared and declared.holds(found, self.shape[1]) else found

    def _chunks(self, field: Variable) -> dict[Cutout, Hashable]:
        """The chunks of a large field with one time, each with a mark that is the same for equal contents."""
        if self.steps > 1 or field.size < _WORTH_SEARCHING_BY_CHUNK:
            return {}
        rows, columns = map(field.dimensions.index, (self.row_dimension, self.column_dimension))
        chunks = chunk_digests(field, _MOST_CHUNKS).items()
        pieces: dict[Cutout, Hashable] = {Cutout(place[rows], place[columns]): digest for place, digest in chunks}
        is_small = all(len(piece.rows) * len(piece.columns) <= _WORTH_SEARCHING_BY_CHUNK for piece in pieces)
        return pieces if is_small else {}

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
    """Work out the layout of a field, or refuse one that is neither a swath nor a grid.

    A swath's rows are guessed from the names and the order of its dimensions, and its positions may overrule that.
    """
    lat, lon, mapping = _coordinates(field, variables)
    sizes = dict(zip(field.dimensions, field.shape, strict=True))
    if lat.ndim == lon.ndim == 1:
        rows, columns = of_positions = lat.dimensions[0], lon.dimensions[0]
    elif (paired := _paired(lat, field, variables)) and paired == _paired(lon, field, variables):
        (rows, columns), of_positions = paired
    else:
        raise FormatError(f"{lat.name} and {lon.name} differ in shape")
    if rows == columns:
        raise FormatError(f"{field.name} {POINTS}")
    if 0 in sizes.values():
        raise FormatError(f"{field.name} has no pixels: its shape is {field.shape}")
    shape = sizes.pop(rows), sizes.pop(columns)
    stacked = [name for name, size in sizes.items() if size > 1]
    for name in sorted(stacked, key=lambda name: time_along(name, variables) is not None):
        if len(stacked) > 1 or time_along(name, variables) is None:
            raise FormatError(f"{field.name} has {sizes[name]} levels of {name}; {_ONE_LEVEL}")
    step = stacked[0] if stacked else None
    layout = Layout(lat, lon, rows, columns, step, shape, sizes[step] if step else 1, of_positions, mapping)
    return layout.transposed() if lat.ndim > 1 and layout.transposed().scan_is_named else layout


def time_variable(field: Variable, variables: Mapping[str, Variable]) -> "Variable | None":
    """The time coordinate of a field, along one of its dimensions or as a scalar, if it has one."""
    along = (time_along(dimension, variables) for dimension in field.dimensions if dimension.lower() in variables)
    scalar = variables.get("time")
    return next(
        (each for each in along if each is not None), scalar if scalar is not None and is_time(scalar) else None
    )


def _coordinates(field: Variable, variables: Mapping[str, Variable]) -> tuple[Variable, Variable, "Variable | None"]:
    """Latitude and longitude; or else y and x, with their grid mapping unless they are plain degrees."""
    lat, lon = (_coordinate(axis, field, variables) for axis in _UNITS)
    if lat is not None and lon is not None:
        return lat, lon, None
    (y, x), mapping = (_axis(axis, field, variables) for axis in _AXES), grid_mapping(field, variables)
    if y is not None and x is not None:
        if mapping is not None:
            return y, x, None if is_geographic(mapping) else mapping
        if _in_degrees(y, 90) and _in_degrees(x, 360):
            return y, x, None
    unmapped = f", and no grid mapping for {y.name} and {x.name}" if y is not None and x is not None else ""
    axis = "latitude" if lat is None else "longitude"
    if not unmapped and (unfit := next(iter(_called(axis, variables)), None)) is not None:
        raise FormatError(
            f"its {axis} {unfit.name} has the shape {unfit.shape}, and {field.name} {field.shape}; "
            "it needs one position for each pixel, and a time for each granule"
        )
    raise FormatError(f"has no {axis} for every pixel of {field.name}{unmapped}; add one, or a CF grid mapping")


def _coordinate(axis: str, field: Variable, variables: Mapping[str, Variable]) -> "Variable | None":
    for variable in _called(axis, variables):
        if (variable.ndim == 1 and variable.dimensions[0] in field.dimensions) or _paired(variable, field, variables):
            return variable
    return None


def _called(axis: str, variables: Mapping[str, Variable]) -> list[Variable]:
    """The variables whose name or units say that they are a latitude or a longitude, the likeliest first."""
    usual = known_names(lambda producer: producer.latitude if axis == "latitude" else producer.longitude)
    return [
        variable
        for name, variable in sorted(variables.items(), key=lambda item: (item[0] not in usual, -item[1].ndim))
        if name in usual
        or text_attribute(variable, "standard_name") == axis
        or re.fullmatch(_UNITS[axis], text_attribute(variable, "units").lower())
    ]


def _axis(axis: str, field: Variable, variables: Mapping[str, Variable]) -> "Variable | None":
    on_axes = {
        name: each for name, each in variables.items() if each.ndim == 1 and each.dimensions[0] in field.dimensions
    }
    stated = (
        variable
        for variable in on_axes.values()
        if text_attribute(variable, "axis").lower() == axis
        or text_attribute(variable, "standard_name").startswith(f"projection_{axis}_")
    )
    return next(stated, next((on_axes[name] for name in _AXES[axis] if name in on_axes), None))


def _in_degrees(axis: Variable, limit: float) -> bool:
    """Whether an axis is in degrees. With no units it must look like neither an index, a length nor a scan angle."""
    if stated := text_attribute(axis, "units").lower():
        return stated.startswith(("deg", "°", "decimal"))
    values = unpack(axis, np.asarray(axis[:]), np.float64) if np.dtype(axis.dtype).kind == "f" else np.zeros(0)
    return values.size > 1 and _WIDEST_SCAN < np.abs(values).max() <= limit and np.abs(np.diff(values)).max() < 1


def _paired(
    positions: Variable, field: Variable, variables: Mapping[str, Variable]
) -> tuple[tuple[str, str], tuple[str, str]] | None:
    """Match an image of positions to two dimensions of a field. Returns the field's names for them, then its own."""
    own = dict(zip(positions.dimensions, positions.shape, strict=True))
    spare = sorted(own, key=lambda name: (own[name] > 1, time_along(name, variables) is None))[: len(own) - 2]
    if len(own) < 2 or any(own[name] > 1 and time_along(name, variables) is None for name in spare):
        return None
    sizes, image = dict(zip(field.dimensions, field.shape, strict=True)), [name for name in own if name not in spare]
    order = field.dimensions.index
    matches = [pair for pair in permutations(sizes, 2) if [sizes[name] for name in pair] == [own[n] for n in image]]
    if not matches:
        return None
    first, second = max(
        matches,
        key=lambda pair: (sum(map(str.__eq__, pair, image)), order(pair[0]) < order(pair[1]), sum(map(order, pair))),
    )
    if order(first) < order(second):
        return (first, second), (image[0], image[1])
    return (second, first), (image[1], image[0])
