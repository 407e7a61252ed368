"""Depth contours from a netCDF grid of the sea floor, such as GEBCO's. Only the cells that a map needs are read."""

import sys
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from processors.arrays import Field
from processors.geometry.axes import Axes
from processors.geometry.footprint import Bounds
from storage.errors import FormatError, InputError
from storage.maps.contours import Contour, Sample, contours, from_zoom, sample
from storage.netcdf.container import open_netcdf, plain_netcdf
from storage.netcdf.decoding import Variable, all_variables, text_attribute, unpack
from storage.readers.geolocation import grid_axes
from storage.readers.layout import Layout, layout_of
from storage.readers.units import linear

_LEVELS = {
    "m": {0: (200,), 5: (200, 2000), 7: (50, 200, 1000, 2000, 3000, 4000),
          9: (20, 30, 50, 100, 200, 500, 1000, 1500, 2000, 3000, 4000, 5000)},
    "fathoms": {0: (100,), 5: (100, 1000), 7: (30, 100, 500, 1000, 1500, 2000),
                9: (10, 20, 30, 40, 50, 100, 200, 500, 1000, 1500, 2000, 2500)},
}  # fmt: skip
"""The depths that are drawn, from each zoom on."""
_UNITS = {"m": ("m", 1.0), "fathoms": ("fm", 1.8288)}
_NAMES = ("elevation", "z", "rose", "depth", "topo", "bathymetry", "band1")
_COMPRESSED = (b"PK", b"\x1f\x8b", b"BZ")


def depth_contours(path: Path, bounds: Bounds, zoom: float, units: str = "m") -> list[Contour]:
    """The depth contours in and just around a box, in "m" or "fathoms". Beyond the grid there are none."""
    try:
        metres, at = _read(path, bounds, zoom)
    except FormatError as error:
        raise InputError(path, f"{error} (the depth grid)") from error
    except (OSError, RuntimeError) as error:
        raise InputError(path, f"{getattr(error, 'strerror', error)} (the depth grid)") from error
    symbol, size = _UNITS[units]
    labels = {float(level): f"{level} {symbol}" for level in from_zoom(_LEVELS[units], zoom)}
    # Grids of whole metres have plains that lie just on a level, whose contours would follow the cells' edges.
    return list(contours((metres + 0.01) / size, at, labels, zoom)) if metres.size else []


def _read(path: Path, bounds: Bounds, zoom: float) -> tuple[Field, Axes]:
    """Metres below the surface, at the cells that a zoom needs."""
    with path.open("rb") as file:
        if file.read(2) in _COMPRESSED:  # unpacking gigabytes for each map would take minutes
            raise FormatError("is compressed; unpack it")
    with plain_netcdf(path, sys.maxsize) as plain, open_netcdf(plain) as dataset:
        variables = {variable.name.lower(): variable for variable in all_variables(dataset)}
        floor = _sea_floor(variables)
        if (layout := layout_of(floor, variables)).is_swath:
            raise FormatError("is not on a grid of latitude and longitude")
        factor, cells = _metres_down(floor), sample(Axes(*grid_axes(layout)), bounds, zoom)
        return factor * _values(floor, layout, cells) if min(cells.axes.shape) > 1 else np.empty(0), cells.axes


def _sea_floor(variables: Mapping[str, Variable]) -> Variable:
    images = {name: variable for name, variable in variables.items() if variable.ndim == 2}
    names = [name for name in _NAMES if name in images] or (list(images) if len(images) == 1 else [])
    if not names:
        raise FormatError(f"has no image named {', '.join(_NAMES[:-1])} or {_NAMES[-1]}")
    return images[names[0]]


def _metres_down(floor: Variable) -> float:
    """What a stored value is multiplied by, to give a depth in metres."""
    units = text_attribute(floor, "units") or "m"
    if (found := linear(units, "m")) is None:
        raise FormatError(f"has {floor.name} in {units!r}, which is no unit of length")
    named_depth = "depth" in (text_attribute(floor, "standard_name") or floor.name).lower()
    is_down = {"down": True, "up": False}.get(text_attribute(floor, "positive").lower(), named_depth)
    return found[0] if is_down else -found[0]


def _values(floor: Variable, layout: Layout, cells: Sample) -> Field:
    """Read evenly spaced cells. The library is quick only for a slice, so each side of the grid's seam is one read."""
    rows, columns = np.unique(cells.rows), np.unique(cells.columns)
    runs = np.split(columns, np.flatnonzero(np.diff(columns) > np.diff(columns).min()) + 1)
    is_transposed = floor.dimensions[0] != layout.row_dimension
    parts = [np.asarray(floor[run, rows]).T if is_transposed else np.asarray(floor[rows, run]) for run in runs]
    values = unpack(floor, np.concatenate(parts, axis=1))
    return values[np.searchsorted(rows, cells.rows)][:, np.searchsorted(columns, cells.columns)]
