"""Choose the cells of an export, and put a variable on them."""

import itertools
import math

import numpy as np
from scipy.sparse import csr_array

from processors.arrays import Field
from processors.geometry.axes import Axes
from processors.geometry.footprint import Bounds
from processors.geometry.tiles import CELL_DEGREES
from storage.errors import FormatError
from storage.readers.products.reader import ProductReader
from storage.writers.export.grid import Cells

_BAND_CELLS = 4_000_000
# Of a cell. Axes are often float32, so an edge may be this far from where it was meant.
_SLACK = 0.02


def cells_for(axes: Axes, area: Bounds | None, resolution: float | None, *, max_cells: int) -> Cells:
    """Cells that cover an area, or else the whole grid.

    With no `resolution` they are the grid's own, or the least multiple of those that stays within `max_cells`.
    """
    lat_step, lon_step = (CELL_DEGREES,) * 2 if axes.is_l3 else _steps(axes)
    north, west = float(axes.lat.max()) + lat_step / 2, float(axes.lon.min()) - lon_step / 2
    if axes.is_l3:
        north, west = round(north, 2), round(west, 2)
    west -= 360 * math.floor((west + lon_step / 2 + 180) / 360)
    own = Bounds(west, north - lat_step * len(axes.lat), west + lon_step * len(axes.lon), north)
    if area and not area.intersects(own):
        raise FormatError(f"has no cell in the area {_edges(area)}; it covers {_edges(own)}")
    bounds = area or own
    if resolution:
        corner = (area.west, area.north) if area else (-180.0, 90.0)
        cells = _covering(bounds, corner, resolution, resolution)
        if cells.rows * cells.columns > max_cells:
            raise FormatError(
                f"would have {cells.rows * cells.columns:,} cells, and the file can take {max_cells:,}; "
                "choose a smaller area or a coarser resolution"
            )
        return cells
    # The grid's corner, in the turn of the globe in which the area lies.
    corner = (west + 360 * round((bounds.west + bounds.east - own.west - own.east) / 720), north)
    cells = _covering(bounds, corner, lon_step, lat_step)
    factor = math.ceil(math.sqrt(cells.rows * cells.columns / max_cells))
    coarser = (
        _covering(bounds, (cells.west, cells.north), n * lon_step, n * lat_step) for n in itertools.count(factor)
    )
    return next(each for each in coarser if each.rows * each.columns <= max_cells)


def regridded(product: ProductReader, cells: Cells, name: str, step: int, *, average: bool = True) -> Field:
    """A variable on other cells. Each has the mean of the values inside it, or else the value at its centre."""
    axes, middle = product.axes, float(cells.lon.mean())
    lon, (lat_step, lon_step) = (axes.lon - middle + 180) % 360 - 180 + middle, _steps(axes)
    down = _members((cells.north - axes.lat) / cells.lat_step, cells.rows, average=average,
                    reach=_widths(axes.lat, lat_step) / cells.lat_step / 2)  # fmt: skip
    across = _members((lon - cells.west) / cells.lon_step, cells.columns, average=average,
                      reach=_widths(axes.lon, lon_step) / cells.lon_step / 2)  # fmt: skip
    values = np.full((cells.rows, cells.columns), np.nan, np.float32)
    if not (down.nnz and across.nnz):
        return values
    columns = np.unique(across.indices)
    joining = across[:, columns].T
    height = max(1, int(_BAND_CELLS / max(len(columns) * max(1, down.nnz / cells.rows), cells.columns)))
    for top in range(0, cells.rows, height):
        if (band := down[top : top + height]).nnz:
            rows = np.unique(band.indices)
            part, band = product.read(name, Axes(axes.lat[rows], axes.lon[columns]), step), band[:, rows]
            present = np.isfinite(part)
            total, count = (band @ each @ joining for each in (np.where(present, part, 0), present))
            np.divide(total, count, out=values[top : top + height], where=count > 0)
    return values


def _steps(axes: Axes) -> tuple[float, float]:
    """An axis of one cell is taken to have the step of the other."""
    lat, lon = (float(np.ptp(axis)) / max(1, len(axis) - 1) for axis in (axes.lat, axes.lon))
    return lat or lon or CELL_DEGREES, lon or lat or CELL_DEGREES


def _widths(axis: Field, step: float) -> Field:
    return np.abs(np.gradient(axis)) if len(axis) > 1 else np.array([step])


def _covering(bounds: Bounds, corner: tuple[float, float], lon_step: float, lat_step: float) -> Cells:
    """The cells over some bounds, of a grid that has a cell's north-west corner at `corner`."""
    left, right = ((edge - corner[0]) / lon_step for edge in (bounds.west, bounds.east))
    top, bottom = ((corner[1] - edge) / lat_step for edge in (bounds.north, bounds.south))
    first_column, first_row = math.floor(left + _SLACK), math.floor(top + _SLACK)
    west, north = round(corner[0] + first_column * lon_step, 9), round(corner[1] - first_row * lat_step, 9)
    # No centre may lie beyond the pole, and no longitude may come twice.
    rows = min(math.ceil(bottom - _SLACK) - first_row, math.floor((north + 90) / lat_step + 0.5 + _SLACK))
    columns = min(math.ceil(right - _SLACK) - first_column, math.floor(360 / lon_step + _SLACK))
    return Cells(west, north, lon_step, lat_step, max(1, rows), max(1, columns))


def _members(places: Field, count: int, *, reach: Field, average: bool) -> csr_array:
    """Along one axis, which old cells go into each of `count` new ones. `places` and `reach` are in new cells."""
    old = np.flatnonzero((places >= 0) & (places < count) & average)
    new = places[old].astype(int)
    lacking, order = np.setdiff1d(np.arange(count), new), np.argsort(places)
    nearest = order[np.rint(np.interp(lacking + 0.5, places[order], np.arange(len(order)))).astype(int)]
    near = np.abs(places[nearest] - lacking - 0.5) <= reach[nearest] * (1 + _SLACK)
    new, old = np.concatenate([new, lacking[near]]), np.concatenate([old, nearest[near]])
    return csr_array((np.ones(len(new)), (new, old)), shape=(count, len(places)))


def _edges(bounds: Bounds) -> str:
    return ",".join(f"{edge:g}" for edge in bounds.bbox)
