"""A chart as a picture: the sea, its lines, a graticule, a title, a legend and a scale."""

import math
from collections.abc import Collection
from functools import partial
from pathlib import Path

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes as Plot
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LinearSegmentedColormap, LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, MultipleLocator

from processors.arrays import Field, Mask
from processors.geometry.footprint import Bounds
from processors.geometry.map_pixels import aspect
from processors.kernels.neighbourhood import erode
from storage.errors import one_line
from storage.maps.depths import depth_contours
from storage.maps.layers import Layer
from storage.maps.linework import Linework
from storage.maps.options import ChartOptions
from storage.maps.overlay import Overlay
from storage.maps.png import write_png
from storage.maps.style import INK, LEGEND_SEA, MARKS, NO_DATA, STROKES
from storage.readers.products.reader import ANOMALY, ERROR, GRADIENT, VALUE

_OPEN_ENDS = {VALUE: "both", ANOMALY: "both", GRADIENT: "max", ERROR: "max"}
_MIN_SIDE_PX, _MIN_WIDTH_PX = 1000, 760
# In units of the text's size: left, bottom, right, top.
_MARGINS_PX = (80, 124, 110, 68)
_GRATICULE_MINUTES = (1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600)
_HATCHES = {"inferred": "////", "doubtful": "\\\\\\\\", "restored": "..."}
_GREY = "#4a5058"


class MapCanvas:
    """A map of one image, with at least one pixel for each of the image's."""

    def __init__(
        self, image: Field, bounds: Bounds, layer: Layer, *, title: str, subtitle: str,
        options: ChartOptions | None = None,
    ) -> None:  # fmt: skip
        """Of the `options` it takes only the depths. The image and the layer already have their units and range."""
        ratio = (bounds.east - bounds.west) * aspect(bounds) / (bounds.north - bounds.south)
        height = max(image.shape[0], image.shape[1] / ratio, _MIN_SIDE_PX / max(1, ratio))
        # Text grows with the picture, so that it can be read when the whole is shown.
        self._scale = scale = max(1, height * max(1, ratio) / 1200)
        height, width = max(1, round(height)), max(1, round(height * ratio))
        left, bottom, right, top = (round(margin * scale) for margin in _MARGINS_PX)
        self._size = max(width, _MIN_WIDTH_PX * scale) + left + right, height + bottom + top
        self._figure = Figure((self._size[0] / (100 * scale), self._size[1] / (100 * scale)), 100 * scale)
        self._bounds, self._left, self._legend = bounds, left, list[Artist]()
        if np.isnan(image[::4, ::4]).any():
            self._legend.append(Patch(facecolor=NO_DATA, label="no data"))
        axes, self._overlay = self._axes_at(left, bottom, width, height), Overlay(image, layer, (height, width))
        axes.add_artist(self._overlay)
        per_degree = np.array([width / (bounds.east - bounds.west), height / (bounds.north - bounds.south)]) / scale
        self.lines = Linework(axes, bounds, lambda lon_lat: (lon_lat - (bounds.west, bounds.south)) * per_degree, scale)
        self.lines.land()
        credit = "Not for navigation  ·  Coasts: GSHHG"
        if options and options.depths and "depths" in options.overlays_or():
            self.lines.contours(depth_contours(options.depths, bounds, self.lines.zoom, options.depth_units), "depth")
            credit += f"  ·  Depths: {one_line(options.depths.stem, 24)}"
        _draw_graticule(axes, bounds, per_degree)
        _draw_colour_bar(self._axes_at(left + width + 14 * scale, bottom, 16 * scale, height), layer)
        self._draw_scale(per_degree[0] * scale)
        self._write(left, bottom + height + 38 * scale, title, size=14, weight="bold")
        self._write(left, bottom + height + 14 * scale, subtitle, size=10.5, color=_GREY)
        self._write(self._size[0] - right, 14 * scale, credit, size=8, ha="right")

    def tint(self, where: Mask, colour: str, label: str) -> None:
        """Paint an area in one colour and add it to the legend, if there is any such area."""
        if not where.any():
            return
        self._overlay.paint(self._overlay.enlarged(where), colour)
        self._legend.append(Patch(facecolor=colour, edgecolor=_GREY, linewidth=0.5, label=label))

    def mark(self, name: str, where: Mask, label: str = "") -> None:
        """Lay one of the `MARKS` over an area and add it to the legend, if there is any such area."""
        if not where.any():
            return
        mark, area = MARKS[name], self._overlay.enlarged(where)
        ink = area & mark.over(area.shape, round(self._scale))
        if name == "restored":  # a sliver of it could fall between the dots
            ink |= area & ~erode(area, round(self._scale**0.5))
        self._overlay.paint(ink, mark.colour)
        self._legend.append(
            Patch(
                facecolor=LEGEND_SEA,
                edgecolor=mark.colour,
                linewidth=0,
                hatch=_HATCHES[name],
                label=label or mark.label,
            )
        )

    def save(self, path: Path) -> None:
        """Write the map as a PNG. It can be saved only once, because it then frees its pixels."""
        self.lines.finish()
        if handles := [*self.lines.legend, *self._legend]:
            self._draw_legend(handles)
        canvas = FigureCanvasAgg(self._figure)
        canvas.draw()  # type: ignore[no-untyped-call]
        write_png(path, np.asarray(canvas.buffer_rgba()))  # type: ignore[no-untyped-call]
        self._figure.clear()
        del self._overlay, self.lines, canvas.renderer

    def _axes_at(self, x: float, y: float, width: float, height: float) -> Plot:
        across, up = self._size
        return self._figure.add_axes((x / across, y / up, width / across, height / up))

    def _write(self, x: float, y: float, text: str, **style: object) -> None:
        self._figure.text(x / self._size[0], y / self._size[1], text, fontdict=style, parse_math=False)

    def _draw_legend(self, handles: Collection[Artist]) -> None:
        self._figure.legend(
            handles=handles, loc="upper left", ncols=math.ceil(len(handles) / 3), fontsize=8.5, frameon=False,
            bbox_to_anchor=(self._left / self._size[0], 90 * self._scale / self._size[1]),
            borderpad=0, borderaxespad=0, columnspacing=1.5, handlelength=2.4, labelspacing=0.35,
        )  # fmt: skip

    def _draw_scale(self, px_per_degree_east: float) -> None:
        """A bar of nautical miles, which is true at the middle latitude."""
        lat = (self._bounds.south + self._bounds.north) / 2
        px_per_mile = px_per_degree_east / (60 * math.cos(math.radians(lat)))
        ticks = MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(0, 230 * self._scale / px_per_mile)[:-1]
        bar = self._axes_at(self._left, 22 * self._scale, ticks[-1] * px_per_mile, 5 * self._scale)
        bar.barh(0, ticks[1], 1, ticks[:-1], color=[INK, "white"])
        bar.set(xlim=(0, ticks[-1]), ylim=(-0.5, 0.5), xticks=ticks, yticks=[])
        bar.tick_params(length=0, labelsize=8, pad=2)
        x = self._left + ticks[-1] * px_per_mile + 12 * self._scale
        self._write(x, 20 * self._scale, f"nautical miles at {_degrees('NS', round(lat))}", size=8)


def colour_scale(layer: Layer) -> ScalarMappable:
    """A layer's colours and limits, for matplotlib."""
    norm = (LogNorm if layer.logarithmic else Normalize)(*layer.limits)
    return ScalarMappable(norm, LinearSegmentedColormap.from_list(layer.title, layer.stops))


def _draw_colour_bar(strip: Plot, layer: Layer) -> None:
    ticks = LogLocator(subs=(1, 3)) if layer.logarithmic else MaxNLocator(16, steps=[1, 2, 5, 10])
    ends = _OPEN_ENDS.get(layer.shows, "neither")
    bar = strip.figure.colorbar(colour_scale(layer), strip, format="%g", ticks=ticks, extend=ends, extendfrac=0.02)
    bar.set_label(f"{layer.title} ({layer.units})" if layer.units else layer.title)


def _draw_graticule(axes: Plot, bounds: Bounds, px_per_degree: Field) -> None:
    axes.set(xlim=(bounds.west, bounds.east), ylim=(bounds.south, bounds.north), axisbelow=False, facecolor=NO_DATA)
    axes.grid(color=STROKES["graticule"].colour, linewidth=0.72 * STROKES["graticule"].width_px)
    axes.tick_params(labelsize=9)
    axes.spines[:].set_zorder(3)
    for axis, ends, px in zip((axes.xaxis, axes.yaxis), ("EW", "NS"), px_per_degree, strict=True):
        roomy = (minutes for minutes in _GRATICULE_MINUTES if minutes / 60 * px >= 115)
        axis.set_major_locator(MultipleLocator(next(roomy, _GRATICULE_MINUTES[-1]) / 60))
        axis.set_major_formatter(FuncFormatter(partial(_degrees, ends)))
        axis.set_zorder(3)


def _degrees(ends: str, value: float, _position: int = 0) -> str:
    """Degrees and minutes.

    >>> _degrees("EW", 284.5), _degrees("NS", 36), _degrees("EW", -180)
    ("75°30'W", '36°N', '180°')
    """
    signed = round(((value + 180) % 360 - 180) * 60)
    degrees, minutes = divmod(abs(signed), 60)
    return f"{degrees}°" + f"{minutes:02d}'" * bool(minutes) + ends[signed < 0] * bool(signed % (180 * 60))
