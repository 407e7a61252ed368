"""Cloud, as the kelvin that it takes off the retrieved SST."""

from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple, Self

import numpy as np

from processors.arrays import Field, as_field
from seafront.simulator.plane import Plane

CLOUD_K = 0.5
"""Cooling from which a pixel counts as cloud."""

# After this long, a bank's shape has nothing in common with what it was.
_FOG_RENEWAL_HOURS = 20.0


@dataclass(frozen=True, kw_only=True)
class Weather:
    """The share of the sky that each kind of cloud cools by `CLOUD_K` or more."""

    ragged: float = 0.25
    thin: float = 0.04
    fog: float = 0.0
    low: float = 0.0
    """Stratus that is nearly as warm as the sea."""


class Clouds(NamedTuple):
    """The kelvin that each kind of cloud takes off the SST."""

    ragged: Field
    thin: Field
    low: Field
    """Low cloud and fog together."""


@dataclass(frozen=True)
class FogBank:
    """Fog that lasts from pass to pass. It blows with the wind, and slowly changes its shape."""

    plane: Plane
    start: datetime
    shapes: tuple[Field, Field]
    wind_km_h: tuple[float, float]
    """Northward and eastward."""

    @classmethod
    def random(
        cls, plane: Plane, start: datetime, rng: np.random.Generator, *, speed_km_h: float | None = None
    ) -> Self:
        """Make a bank of random shape and wind. Unless it is given, the wind's speed is 10 to 35 km/h."""
        bearing, drawn_km_h = rng.uniform(0, 2 * np.pi), rng.uniform(10, 35)
        speed = drawn_km_h if speed_km_h is None else speed_km_h
        shapes = _bank_shape(plane, rng), _bank_shape(plane, rng)
        return cls(plane, start, shapes, (speed * np.cos(bearing), speed * np.sin(bearing)))

    def at(self, time: datetime) -> Field:
        """The bank's shape at a time: a field of unit variance, whose highest parts are fog."""
        hours = (time - self.start).total_seconds() / 3600
        phase = np.pi / 2 * hours / _FOG_RENEWAL_HOURS
        shape = np.cos(phase) * self.shapes[0] + np.sin(phase) * self.shapes[1]
        cells = [round(speed * hours / self.plane.cell_km) for speed in self.wind_km_h]
        return as_field(np.roll(shape, cells, axis=(0, 1)))


def cloud_cooling(plane: Plane, weather: Weather, rng: np.random.Generator, *, bank: Field | None = None) -> Clouds:
    """Make a random sky for the weather. Its fog has the shape of `bank` if that is given."""
    grain = np.exp(0.35 * plane.noise(rng, longest_km=10, shortest_km=1, slope=1.0))
    cumulus = plane.noise(rng, longest_km=250, shortest_km=1, slope=1.6)
    cirrus = plane.noise(rng, longest_km=120, shortest_km=2, slope=1.7, stretch=4)
    bank = _bank_shape(plane, rng) if bank is None else bank
    ragged = np.minimum(_covering(cumulus, weather.ragged, k_per_sigma=14) * grain, 45)
    thin = _covering(cirrus, weather.thin, k_per_sigma=1.5) * np.sqrt(grain)
    # Fog has a flat top and a clean edge, which is just how cold water looks.
    fog = 2.4 * np.tanh(_covering(bank, weather.fog, k_per_sigma=14) / 2.4) * grain**0.05
    if weather.low:
        deck = plane.noise(rng, longest_km=150, shortest_km=6, slope=2.2)
        fog += 1.1 * np.tanh(_covering(deck, weather.low, k_per_sigma=8) / 1.1) * grain**0.2
    return Clouds(as_field(ragged), as_field(thin), as_field(fog))


def _bank_shape(plane: Plane, rng: np.random.Generator) -> Field:
    return plane.noise(rng, longest_km=200, shortest_km=12, slope=2.4)


def _covering(field: Field, share: float, *, k_per_sigma: float) -> Field:
    if share <= 0:
        return np.zeros_like(field)
    return np.asarray(np.maximum(0, CLOUD_K + k_per_sigma * (field - np.quantile(field, 1 - share))))
