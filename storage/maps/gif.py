"""Write a GIF one frame at a time. Pillow's own `save` would hold every frame in memory."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np
from PIL import GifImagePlugin, Image

from storage.maps.layers import Layer

_SCALE_COLOURS, _OTHER_COLOURS = 128, 127


def write_gif(path: Path, frames: Iterable[Image.Image], layer: Layer, frame_ms: int) -> None:
    """Write maps of one layer and one size as an animation that repeats. All have one palette, so none flickers."""
    palette = Image.new("P", (1, 1))
    with path.open("wb") as file:
        for index, frame in enumerate(each.convert("RGB") for each in frames):
            if index == 0:
                scale = layer.coloured(np.linspace(0, 1, _SCALE_COLOURS), 0, 1)[:, :3].ravel().tolist()
                others = frame.quantize(_OTHER_COLOURS, Image.Quantize.FASTOCTREE).getpalette() or []
                palette.putpalette([255, 255, 255, *scale, *others])
            # Dithering would look like fine structure in the sea.
            indexed = frame.quantize(palette=palette, dither=Image.Dither.NONE)
            if index == 0:
                file.writelines(GifImagePlugin.getheader(indexed, info={"loop": 0})[0])
            file.writelines(GifImagePlugin.getdata(indexed, duration=frame_ms))
        file.write(b";")
