"""MBTiles 1.3 for navigation apps: the chart as PNG tiles, which are transparent where the sea has no value."""

import math
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np

from processors.arrays import Field
from processors.geometry.axes import Axes
from processors.geometry.footprint import Bounds
from storage.errors import FormatError
from storage.maps.contours import isotherms
from storage.maps.depths import depth_contours
from storage.maps.layers import LAYERS, Picture
from storage.maps.linework import Linework
from storage.maps.png import png_bytes
from storage.maps.style import pixel_degrees
from storage.maps.web_tiles import MAX_LATITUDE, SIDE, WebTile, draw_linework, draw_values, laid_over
from storage.readers.products.reader import VALUE, no_values, resampled
from storage.writers.export.formats import ExportOptions
from storage.writers.export.grid import ExportGrid, Measure

_SCHEMA = """
CREATE TABLE metadata (name TEXT, value TEXT);
CREATE TABLE tiles (zoom_level INTEGER, tile_column INTEGER, tile_row INTEGER, tile_data BLOB);
CREATE UNIQUE INDEX tile_index ON tiles (zoom_level, tile_column, tile_row);
"""
_FINEST_CELL_PX, _MOST_TILES = 32, 150
"""The closest zoom shows a cell no wider than this, and has no more tiles than this. Apps enlarge it further."""
_BLOCK_TILES = 6
"""Lines are drawn on blocks of this many tiles a side, so that labels can cross the edges of tiles."""


def write(path: Path, grid: ExportGrid, options: ExportOptions) -> Measure:
    """Write the last time at each zoom, from one tile across to the finest. Return what it shows."""
    if not grid.band.measure.is_temperature:
        raise FormatError(f"{grid.band.measure.name} is not a temperature, and MBTiles are written only for that")
    units = options.degrees_or(grid.chart.units)
    chart = _Chart(replace(grid, chart=replace(grid.chart, units=units)))
    bounds, zooms = chart.bounds, _zooms(chart.bounds, grid.cells.lon_step)
    (low, high), sides = chart.layer.limits, (-180, 180) if bounds.east > 180 else (bounds.west, bounds.east)
    metadata = {
        "name": grid.description,
        "description": f"From violet at {low:g} to red at {high:g} {chart.layer.units}. Dashed lines and dark hatching "
        "are inferred, and light hatching has a large error. Not for navigation.",
        "attribution": "Seafront; coasts from GSHHG",
        "format": "png", "type": "overlay", "minzoom": zooms[0], "maxzoom": zooms[-1],
        "bounds": f"{sides[0]:.4f},{bounds.south:.4f},{sides[1]:.4f},{bounds.north:.4f}",
    }  # fmt: skip
    path.write_bytes(b"")
    try:
        with closing(sqlite3.connect(path.absolute())) as file, file:
            file.executescript(f"PRAGMA journal_mode = OFF; {_SCHEMA}")
            file.executemany("INSERT INTO metadata VALUES (?, ?)", metadata.items())
            for tile, picture in (each for zoom in zooms for each in chart.tiles(zoom)):
                row = (tile.zoom, tile.x, 2**tile.zoom - 1 - tile.y, png_bytes(picture))  # rows count from the south
                file.execute("INSERT INTO tiles VALUES (?, ?, ?, ?)", row)
    except sqlite3.OperationalError as error:  # such as a full disk
        raise OSError(f"{path.name}: {error}") from error
    return grid.in_units(units).band.measure


class _Chart:
    """The last time of an export, as tiles."""

    def __init__(self, grid: ExportGrid) -> None:
        self._options, self._axes, self._companions = grid.chart, grid.cells.axes, grid.companions
        west, north = grid.cells.west, grid.cells.north
        east, south = west + grid.cells.columns * grid.cells.lon_step, north - grid.cells.rows * grid.cells.lat_step
        if south >= MAX_LATITUDE or north <= -MAX_LATITUDE:
            raise FormatError(f"lies beyond {MAX_LATITUDE:.0f} degrees of latitude, where web tiles end")
        self.bounds = Bounds(west, max(south, -MAX_LATITUDE), east, min(north, MAX_LATITUDE))
        bands = {VALUE: grid.band, **grid.companions}
        self._images = {name: band.read(len(grid.times) - 1) for name, band in bands.items()}
        self._overlays = grid.chart.overlays_or("fronts", "isotherms")
        self._fronts = grid.fronts() if "fronts" in self._overlays else ()
        layer = LAYERS["sst"].in_degrees(grid.chart.units)
        fitted = layer.fitted_to(layer.in_units(self._images[VALUE]))
        self.layer = layer.between(*grid.chart.range) if grid.chart.range else fitted

    def tiles(self, zoom: int) -> Iterator[tuple[WebTile, Picture]]:
        for columns, rows in product(*map(_in_blocks, _tiles_over(self.bounds, zoom))):
            lines = draw_linework(WebTile(zoom, columns[0] % 2**zoom, rows[0]), self._draw, (len(rows), len(columns)))
            for (across, x), (down, y) in product(enumerate(columns), enumerate(rows)):
                tile = WebTile(zoom, x % 2**zoom, y)
                sea = draw_values(self._read, self._companions, self.layer, tile, self.layer.limits)
                picture = laid_over(sea, lines[down * SIDE :, across * SIDE :][:SIDE, :SIDE])
                beyond_rows, beyond_columns = (cells < 0 for cells in self._axes.nearest(Axes(tile.lat, tile.lon)))
                picture[beyond_rows] = picture[:, beyond_columns] = 0
                yield tile, picture

    def _draw(self, lines: Linework) -> None:
        options = self._options
        lines.land()
        if options.depths and "depths" in self._overlays:
            lines.contours(depth_contours(options.depths, lines.bounds, lines.zoom, options.depth_units), "depth")
        if "isotherms" in self._overlays:
            lines.contours(isotherms(self._read, lines.bounds, lines.zoom, options.units, grid=self._axes), "isotherm")
        lines.fronts(self._fronts)

    def _read(self, name: str, at: Axes) -> Field:
        """Temperatures are blended between cells."""
        if name not in self._images or (sampling := self._axes.sampling(at)) is None:
            return no_values(at)
        if name != VALUE:
            return resampled(self._images[name], self._axes, at)
        rows, columns = sampling.needed
        return sampling.of(self._images[name][rows.start : rows.stop, columns.start : columns.stop])


def _zooms(bounds: Bounds, cell_degrees: float) -> range:
    last = int(np.clip(math.log2(pixel_degrees(0) * _FINEST_CELL_PX / cell_degrees), 0, 14))
    while math.prod(map(len, _tiles_over(bounds, last))) > _MOST_TILES:
        last -= 1
    return range(min(last, max(0, int(math.log2(360 / (bounds.east - bounds.west))))), last + 1)


def _tiles_over(bounds: Bounds, zoom: int) -> tuple[range, range]:
    """The columns and rows of the tiles over a box. Columns run on past the date line, but none comes twice."""
    corners = np.array([[bounds.west, bounds.north], [bounds.east, bounds.south]])
    (left, top), (right, bottom) = (WebTile(zoom, 0, 0).pixels(corners) / SIDE).round(6).tolist()
    columns = range(math.floor(left), math.ceil(right))
    return columns[: 2**zoom], range(max(0, math.floor(top)), min(2**zoom, math.ceil(bottom)))


def _in_blocks(tiles: range) -> Sequence[range]:
    return [tiles[first : first + _BLOCK_TILES] for first in range(0, len(tiles), _BLOCK_TILES)]
