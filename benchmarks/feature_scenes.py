"""Simulated fronts and rings on the 0.02 degree grid, whose step and line are known."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime

import numpy as np
from scipy.special import erf

from processors.arrays import Field, as_field
from processors.features.front import Front
from processors.geometry.sphere import KM_PER_DEGREE, wrap_degrees
from processors.geometry.tiles import CELL_DEGREES
from processors.scene import Grid, Origin

NIGHT = datetime(2026, 4, 23, 6, tzinfo=UTC)
CELL_KM = CELL_DEGREES * KM_PER_DEGREE
# Each rises from -1 to 1, and as steeply at its middle as a straight ramp over the front's width.
SHAPES: dict[str, Callable[[Field], Field]] = {
    "tanh": np.tanh,
    "erf": lambda x: erf(x * np.sqrt(np.pi) / 2),
    "ramp": lambda x: np.clip(x, -1, 1),
}


@dataclass(frozen=True)
class KnownFront:
    """A front that meanders through a place, or with a `radius_km`, closes around it."""

    step_k: float = 2
    width_km: float = 5
    warm_side_deg: float = 90
    shape: str = "tanh"
    meander_km: float = 0
    radius_km: float | None = None
    lat: float = 36
    lon: float = -72

    def across_km(self, lat: Field, lon: Field) -> Field:
        """How far some positions lie on its warm side. A ring's is its core."""
        east = wrap_degrees(lon - self.lon) * KM_PER_DEGREE * np.cos(np.radians(lat))
        north, turn = (lat - self.lat) * KM_PER_DEGREE, np.radians(self.warm_side_deg)
        if self.radius_km:
            return np.asarray(self.radius_km - np.hypot(east, north))
        across, along = east * np.sin(turn) + north * np.cos(turn), east * np.cos(turn) - north * np.sin(turn)
        tilt = self.meander_km / 25 * np.cos(along / 25)
        return np.asarray((across - self.meander_km * np.sin(along / 25)) / np.hypot(1, tilt))

    def grid(self, noise_k: float = 0.05, seed: int = 0, cells: int = 100) -> Grid:
        """The sea around it. Each cell is the mean of 16 points in it, plus noise."""
        axis = (np.arange(cells) - cells / 2 + 0.37) * CELL_DEGREES
        lat, lon, within = self.lat - axis, self.lon + axis, (np.arange(4) - 1.5) / 4 * CELL_DEGREES
        points = (self.across_km(lat[:, None] + down, lon + right) for down in within for right in within)
        sst = 290 + self.step_k / 2 * np.mean([SHAPES[self.shape](2 * km / self.width_km) for km in points], axis=0)
        sst += np.random.default_rng(seed).normal(0, noise_k, sst.shape)
        return Grid(
            origin=Origin("NPP", "VIIRS", "L3U", NIGHT, NIGHT), quantity="sst", values=as_field(sst), lat=lat, lon=lon,
            clear=None, land_or_ice=np.zeros(sst.shape, bool),
        )  # fmt: skip

    def misplacement_cells(self, front: Front) -> Field:
        """How far each point of a line lies from it."""
        return np.abs(self.across_km(front.lat, front.lon)) / CELL_KM
