"""The one look of the chart, which the page, the pictures and the exported tiles share.

Widths are in screen pixels. A zoom is a web map's: the globe is 256 pixels wide at 0, and each step doubles that.
"""

import math
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from processors.arrays import Mask

LARGE_ERROR_K = 1.0
"""Sea with a larger standard error is marked as doubtful."""
INK, LAND, COAST, NO_DATA = "#0c0e12", "#e9e2d0", "#4a4636", "#b9bfc7"
LEGEND_SEA = "#7fb8d8"
"""The ground on which a legend shows what is white."""


@dataclass(frozen=True)
class Stroke:
    """How one kind of line is drawn."""

    label: str
    colour: str
    width_px: float
    dash_px: tuple[float, ...] = ()
    """The lengths of a dash and of a gap. A solid line has none."""
    edge: str = ""
    """The colour of a rim, one pixel wide, that sets the line off from any water."""


@dataclass(frozen=True)
class FrontClass:
    """The fronts whose step in temperature, or ratio of chlorophyll, reaches a least value."""

    least_step_k: float
    least_ratio: float
    width_px: float
    least_zoom: int

    def label(self, quantity: str, units: str) -> str:
        """What a legend calls it."""
        if self.least_step_k <= 0:
            return "front" if self.least_step_k else "weaker front"
        if quantity != "sst":
            return f"front, ratio over {self.least_ratio:g}"
        return f"front, step over {self.least_step_k * (1.8 if units == 'F' else 1):g} °{units}"


@dataclass(frozen=True)
class Mark:
    """A pattern that is laid over the sea. A tint would pass for another temperature."""

    label: str
    colour: str
    pattern: tuple[str, ...]
    """A square of pixels, with # where there is ink. Its side divides a tile's, so it runs on from tile to tile."""

    def over(self, shape: tuple[int, ...], scale: int = 1) -> Mask:
        """Where it puts ink on a picture, with each of its pixels `scale` times as wide."""
        ink = np.array([[pixel == "#" for pixel in row] for row in self.pattern]).repeat(scale, 0).repeat(scale, 1)
        return np.tile(ink, [-(-size // len(ink)) for size in shape])[: shape[0], : shape[1]]


_RIM = "#ffffff90"
STROKES = {
    "seen": Stroke("front, seen", INK, 2, edge=_RIM),
    "inferred": Stroke("front, inferred", INK, 2, (6, 5), _RIM),
    "unconfirmed": Stroke("front in unconfirmed water", INK, 2, (2, 3), _RIM),
    "named": Stroke("named front", "#ffffff", 3, edge=INK),
    "isotherm": Stroke("isotherm", "#0c0e1280", 0.7),
    "inferred_isotherm": Stroke("isotherm, inferred", "#0c0e1280", 0.7, (3, 3)),
    "depth": Stroke("depth", "#ffffffd8", 1),
    "graticule": Stroke("graticule", "#5a606866", 0.6),
}

FRONT_CLASSES = (
    FrontClass(4, 3, 3.4, 0),
    FrontClass(2, 2, 2.4, 5),
    FrontClass(1, 1.5, 1.6, 7),
    FrontClass(0.5, 1.25, 1.1, 8),
    FrontClass(0, 0, 0.8, 9),
)
UNKNOWN_STEP = FrontClass(-1, -1, 1.4, 5)
"""The class of the fronts that earlier releases stored. They may be strong, so they are not hidden."""

_RISING = tuple(("." * (7 - row) + "#").ljust(8, ".") for row in range(8))
MARKS = {
    "inferred": Mark("inferred, not measured", "#00000050", _RISING),
    "doubtful": Mark(f"error over {LARGE_ERROR_K:g} °C", "#ffffffb0", _RISING[::-1]),
    "restored": Mark(
        "restored from cloud", INK, ("##......",) * 2 + ("." * 8,) * 2 + ("....##..",) * 2 + ("." * 8,) * 2
    ),
}


def chart_style() -> dict[str, Any]:
    """These tables as JSON, for the page."""
    return {
        "strokes": {name: asdict(stroke) for name, stroke in STROKES.items()},
        "front_classes": [asdict(each) for each in FRONT_CLASSES],
        "unknown_step": asdict(UNKNOWN_STEP),
        "marks": {name: asdict(mark) for name, mark in MARKS.items()},
        "large_error_k": LARGE_ERROR_K,
        "land": LAND,
        "coast": COAST,
        "no_data": NO_DATA,
    }


def front_class(step: float, quantity: str = "sst") -> FrontClass:
    """The class of a front with a step in kelvin, or a ratio of chlorophyll.

    >>> front_class(2.5).least_zoom, front_class(0.2).least_zoom, front_class(float("nan")).least_zoom
    (5, 9, 5)
    """
    reached = (each for each in FRONT_CLASSES if step >= (each.least_step_k if quantity == "sst" else each.least_ratio))
    return next(reached, UNKNOWN_STEP if math.isnan(step) else FRONT_CLASSES[-1])


def pixel_degrees(zoom: float) -> float:
    """The degrees of longitude across a pixel."""
    return 360 / 256 / math.exp2(zoom)
