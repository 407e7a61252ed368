"""Fixed colour scales, so that any two maps can be compared."""

import math
from dataclasses import dataclass

import cmocean
import numpy as np
from matplotlib import colormaps
from matplotlib.colors import Colormap, ListedColormap, LogNorm, Normalize, PowerNorm

from processors.arrays import Field


@dataclass(frozen=True)
class Scale:
    """The colours of a map, and the label and ticks of its colour bar."""

    label: str
    colours: Colormap
    norm: Normalize
    ticks: tuple[float, ...] | None = None
    tick_labels: tuple[str, ...] | None = None
    extend: str = "both"


def _gradient(label: str) -> Scale:
    """A quasi-logarithmic scale: it has a zero, and spends most of its colours on the weak gradients."""
    return Scale(label, colormaps["magma"], PowerNorm(0.6, 0, 0.6), (0, 0.02, 0.05, 0.1, 0.2, 0.4, 0.6), extend="max")


CELSIUS_LABEL = "SST (°C)"
FIELD = {
    # Many hues, because one scene spans a small part of the world ocean's range.
    "sst": Scale(CELSIUS_LABEL, colormaps["turbo"], Normalize(-2, 32)),
    "chlorophyll": Scale("chlorophyll (mg m⁻³)", cmocean.cm.haline, LogNorm(0.01, 30), (0.01, 0.1, 0.3, 1, 3, 10, 30)),
}
MAGNITUDE = {"sst": _gradient("SST gradient (K/km)"), "chlorophyll": _gradient("gradient of ln chlorophyll (1/km)")}
DIRECTION = Scale(
    "direction toward higher values", cmocean.cm.phase, Normalize(0, 360),
    (0, 90, 180, 270, 360), ("N", "E", "S", "W", "N"), extend="neither",
)  # fmt: skip
CONFIDENCE = Scale("confidence that the sky is clear", colormaps["viridis_r"], Normalize(0, 1), extend="neither")
ERROR = Scale("standard error (K)", cmocean.cm.matter, Normalize(0, 2), extend="max")
PALE = ListedColormap(colormaps["RdYlBu_r"](np.linspace(0.08, 0.88, 256)))
FREQUENCY = Scale("share of observations (%)", cmocean.cm.amp, Normalize(0, 100), extend="neither")


def fitted_sst_scale(celsius: Field) -> Scale:
    """A scale fitted to one scene's SST, for pictures where detail matters more than comparison."""
    finite = celsius[np.isfinite(celsius)]
    if not finite.size:
        return FIELD["sst"]
    low, high = np.quantile(finite[:: finite.size // 200_000 + 1], [0.005, 0.995])
    return Scale(CELSIUS_LABEL, cmocean.cm.thermal, Normalize(math.floor(low), math.floor(high) + 1))
