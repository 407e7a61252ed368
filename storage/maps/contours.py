"""Smooth lines of equal value, with as much detail as a zoom can show."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, TypeVar

import numpy as np
from contourpy import LineType, contour_generator

from processors.arrays import Field, Indices, Mask, keep_where
from processors.geometry.axes import Axes
from processors.geometry.footprint import Bounds
from storage.maps.layers import degrees
from storage.maps.style import pixel_degrees
from storage.readers.products.reader import FILLED, VALUE

T = TypeVar("T")
Read = Callable[[str, Axes], Field]
"""Gives a variable at some places, as `ProductReader.read` does."""

_CELL_PX, _SHORTEST_PX = 3, 24
# Wider than the shortest line and the smoothing's reach, so that neighbouring boxes get the same lines.
_MARGIN_CELLS = 12
_ISOTHERM_STEPS: dict[str, dict[int, float]] = {"C": {0: 4, 5: 2, 8: 1, 11: 0.5}, "F": {0: 10, 5: 4, 8: 2, 11: 1}}
"""The degrees between isotherms, from each zoom on."""
_SEA_K = (268, 313)
_GLOBAL_GRID = Axes.covering(Bounds(-180, -90, 180, 90))


@dataclass(frozen=True)
class Contour:
    """A line of equal temperature or depth."""

    level: float
    label: str
    lon_lat: Field
    inferred: bool = False


@dataclass(frozen=True)
class Sample:
    """Some rows and columns of a grid, and their positions, which ascend."""

    rows: Indices
    columns: Indices
    axes: Axes


def isotherms(
    read: Read, bounds: Bounds, zoom: float, units: str = "C", variable: str = VALUE, step: float | None = None,
    *, grid: Axes = _GLOBAL_GRID,
) -> list[Contour]:  # fmt: skip
    """The isotherms in and just around a box, in C or F, of a product on the cells of `grid`.

    They stop at cloud and land, and are cut where they enter inferred water.
    """
    at = sample(grid, bounds, zoom).axes
    kelvin = read(variable, at) if min(at.shape) > 1 else np.empty(0)
    if not np.isfinite(kelvin).any():
        return []
    values = degrees(_blurred(keep_where((kelvin > _SEA_K[0]) & (kelvin < _SEA_K[1]), kelvin)), units)
    step = step or from_zoom(_ISOTHERM_STEPS[units], zoom)
    low, high = degrees(np.array([np.nanmin(kelvin), np.nanmax(kelvin)]).clip(*_SEA_K), units) / step
    levels = (round(multiple * step, 6) for multiple in range(math.ceil(low), math.floor(high) + 1))
    inferred = read(FILLED, at) == 1 if variable == VALUE else None
    return list(contours(values, at, {level: f"{level:g}°" for level in levels}, zoom, inferred))


def contours(
    values: Field, at: Axes, labels: Mapping[float, str], zoom: float, inferred: Mask | None = None
) -> Iterator[Contour]:
    """The lines at each level that has a label. Those too short to read at the zoom are left out."""
    generator = contour_generator(z=values, line_type=LineType.Separate)
    cell_px = np.array([at.lon_step, at.step]) / pixel_degrees(zoom)
    roundings = int(np.clip(math.log2(cell_px.max() / 2), 0, 3))
    for level, label in labels.items():
        for line in map(np.asarray, generator.lines(level)):
            if (np.ptp(line, axis=0) * cell_px).max() < _SHORTEST_PX:
                continue
            for part, is_inferred in cut_where_inferred(line, inferred):
                columns, rows = _rounded(part, roundings).T
                lon, lat = np.interp(columns, range(len(at.lon)), at.lon), np.interp(rows, range(len(at.lat)), at.lat)
                yield Contour(level, label, np.stack([lon, lat], axis=1), is_inferred)


def cut_where_inferred(line: Field, inferred: Mask | None) -> Iterator[tuple[Field, bool]]:
    """Cut a line of columns and rows into the parts that touch inferred cells, and those that do not."""
    touches = np.zeros(len(line), bool) if inferred is None else worst_along(line, inferred)
    return ((line[points], is_inferred) for points, is_inferred in stretches(touches[:-1] | touches[1:]))


def stretches(links: Mask) -> Iterator[tuple[slice, bool]]:
    """The points of each run of links that are marked alike, and that mark."""
    for first, last in pairwise([0, *(np.flatnonzero(np.diff(links)) + 1).tolist(), len(links)]):
        yield slice(first, last + 1), bool(links[first])


def worst_along(line: Field, image: Field | Mask) -> Any:
    """For each point of a contour in columns and rows, the greater value of the two cells between which it lies."""
    return np.fmax(*(image[tuple(way(line.round(6)).astype(int).T[::-1])] for way in (np.floor, np.ceil)))


def sample(grid: Axes, bounds: Bounds, zoom: float) -> Sample:
    """The cells of a grid that a zoom needs for a box. The same cells are chosen whatever the box."""

    def within(axis: Field, step: float, low: float, high: float, turns: tuple[int, ...]) -> tuple[Indices, Field]:
        stride = max(1, round(_CELL_PX * pixel_degrees(zoom) / step))
        cells, margin = np.arange(0, len(axis), stride), _MARGIN_CELLS * stride * step
        places = np.concatenate([axis[cells] + 360 * turn for turn in turns])
        near = np.flatnonzero((places >= low - margin) & (places <= high + margin))
        places, first = np.unique(places[near].round(6), return_index=True)
        return cells[near[first] % len(cells)], places

    rows, lat = within(grid.lat, grid.step, bounds.south, bounds.north, (0,))
    is_global = np.ptp(grid.lon) + 2 * grid.lon_step >= 360
    turn = round((bounds.west + bounds.east - grid.lon[0] - grid.lon[-1]) / 720)
    turns = (turn - 1, turn, turn + 1) if is_global else (turn,)
    columns, lon = within(grid.lon, grid.lon_step, bounds.west, bounds.east, turns)
    return Sample(rows, columns, Axes(lat, lon))


def as_geojson(lines: Iterable[Contour]) -> dict[str, Any]:
    """Contours for a web map. Their longitudes run on past 180, as those of their box did."""
    features = [
        {
            "type": "Feature",
            "geometry": {"type": "LineString", "coordinates": line.lon_lat.round(4).tolist()},
            "properties": {"level": line.level, "label": line.label, "inferred": line.inferred},
        }
        for line in lines
    ]
    return {"type": "FeatureCollection", "features": features}


def from_zoom(table: Mapping[int, T], zoom: float) -> T:
    """The entry of a table whose keys are the zooms from which they hold."""
    return table[max(least for least in table if least <= max(0, round(zoom)))]


def _blurred(values: Field) -> Field:
    """Take out a cell's own noise. Gaps stay as they are, and do not pull on their neighbours."""
    from scipy.ndimage import gaussian_filter  # slow to import, and the page's first view does not wait for it

    present = np.isfinite(values)
    total, weight = (gaussian_filter(each, 1, mode="nearest") for each in (np.nan_to_num(values), present * 1.0))
    return np.asarray(np.divide(total, weight, out=np.full(values.shape, np.nan), where=present))


def _rounded(line: Field, times: int) -> Field:
    """Cut a line's corners, by Chaikin's method. The ends of an open one stay."""
    is_closed = np.array_equal(line[0], line[-1])
    for _ in range(times):
        quarters = np.stack([0.75 * line[:-1] + 0.25 * line[1:], 0.25 * line[:-1] + 0.75 * line[1:]], axis=1)
        cut = quarters.reshape(-1, 2)
        line = np.concatenate([cut, cut[:1]] if is_closed else [line[:1], cut[1:-1], line[-1:]])
    return line
