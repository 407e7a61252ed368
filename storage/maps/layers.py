"""The one table of map layers. Pictures, web tiles, downloads, and the page's menu and legend all follow from it."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, Self

import numpy as np
from numpy.typing import NDArray

from processors.arrays import Field
from processors.geometry.tiles import CONFIDENCE
from processors.quality import RESTORED_FRACTION
from storage.errors import SettingsError
from storage.readers.products.reader import AGE, ANOMALY, ERROR, FRONTS, GRADIENT, MEASURED, VALUE

Subject = Literal["sst", "filled", "chlorophyll"]
Picture = NDArray[np.uint8]

_ZERO_CELSIUS_K = 273.15
_LEVELS = 128
# No ramp starts dark, because fronts and marks are drawn over it in black.
_THERMAL = ("#7d62e8", "#3b8ff5", "#19cfd6", "#5fe879", "#e6e637", "#fb9528", "#e0322a")
_STRENGTH = ("#44569e", "#9a4fb0", "#e5608a", "#fb9a55", "#fcf3a0")
_GREENS = ("#5a5fe0", "#2e9bd6", "#2cc2a0", "#86d94f", "#f4ee4a")
_FRESHNESS = ("#fdf3a6", "#8fd8a8", "#3fa5c8", "#6a62cf")
_REDS = ("#fdf0d5", "#f9b877", "#ee7656", "#c93c62", "#a03cb0")
_BLUE_TO_RED = ("#2552a8", "#5a9bd4", "#b9dcec", "#f8f6f0", "#f9c7a4", "#e5764f", "#b01f2e")
_COMPASS = ("#a8780d", "#d64c4c", "#de26b0", "#a75af4", "#4f83d9", "#1a929a", "#1f9c50", "#7b8d0e", "#a8780d")


@dataclass(frozen=True)
class Layer:
    """One way of showing a product."""

    title: str
    subject: Subject | None
    """Which products the page shows it for. With None it is only for pictures."""
    shows: str
    """The name of a variable, as `ProductReader.read` takes it."""
    units: str = ""
    stops: tuple[str, ...] = ()
    """Its colours from low to high. A layer with none is drawn over another."""
    limits: tuple[float, float] = (0, 1)
    """Of its colours, unless a request or a picture gives others."""
    logarithmic: bool = False
    measured_only: bool = False
    """It leaves out whatever is estimated or inferred."""
    note: str = ""
    """What the page's legend says of it."""

    @property
    def variable(self) -> str:
        """What to read for it."""
        return MEASURED if self.measured_only and self.shows == VALUE else _VARIABLES.get(self.shows, self.shows)

    def in_units(self, stored: Field) -> Field:
        """Its variable's values in its own units."""
        if self.shows == VALUE and self.units.startswith("°"):
            return degrees(stored, self.units[1])
        return stored * 1.8 if self.units.startswith("°F") else stored

    def in_degrees(self, units: str) -> Self:
        """The same layer in C or F. One that is not in Celsius stays as it is."""
        if units == "C" or not self.units.startswith("°C"):
            return self
        low, high = (1.8 * limit + 32 * (self.shows == VALUE) for limit in self.limits)
        return replace(self, units=self.units.replace("C", "F"), limits=(low, high))

    def between(self, low: float, high: float) -> Self:
        """The same layer with the limits that a user chose."""
        if self.logarithmic and low <= 0:
            raise SettingsError("chart.range", f"must be above 0, because {self.title.lower()} has a logarithmic scale")
        return replace(self, limits=(low, high))

    def fitted_to(self, values: Field) -> Self:
        """The same layer, with limits at whole numbers around nearly all of some values."""
        finite = values[np.isfinite(values)]
        if self.logarithmic or not finite.size:
            return self
        low, high = np.quantile(finite[:: finite.size // 200_000 + 1], [0.005, 0.995])
        return replace(self, limits=(math.floor(low), math.floor(high) + 1))

    def coloured(self, values: Field, low: float, high: float) -> Picture:
        """The colour of each value. NaN is transparent."""
        if self.logarithmic:
            values, low, high = np.log(values.clip(low, high)), math.log(low), math.log(high)
        levels = ((values - low) * (_LEVELS / (high - low))).clip(0, _LEVELS - 1)
        return np.asarray(self._palette.take(np.fmin(levels, _LEVELS).astype(np.uint8), axis=0))

    @cached_property
    def _palette(self) -> Picture:
        stops = np.array([rgba(stop) for stop in self.stops])
        places = (np.arange(_LEVELS) + 0.5) / _LEVELS * (len(stops) - 1)
        colours = np.stack([np.interp(places, np.arange(len(stops)), channel) for channel in stops.T], axis=1)
        return np.vstack([colours.round(), np.zeros(4)]).astype(np.uint8)


_VARIABLES = {"restored": RESTORED_FRACTION}

# fmt: off
LAYERS = {
    "sst": Layer("Temperature", "sst", VALUE, "°C", _THERMAL, (-2, 32)),
    "gradient": Layer("Temperature gradient", "sst", GRADIENT, "°C/km", _STRENGTH, (0, 0.3)),
    "measured": Layer("Measured temperature only", "sst", VALUE, "°C", _THERMAL, (-2, 32), measured_only=True),
    "error": Layer("Error of the estimate", "sst", ERROR, "°C", _REDS, (0, 2),
                   note="One standard error. Only the latest view has one."),
    "age": Layer("Age of the look", "sst", AGE, "h", _FRESHNESS, (0, 72), note="Hours before the newest look."),
    "filled": Layer("Filled under cloud", "filled", VALUE, "°C", _THERMAL, (-2, 32)),
    "chlorophyll": Layer("Chlorophyll", "chlorophyll", VALUE, "mg/m³", _GREENS, (0.01, 30), logarithmic=True),
    "chlorophyll-gradient": Layer("Chlorophyll gradient", "chlorophyll", GRADIENT, "1/km", _STRENGTH, (0, 0.3)),
    "restored": Layer("Restored", "sst", "restored"),
    "fronts": Layer("Fronts", "sst", FRONTS),
    "measured-fronts": Layer("Fronts", "sst", FRONTS, measured_only=True),
    "filled-fronts": Layer("Fronts", "filled", FRONTS),
    "chlorophyll-fronts": Layer("Fronts", "chlorophyll", FRONTS),
    "anomaly": Layer("Temperature anomaly", "sst", ANOMALY, "°C", _BLUE_TO_RED, (-4, 4)),
    "chance": Layer("Lasting fronts", "sst", "front_chance", "%", _STRENGTH, (0, 100),
                    note="A forecast for the next day, from where strong fronts have been."),
    "direction": Layer("Direction toward higher values", None, "grad_dir", "° from north", _COMPASS, (0, 360)),
    "confidence": Layer("Confidence that the sky is clear", None, CONFIDENCE, "", _FRESHNESS),
    "frequency": Layer("Share of observations", None, "front_frequency", "%", _REDS, (0, 100)),
}
# fmt: on
WEB_LAYERS = {name: layer for name, layer in LAYERS.items() if layer.subject}
GRADIENT_LAYERS = {"sst": LAYERS["gradient"], "chlorophyll": LAYERS["chlorophyll-gradient"]}


def degrees(kelvin: Field, units: str) -> Field:
    """Temperatures in C or F."""
    return (kelvin - _ZERO_CELSIUS_K) * 1.8 + 32 if units == "F" else kelvin - _ZERO_CELSIUS_K


def rgba(colour: str) -> tuple[int, ...]:
    """The channels of #rrggbb or #rrggbbaa."""
    return tuple(bytes.fromhex(f"{colour}ff"[1:9]))


def blend(picture: Picture, where: NDArray[np.bool_], colour: str) -> None:
    """Lay a colour over some pixels of a picture. One that is not opaque leaves transparent pixels as they are."""
    *rgb, alpha = rgba(colour)
    pixels, chosen = picture.view(np.uint32).ravel(), np.flatnonzero(where)
    beneath = pixels[chosen].view(np.uint8).reshape(-1, 4)
    beneath[:, :3] = np.float32(1 - alpha / 255) * beneath[:, :3] + np.float32(alpha / 255) * np.array(rgb, np.float32)
    beneath[:, 3] |= 255 * (alpha == 255)
    pixels[chosen] = beneath.view(np.uint32).ravel()
