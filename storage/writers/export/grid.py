"""What every export is written from: one variable on regular cells, north first, with its error and age."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import partial
from typing import Self

import numpy as np

from processors.arrays import Field
from processors.features.front import Front
from processors.geometry.axes import Axes
from storage.errors import FormatError
from storage.maps.options import ChartOptions
from storage.readers.products.reader import AGE, ERROR, FILLED, MEASURED, VALUE, Kind, ProductReader, is_temperature
from storage.writers.export.formats import ExportOptions, Format, Units

_NAMES = {"K": "K", "C": "degC", "F": "degF"}
_ZERO_CELSIUS_K = 273.15
_QUANTITIES = {"sst": ("sea surface temperature", "K"), "chlorophyll": ("chlorophyll", "mg m-3")}
_COMPANIONS = {
    ERROR: ("standard error of the temperature", "K"),
    AGE: ("time since the cell was measured", "h"),
    FILLED: ("share of the cell that is inferred, with no measurement under it", "1"),
}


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

    @property
    def axes(self) -> Axes:
        return Axes(self.lat, self.lon)


@dataclass(frozen=True)
class Measure:
    """What the values of a variable are."""

    name: str
    long_name: str
    units: str
    kind: Kind | None = None
    is_temperature: bool = False
    """It is a temperature itself, in kelvin unless converted, and not a difference of two."""
    can_average: bool = True
    """False for flags and directions."""

    @classmethod
    def of(cls, product: ProductReader, name: str) -> Self:
        """Describe one of a product's variables."""
        stored, kind = product.stored_name(name) or name, product.kind(name)
        if name in (VALUE, MEASURED):
            return cls(stored, *_QUANTITIES[product.quantity], kind, is_temperature=product.quantity == "sst")
        attributes = product.attributes(stored)
        is_flags = any(key in attributes for key in ("flag_values", "flag_masks"))
        is_direction = stored == "grad_dir" or str(attributes.get("standard_name", name)).lower().endswith("direction")
        in_kelvin = is_temperature(stored, attributes)
        return cls(
            attributes.get("name", stored), str(attributes.get("long_name", stored)),
            "K" if in_kelvin else str(attributes.get("units", "")), kind, in_kelvin, not (is_flags or is_direction),
        )  # fmt: skip


@dataclass(frozen=True)
class Band:
    """One variable of an export."""

    measure: Measure
    read: Callable[[int], Field]
    """Gives a new float32 image of one time, with NaN where there is no value."""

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


@dataclass(frozen=True)
class ExportGrid:
    """One variable at one time or more."""

    band: Band
    cells: Cells
    times: Sequence[datetime | None]
    attributes: dict[str, str]
    """How it was made."""
    companions: Mapping[str, Band] = field(default_factory=dict)
    """Its `ERROR`, `AGE` and `FILLED`, if the product has them."""
    fronts: Callable[[], Sequence[Front]] = tuple
    """Gives the fronts of its last time, which may run beyond its cells. Only the formats that show them call it."""
    chart: ChartOptions = field(default_factory=ChartOptions)

    @property
    def description(self) -> str:
        """What its last time is, in a few words."""
        measure, time = self.band.measure, self.times[-1]
        doubt = {"estimate": "estimated ", "partly inferred": "partly inferred "}.get(measure.kind or "", "")
        return f"{doubt}{measure.long_name}".capitalize() + (f" of {time:%Y-%m-%d %H:%M} UTC" if time else "")

    def in_units(self, units: Units) -> Self:
        """The same grid, with its temperatures and their error in other units."""
        companions = {name: band.in_units(units) if name == ERROR else band for name, band in self.companions.items()}
        return replace(self, band=self.band.in_units(units), companions=companions)


def companion_bands(
    product: ProductReader, name: str, read: Callable[[str, int], Field], form: Format, options: ExportOptions
) -> dict[str, Band]:
    """The bands that say how far a variable can be trusted. `read` gives any variable on the export's cells."""
    wanted = [FILLED] if form.asset == "grib" and options.grib_max_kb else form.companions
    return {
        each: Band(Measure(product.stored_name(each) or each, *_COMPANIONS[each]), partial(read, each))
        for each in product.companions(name)
        if options.companions and each in wanted
    }
