"""What every export is written from: one variable on regular cells, north first."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Self

import numpy as np

from processors.arrays import Field
from storage.errors import FormatError
from storage.writers.export.formats import Units

_NAMES = {"K": "K", "C": "degC", "F": "degF"}
_ZERO_CELSIUS_K = 273.15


@dataclass(frozen=True)
class Cells:
    """A regular grid, by its outer edges. Its longitudes run on past 180."""

    west: float
    north: float
    lon_step: float
    lat_step: float
    rows: int
    columns: int

    @property
    def lat(self) -> Field:
        return self.north - (np.arange(self.rows) + 0.5) * self.lat_step

    @property
    def lon(self) -> Field:
        return self.west + (np.arange(self.columns) + 0.5) * self.lon_step


@dataclass(frozen=True)
class Measure:
    """What the values of a variable are."""

    name: str
    long_name: str
    units: str
    is_temperature: bool = False
    """It is a temperature itself, in kelvin unless converted, and not a difference of two."""
    can_average: bool = True
    """False for flags and directions."""


@dataclass(frozen=True)
class Raster:
    """One variable at one time or more."""

    measure: Measure
    cells: Cells
    times: Sequence[datetime | None]
    read: Callable[[int], Field]
    """Gives a new float32 image of one time, with NaN where there is no value."""
    attributes: dict[str, str]
    """How it was made."""

    def in_units(self, units: Units) -> Self:
        """The same temperatures, or differences of temperature, in other units."""
        measure, (first, _, rest) = self.measure, self.measure.units.partition(" ")
        if first.lower() not in ("k", "kelvin"):
            raise FormatError(f"{measure.name} has units {measure.units!r}, so it cannot be given in {units}")
        scale = 1.8 if units == "F" else 1
        offset = {"K": 0, "C": -_ZERO_CELSIUS_K, "F": 32 - 1.8 * _ZERO_CELSIUS_K}[units] * measure.is_temperature

        def read(step: int) -> Field:
            values = self.read(step)
            values *= scale
            values += offset
            return values

        return replace(self, measure=replace(measure, units=f"{_NAMES[units]} {rest}".strip()), read=read)
