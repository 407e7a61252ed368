"""Write a GIF one frame at a time. Pillow's own `save` would hold every frame in memory."""

from collections.abc import Iterable
from pathlib import Path

from PIL import GifImagePlugin, Image


def write_gif(path: Path, frames: Iterable[Image.Image], frame_ms: int) -> None:
    """Write frames of one size as an animation that repeats. Each has its own 256 colours."""
    with path.open("wb") as file:
        for index, frame in enumerate(frames):
            # Dithering would look like fine structure in the sea.
            indexed = frame.convert("RGB").quantize(256, Image.Quantize.FASTOCTREE, dither=Image.Dither.NONE)
            if index == 0:
                file.writelines(GifImagePlugin.getheader(indexed, info={"loop": 0})[0])
            file.writelines(GifImagePlugin.getdata(indexed, duration=frame_ms, include_color_table=True))
        file.write(b";")
