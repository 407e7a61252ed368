"""A geographic map: the image, land, coastlines, graticule, colour bar and title."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes as Plot
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import LinearSegmentedColormap, LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.patheffects import withStroke
from matplotlib.ticker import FuncFormatter, MaxNLocator

from processors.arrays import Field, Mask
from processors.boasnra.lines import trace_lines
from processors.geometry.axes import Axes
from processors.geometry.footprint import Bounds
from processors.geometry.map_pixels import aspect
from processors.kernels.neighbourhood import erode, thinned
from storage.maps.coastlines import shores_within
from storage.maps.layers import FADED, HATCHED, LARGE_ERROR_K, LINE_COLOURS, Layer, LineKind, hatching
from storage.maps.overlay import Overlay
from storage.maps.png import write_png
from storage.maps.web_tiles import line_kind, smoothed
from storage.readers.products.reader import ANOMALY, ERROR, GRADIENT, VALUE

NO_DATA, LAND = "#c9ced4", "#e9e2d0"
_OPEN_ENDS = {VALUE: "both", ANOMALY: "both", GRADIENT: "max", ERROR: "max"}
_MIN_SIDE_PX, _MIN_WIDTH_PX = 800, 560
# In units of the text's size: left, bottom, right, top.
_MARGINS_PX = (70, 58, 110, 62)


class MapCanvas:
    """A map of one image, with at least one pixel for each of the image's."""

    def __init__(self, image: Field, bounds: Bounds, layer: Layer, *, title: str, subtitle: str) -> None:
        ratio = (bounds.east - bounds.west) * aspect(bounds) / (bounds.north - bounds.south)
        height = max(image.shape[0], image.shape[1] / ratio, _MIN_SIDE_PX / max(1, ratio))
        width = height * ratio
        # Text grows with the picture, so that it can be read when the whole is shown.
        zoom = max(1, max(height, width) / 1200)
        left, bottom, right, top = (margin * zoom for margin in _MARGINS_PX)
        total_width, total_height = max(width, _MIN_WIDTH_PX * zoom) + left + right, height + bottom + top
        dpi = 100 * zoom
        self._bounds, self._legend = bounds, list[Artist]()
        self._figure = Figure((total_width / dpi, total_height / dpi), dpi)

        def axes_at(x: float, across: float) -> Plot:
            return self._figure.add_axes(
                (x / total_width, bottom / total_height, across / total_width, height / total_height)
            )

        self._axes = axes_at(left, width)
        self._overlay, self._zoom = Overlay(image, layer, (max(1, round(height)), max(1, round(width)))), zoom
        self._axes.add_artist(self._overlay)
        strip, open_ends = axes_at(left + width + 14 * zoom, 16 * zoom), _OPEN_ENDS.get(layer.shows, "neither")
        bar = self._figure.colorbar(colour_scale(layer), strip, format="%g", extend=open_ends)
        bar.set_label(f"{layer.title} ({layer.units})" if layer.units else layer.title)
        self._draw_geography()
        for text, rise, style in ((title, 34, {"size": 13, "weight": "bold"}), (subtitle, 12, {"size": 10})):
            y = (bottom + height + rise * zoom) / total_height
            self._figure.text(left / total_width, y, text, fontdict=style, parse_math=False)

    def tint(self, where: Mask, colour: str, label: str) -> None:
        """Paint an area in one colour, and add it to the legend."""
        self._overlay.paint(self._overlay.enlarged(where), colour)
        self._legend.append(Patch(facecolor=colour, edgecolor="#777777", linewidth=0.5, label=label))

    def fade(self, error_k: Field) -> None:
        """Fade the sea that has a large error, if there is any, and add that to the legend."""
        if (error_k > LARGE_ERROR_K).any():
            self._overlay.fade(error_k)
            self._legend.append(Patch(facecolor=FADED, label=f"faded: error over {LARGE_ERROR_K:g} °C"))

    def hatch(self, where: Mask, label: str) -> None:
        """Hatch an area, and add it to the legend. Unlike a tint, this leaves the colours true."""
        area = self._overlay.enlarged(where)
        self._overlay.paint(area & hatching(area.shape, round(7 * self._zoom)), HATCHED)
        self._legend.append(Patch(facecolor="none", edgecolor=HATCHED, hatch="/////", label=label))

    def encircle(self, where: Mask, colour: str, label: str) -> None:
        """Outline an area, and add it to the legend."""
        area = self._overlay.enlarged(where)
        self._overlay.paint(area & ~erode(area, round(self._zoom**0.5)), colour)
        self._legend.append(Patch(edgecolor=colour, facecolor="none", label=label))

    def draw_fronts(self, ridges: Mask, inferred: Mask, unconfirmed: Mask) -> None:
        """Draw the image's pixels that are `ridges` as lines, and add each kind of line to the legend."""
        pixels = Axes.dividing(self._bounds, ridges.shape)
        lon, lat = np.meshgrid(pixels.lon, pixels.lat, copy=False)
        paths: dict[LineKind, list[Field]] = {kind: [] for kind in LINE_COLOURS}
        for line in trace_lines(thinned(ridges), inferred, unconfirmed, lat, lat, lon, min_px=2):
            paths[line_kind(line.inferred, line.unconfirmed)].append(smoothed(np.stack([line.lon, line.lat], axis=1)))
        for kind in filter(paths.get, paths):
            colour, edge = LINE_COLOURS[kind]
            points = np.concatenate([part for path in paths[kind] for part in (path, [[np.nan, np.nan]])])
            outline = [withStroke(linewidth=2.2, foreground=edge)]
            self._legend += self._axes.plot(
                *points.T, color=colour, linewidth=1.1, path_effects=outline, label=f"front {kind}", zorder=2.5
            )

    def save(self, path: Path) -> None:
        """Write the map as a PNG. It can be saved only once, because it then frees its pixels."""
        if self._legend:
            self._figure.legend(
                handles=self._legend,
                loc="lower center",
                ncols=5,
                fontsize=9,
                frameon=False,
                columnspacing=1.2,
                borderpad=0,
            )
        canvas = FigureCanvasAgg(self._figure)
        canvas.draw()  # type: ignore[no-untyped-call]
        write_png(path, np.asarray(canvas.buffer_rgba()))  # type: ignore[no-untyped-call]
        self._figure.clear()
        del self._overlay, canvas.renderer

    def _draw_geography(self) -> None:
        axes, bounds = self._axes, self._bounds
        shores = list(shores_within(bounds.west, bounds.east, bounds.south, bounds.north))
        outlines: Sequence[Field] = [shore.lon_lat for shore in shores]
        colours = [LAND if shore.encloses_land else NO_DATA for shore in shores]
        axes.set_facecolor(NO_DATA)
        axes.add_collection(PolyCollection(outlines, facecolors=colours, edgecolors="none", zorder=1))
        axes.add_collection(LineCollection(outlines, colors="#333333", linewidths=0.5, zorder=3))
        axes.set(xlim=(bounds.west, bounds.east), ylim=(bounds.south, bounds.north), axisbelow=False)
        axes.grid(color="#555555", alpha=0.3, linewidth=0.5)
        for axis, ends in ((axes.xaxis, "EW"), (axes.yaxis, "NS")):
            axis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10]))
            axis.set_major_formatter(FuncFormatter(partial(_degrees, ends)))


def colour_scale(layer: Layer) -> ScalarMappable:
    """A layer's colours and limits, for matplotlib."""
    norm = (LogNorm if layer.logarithmic else Normalize)(*layer.limits)
    return ScalarMappable(norm, LinearSegmentedColormap.from_list(layer.title, layer.stops))


def _degrees(ends: str, value: float, _position: int) -> str:
    value = round((value + 180) % 360 - 180, 4)
    return f"{abs(value):g}°" + ("" if abs(value) in (0, 180) else ends[int(value < 0)])
