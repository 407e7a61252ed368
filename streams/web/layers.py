"""The one table of map layers. The tiles, the page's menu and its legend all follow from it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np

from processors.arrays import Field
from storage.maps.web_tiles import Picture

Subject = Literal["sst", "filled", "chlorophyll"]
Shown = Literal["value", "gradient", "restored", "age", "fronts"]
Stops = tuple[str, ...]

# No ramp starts dark, because the page shows water with no data as nearly black.
_THERMAL = ("#7d62e8", "#3b8ff5", "#19cfd6", "#5fe879", "#e6e637", "#fb9528", "#e0322a")
_STRENGTH = ("#44569e", "#9a4fb0", "#e5608a", "#fb9a55", "#fcf3a0")
_GREENS = ("#5a5fe0", "#2e9bd6", "#2cc2a0", "#86d94f", "#f4ee4a")
_FRESHNESS = ("#fdf3a6", "#8fd8a8", "#3fa5c8", "#6a62cf")
_LEVELS = 128


@dataclass(frozen=True)
class Layer:
    """One way of showing a frame."""

    title: str
    subject: Subject
    """Which products its frames are made of."""
    shows: Shown
    units: str = ""
    stops: Stops = ()
    """Its colours from low to high. A layer with none is drawn over another."""
    limits: tuple[float, float] = (0, 1)
    """Of its colours, unless a request gives others."""
    logarithmic: bool = False

    def description(self) -> dict[str, Any]:
        """What the page needs to know."""
        return {name: getattr(self, name) for name in self.__dataclass_fields__}

    def coloured(self, values: Field, low: float, high: float) -> Picture:
        """The colour of each value. NaN is transparent."""
        if self.logarithmic:
            values, low, high = np.log(values.clip(low, high)), np.log(low), np.log(high)
        levels = ((values - low) * (_LEVELS / (high - low))).clip(0, _LEVELS - 1)
        return np.asarray(self._palette.take(np.nan_to_num(levels, nan=_LEVELS).astype(int), axis=0))

    @cached_property
    def _palette(self) -> Picture:
        stops = np.array([list(bytes.fromhex(stop[1:] + "ff")) for stop in self.stops])
        places = (np.arange(_LEVELS) + 0.5) / _LEVELS * (len(stops) - 1)
        colours = np.stack([np.interp(places, np.arange(len(stops)), channel) for channel in stops.T], axis=1)
        return np.vstack([colours.round(), np.zeros(4)]).astype(np.uint8)


# fmt: off
LAYERS = {
    "sst": Layer("Temperature", "sst", "value", "°C", _THERMAL, (-2, 32)),
    "gradient": Layer("Temperature gradient", "sst", "gradient", "°C/km", _STRENGTH, (0, 0.3)),
    "age": Layer("Age of the look", "sst", "age", "h", _FRESHNESS, (0, 72)),
    "filled": Layer("Filled under cloud", "filled", "value", "°C", _THERMAL, (-2, 32)),
    "chlorophyll": Layer("Chlorophyll", "chlorophyll", "value", "mg/m³", _GREENS, (0.01, 30), logarithmic=True),
    "chlorophyll-gradient": Layer("Chlorophyll gradient", "chlorophyll", "gradient", "1/km", _STRENGTH, (0, 0.3)),
    "restored": Layer("Restored", "sst", "restored"),
    "fronts": Layer("Fronts", "sst", "fronts"),
    "filled-fronts": Layer("Fronts", "filled", "fronts"),
    "chlorophyll-fronts": Layer("Fronts", "chlorophyll", "fronts"),
}
# fmt: on
