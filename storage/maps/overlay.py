"""The coloured pixels of a map. Matplotlib's own images go through floats, at ten times the time and memory."""

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.backend_bases import RendererBase
from matplotlib.colors import to_rgba
from numpy.typing import NDArray

from processors.arrays import Field, Mask
from processors.kernels.strips import each_strip
from storage.maps.scales import Scale


class Overlay(Artist):
    """A coloured image that covers axes of `shape` pixels. Where it has no value, what is beneath shows."""

    zorder = 2

    def __init__(self, image: Field, scale: Scale, shape: tuple[int, int]) -> None:
        super().__init__()
        self._rows, self._columns = (
            ((np.arange(size) + 0.5) * own / size).astype(int) for size, own in zip(shape, image.shape, strict=True)
        )
        self._rgba = np.empty((*shape, 4), np.uint8)

        def colour(rows: slice) -> None:
            values = image[self._rows[rows]].take(self._columns, axis=1)
            missing = np.isnan(values)
            values[missing] = scale.norm.vmin
            self._rgba[rows] = scale.colours(np.ma.filled(scale.norm(values), 0), bytes=True)
            self._rgba[rows, :, 3] *= ~missing

        each_strip(colour, shape)

    def enlarged(self, where: NDArray[Any]) -> Mask:
        """Enlarge a mask from the image's pixels to the map's."""
        return np.asarray((where > 0)[self._rows].take(self._columns, axis=1))

    def paint(self, where: Mask, colour: str) -> None:
        """Blend a colour into some of the map's pixels."""
        *rgb, alpha = to_rgba(colour)

        def blend(rows: slice) -> None:
            pixels, chosen = self._rgba[rows].view(np.uint32).ravel(), np.flatnonzero(where[rows])
            beneath = pixels[chosen].view(np.uint8).reshape(-1, 4) if alpha < 1 else 0
            blended = np.float32(1 - alpha) * beneath + 255 * alpha * np.array([*rgb, 1], np.float32)
            pixels[chosen] = blended.astype(np.uint8).view(np.uint32).ravel()

        each_strip(blend, where.shape)

    def draw(self, renderer: RendererBase) -> None:
        assert self.axes is not None
        context = renderer.new_gc()
        renderer.draw_image(context, round(self.axes.bbox.x0), round(self.axes.bbox.y0), self._rgba[::-1])
        context.restore()
