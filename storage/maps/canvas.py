"""A geographic map: the image, land, coastlines, graticule, colour bar and title."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, MaxNLocator

from processors.arrays import Field, keep_where
from processors.geometry.footprint import Bounds
from storage.coastlines import shores_within
from storage.maps.raster import aspect
from storage.maps.scales import Scale

NO_DATA, LAND = "#c9ced4", "#e9e2d0"
_HATCH = "#808080a0"
_MIN_SIDE_PX, _MIN_WIDTH_PX = 800, 560
# In units of the text's size: left, bottom, right, top.
_MARGINS_PX = (70, 40, 110, 62)


class MapCanvas:
    """The map has at least one pixel for each pixel of the image."""

    def __init__(self, image: Field, bounds: Bounds, scale: Scale, *, title: str, subtitle: str) -> None:
        ratio = (bounds.east - bounds.west) * aspect(bounds) / (bounds.north - bounds.south)
        height = max(image.shape[0], image.shape[1] / ratio, _MIN_SIDE_PX / max(1, ratio))
        width = height * ratio
        # Text grows with the picture, so that it can be read when the whole is shown.
        zoom = max(1, max(height, width) / 1200)
        left, bottom, right, top = (margin * zoom for margin in _MARGINS_PX)
        total_width, total_height = max(width, _MIN_WIDTH_PX * zoom) + left + right, height + bottom + top
        dpi = 100 * zoom
        self._bounds, self._legend = bounds, list[Patch]()
        self._figure = Figure((total_width / dpi, total_height / dpi), dpi)

        def axes_at(x: float, across: float) -> Axes:
            return self._figure.add_axes(
                (x / total_width, bottom / total_height, across / total_width, height / total_height)
            )

        self._axes = axes_at(left, width)
        shown = self._axes.imshow(image, cmap=scale.colours, norm=scale.norm, **self._placement())
        bar = self._figure.colorbar(shown, axes_at(left + width + 14 * zoom, 16 * zoom), extend=scale.extend)
        bar.set_label(scale.label)
        if scale.ticks:
            bar.set_ticks(scale.ticks, labels=scale.tick_labels or [f"{tick:g}" for tick in scale.ticks])
            bar.minorticks_off()
        self._draw_geography()
        for text, rise, style in ((title, 34, {"size": 13, "weight": "bold"}), (subtitle, 12, {"size": 10})):
            y = (bottom + height + rise * zoom) / total_height
            self._figure.text(left / total_width, y, text, fontdict=style, parse_math=False)

    def tint(self, where: Field, colour: str, label: str) -> None:
        layer = keep_where(where > 0, where)
        self._axes.imshow(layer, cmap=ListedColormap([colour]), **self._placement())
        self._legend.append(Patch(facecolor=colour, edgecolor="#777777", linewidth=0.5, label=label))

    def hatch(self, where: Field, label: str) -> None:
        """Unlike a tint, it leaves the colours true."""
        rows, columns = np.ogrid[: where.shape[0], : where.shape[1]]
        lines = keep_where((where > 0) & ((rows + columns) % 5 == 0), where)
        self._axes.imshow(lines, cmap=ListedColormap([_HATCH]), **self._placement())
        self._legend.append(Patch(facecolor="none", edgecolor=_HATCH, hatch="/////", label=label))

    def encircle(self, where: Field, colour: str, label: str) -> None:
        if (where > 0).any() and min(where.shape) > 1:
            extent = self._placement()["extent"]
            self._axes.contour(where > 0, [0.5], colors=colour, linewidths=0.9, extent=extent, origin="upper", zorder=3)
        self._legend.append(Patch(edgecolor=colour, facecolor="none", label=label))

    def save(self, path: Path) -> None:
        if self._legend:
            self._axes.legend(handles=self._legend, loc="lower left", fontsize=9, framealpha=0.9)
        self._figure.savefig(path, format="png", pil_kwargs={"compress_level": 3})

    def _placement(self) -> dict[str, Any]:
        bounds = self._bounds
        extent = (bounds.west, bounds.east, bounds.south, bounds.north)
        return {
            "extent": extent,
            "aspect": "auto",
            "interpolation": "nearest",
            "interpolation_stage": "data",
            "zorder": 2,
        }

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


def _degrees(ends: str, value: float, _position: int) -> str:
    value = round((value + 180) % 360 - 180, 4)
    return f"{abs(value):g}°" + ("" if abs(value) in (0, 180) else ends[int(value < 0)])
