"""The steps of the SST Pattern Test side by side, after figure 3 of its paper."""

from pathlib import Path

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure

from processors.arrays import Field, Mask, keep_where
from processors.geometry.bowtie import scan_order
from processors.kernels.neighbourhood import dilate
from processors.kernels.strips import Array
from processors.scene import Swath
from processors.spt.restore import Restoral
from storage.maps.layers import LAYERS
from storage.maps.style import LAND, NO_DATA

_PANEL_PX = 900
_OUTSIDE, _RIDGE = "#59616b", "#d7191c"
_COLD_WATER, _RIBBON, _MARGIN, _OPEN_SKY = "#2c7bb6", "#e66101", "#5aae61", "#9970ab"


def draw_spt_steps(path: Path, swath: Swath, restoral: Restoral, *, refuted: Mask, caption: str) -> None:
    """Draw each step in the swath's own rows and columns, with the bow-tie undone."""
    order = scan_order(swath)
    stride = -(-max(swath.values.shape) // _PANEL_PX)
    # A deleted pixel is shown as the last one before it that was kept.
    rows = np.maximum.accumulate(np.where(order.deleted, 0, np.arange(len(swath.values))[:, None]), axis=0)

    def shown(image: Array) -> Array:
        return np.take_along_axis(order.sort(image), rows, axis=0)[::stride, ::stride]  # type: ignore[return-value]

    celsius = shown(swath.values) - 273.15
    land, domain, segments = shown(swath.land_or_ice), shown(restoral.domain), shown(restoral.segments)
    clear, restored = shown(swath.usable), shown(restoral.restored)
    ridges = shown(order.unsort(dilate(order.sort(restoral.ridges), stride // 2 + 1)))
    layer = LAYERS["sst"].fitted_to(keep_where(clear | restored, celsius))
    sst = layer.coloured(celsius, *layer.limits)[..., :3] / 255
    # Scattered, so that neighbouring labels get different colours.
    by_segment = np.asarray(colormaps["tab20"](segments * 7 % 20))[..., :3]
    blank = np.where(domain[..., None], 1.0, to_rgb(_OUTSIDE))

    def over(base: Field, where: Mask, colour: Field | str) -> Field:
        return np.where(where[..., None], to_rgb(colour) if isinstance(colour, str) else colour, base)

    cleared = restored & shown(restoral.doubtful)
    kinds, by_pattern = blank, restored & ~cleared
    for step, colour in (
        (restoral.restored, _MARGIN),
        (restoral.accepted, _COLD_WATER),
        (restoral.ribbons, _RIBBON),
        (restoral.open_sky, _OPEN_SKY),
    ):
        kinds = over(kinds, by_pattern & shown(step), colour)
    panels = {
        "SST before any mask": sst,
        "First mask (cloud in white)": over(sst, ~clear, "white"),
        "1. Search domain (white)": blank,
        "2. Gradient ridges": over(blank, ridges, _RIDGE),
        "3. Segments": over(blank, segments > 0, by_segment),
        "4. Segments beside a ridge": over(over(blank, shown(restoral.adjacent), by_segment), ridges, _RIDGE),
        "5. After the corner cases": over(over(blank, shown(restoral.accepted), by_segment), ridges, _RIDGE),
        "Cold water (blue), ribbons (orange),\nmargins (green), open sky (purple)": kinds,
        f"Bands refuted {np.count_nonzero(refuted):,} pixels (red),\nand cleared those in blue": over(
            over(blank, shown(refuted), _RIDGE), cleared, _COLD_WATER
        ),
        f"Result: {np.count_nonzero(restoral.restored):,} pixels restored": over(sst, ~(clear | restored), "white"),
    }
    ratio = float(np.clip(celsius.shape[0] / celsius.shape[1], 0.4, 2))
    figure = Figure((25, 9.4 * ratio + 1.2), 100, layout="constrained")
    figure.suptitle(
        f"SST Pattern Test  ·  {caption}  ·  land is beige, and pale grey has no data", parse_math=False, size=15
    )
    for axes, (title, image) in zip(np.ravel(figure.subplots(2, 5)), panels.items(), strict=True):
        axes.imshow(over(over(image, np.isnan(celsius), NO_DATA), land, LAND), interpolation="nearest", aspect="auto")
        axes.set(title=title, xticks=[], yticks=[])
    figure.savefig(path, format="png")
