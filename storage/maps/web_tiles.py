"""The tiles of a web map: where their pixels lie in web Mercator, and how lines and land are drawn on them."""

import math
from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from processors.arrays import Field
from processors.geometry.axes import Axes
from processors.geometry.footprint import Bounds
from storage.maps.contours import Read
from storage.maps.layers import Layer, Picture, blend
from storage.maps.style import LARGE_ERROR_K, MARKS, pixel_degrees
from storage.readers.products.reader import ERROR, FILLED

if TYPE_CHECKING:
    from storage.maps.linework import Linework

SIDE = 256
MAX_ZOOM, MAX_LATITUDE = 20, 85.0511


@dataclass(frozen=True)
class WebTile:
    """One tile, counted from the north-west. One that does not exist raises `ValueError`."""

    zoom: int
    x: int
    y: int

    def __post_init__(self) -> None:
        if not (0 <= self.zoom <= MAX_ZOOM and 0 <= self.x < 2**self.zoom and 0 <= self.y < 2**self.zoom):
            raise ValueError("no such tile")

    @property
    def step(self) -> float:
        """The width of a pixel in degrees."""
        return pixel_degrees(self.zoom)

    @property
    def lat(self) -> Field:
        return self._lat_of(np.arange(SIDE) + 0.5)

    @property
    def lon(self) -> Field:
        return (self.x * SIDE + np.arange(SIDE) + 0.5) * self.step - 180

    @property
    def bounds(self) -> Bounds:
        north, south = self._lat_of(np.array([0, SIDE])).tolist()
        return Bounds(self.x * SIDE * self.step - 180, south, (self.x + 1) * SIDE * self.step - 180, north)

    def pixels(self, lon_lat: Field) -> Field:
        """Where points lie, across and down from the tile's corner."""
        lon, lat = lon_lat.astype(float).T
        down = 180 - np.degrees(np.arcsinh(np.tan(np.radians(lat.clip(-89, 89)))))
        return np.stack([(lon + 180) / self.step - self.x * SIDE, down / self.step - self.y * SIDE], axis=1)

    def _lat_of(self, rows: Field) -> Field:
        return np.asarray(np.degrees(np.arctan(np.sinh(math.pi - np.radians((self.y * SIDE + rows) * self.step)))))


def blank() -> Picture:
    return np.zeros((SIDE, SIDE, 4), np.uint8)


def draw_values(
    read: Read, companions: Collection[str], layer: Layer, tile: WebTile, limits: tuple[float, float]
) -> Picture:
    """A layer's colours, with marks where it is inferred or doubtful. The layer of restored water is a mark alone."""
    pixels = Axes(tile.lat, tile.lon)
    values = layer.in_units(read(layer.variable, pixels))
    picture = layer.coloured(values, *limits) if layer.stops else blank()
    marked = {
        "inferred": FILLED in companions and read(FILLED, pixels) == 1,
        "doubtful": ERROR in companions and read(ERROR, pixels) > LARGE_ERROR_K,
        "restored": not layer.stops and values > 0,
    }
    for name, where in marked.items():
        blend(picture, where & MARKS[name].over(values.shape), MARKS[name].colour)
    return picture


def draw_land(tile: WebTile) -> Picture:
    """Land, with the sea and lakes transparent."""
    return draw_linework(tile, lambda lines: lines.land())


def draw_linework(corner: WebTile, draw: Callable[["Linework"], None], tiles: tuple[int, int] = (1, 1)) -> Picture:
    """What `draw` puts on a transparent block of rows and columns of tiles, whose north-west one is `corner`."""
    # Matplotlib is slow to import, and the page itself asks for no such tiles.
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure

    from storage.maps.linework import Linework

    (rows, columns), box = tiles, corner.bounds
    figure = Figure((columns, rows), SIDE, facecolor="none")
    axes, south = figure.add_axes((0, 0, 1, 1)), replace(corner, y=corner.y + rows - 1).bounds.south
    axes.set_axis_off()
    bounds = replace(box, east=box.west + columns * (box.east - box.west), south=south)
    lines = Linework(axes, bounds, lambda lon_lat: corner.pixels(lon_lat) * (1, -1) + (0, rows * SIDE))
    draw(lines)
    lines.finish()
    canvas = FigureCanvasAgg(figure)
    canvas.draw()  # type: ignore[no-untyped-call]
    return np.array(canvas.buffer_rgba())  # type: ignore[no-untyped-call]


def laid_over(beneath: Picture, above: Picture) -> Picture:
    from PIL import Image

    return np.array(Image.alpha_composite(Image.fromarray(beneath), Image.fromarray(above)))
