"""The coloured pixels of a map. Matplotlib's own images go through floats, at ten times the time and memory."""

import numpy as np
from matplotlib.artist import Artist
from matplotlib.backend_bases import RendererBase

from processors.arrays import Field, Mask
from processors.geometry.axes import Sampling
from processors.kernels.strips import each_strip
from storage.maps.layers import Layer, blend


class Overlay(Artist):
    """A coloured image that covers axes of `shape` pixels. Where it has no value, what is beneath shows."""

    zorder = 2

    def __init__(self, image: Field, layer: Layer, shape: tuple[int, int]) -> None:
        super().__init__()
        self._rows, self._columns = (
            ((np.arange(size) + 0.5) * own / size).astype(int) for size, own in zip(shape, image.shape, strict=True)
        )
        self._rgba = np.empty((*shape, 4), np.uint8)
        # Cells that are large enough to see are blended. The mean of two directions may point anywhere.
        is_blended = shape[1] > 1.5 * image.shape[1] and layer.shows != "grad_dir"
        blended = Sampling(*map(_places, shape, image.shape)).of(image) if is_blended else None

        def colour(rows: slice) -> None:
            values = image[self._rows[rows]].take(self._columns, axis=1) if blended is None else blended[rows]
            self._rgba[rows] = layer.coloured(values, *layer.limits)

        each_strip(colour, shape)

    def enlarged(self, where: Mask) -> Mask:
        """Enlarge a mask from the image's pixels to the map's."""
        return np.asarray(where[self._rows].take(self._columns, axis=1))

    def paint(self, where: Mask, colour: str) -> None:
        """Blend a colour into some of the map's pixels."""
        each_strip(lambda rows: blend(self._rgba[rows], where[rows], colour), where.shape)

    def draw(self, renderer: RendererBase) -> None:
        assert self.axes is not None
        context = renderer.new_gc()
        renderer.draw_image(context, round(self.axes.bbox.x0), round(self.axes.bbox.y0), self._rgba[::-1])
        context.restore()


def _places(pixels: int, cells: int) -> Field:
    return ((np.arange(pixels) + 0.5) * cells / pixels - 0.5).clip(0, cells - 1)
