"""The fronts file, written block by block."""

from collections.abc import Mapping, Sequence

import netCDF4
import numpy as np

from processors.arrays import Field
from processors.boasnra.detect import Fronts
from processors.scene import Origin, Quantity
from storage.variables import FRONT_VARIABLES
from storage.writers.discovery import discovery_attributes, extent_attributes
from storage.writers.netcdf import define, define_positions, define_time
from storage.writers.provenance import Provenance

REFERENCES = "Belkin and O'Reilly (2009), Journal of Marine Systems 78, 319-326"
_SUBJECTS = {"sst": "Sea surface temperature", "chlorophyll": "Chlorophyll"}


class FrontsWriter:
    """With one time the variables are 2-D; with several they have a leading time axis."""

    def __init__(
        self, dataset: netCDF4.Dataset, quantity: Quantity, origins: Sequence[Origin], lat: Field, lon: Field
    ) -> None:
        self._dataset, self._quantity, self._origins = dataset, quantity, origins
        self._stacked = len(origins) > 1
        define_time(dataset, [origin.start for origin in origins], scalar=not self._stacked)
        dimensions = ("time",) * self._stacked + define_positions(dataset, lat, lon)
        for name, spec in FRONT_VARIABLES[quantity].items():
            define(dataset, name, spec, dimensions).coordinates = "time lat lon"
        dataset.setncatts(extent_attributes(lat, lon) | {"cdm_data_type": "swath" if lat.ndim == 2 else "grid"})

    def write(self, step: int, place: tuple[slice, slice], fronts: Fronts) -> None:
        gradient = fronts.gradient
        line = np.where(np.isfinite(gradient.magnitude), fronts.ridges, np.float32(np.nan))
        fields = (fronts.filtered, gradient.magnitude, gradient.direction, gradient.east, gradient.north, line)
        for (name, spec), values in zip(FRONT_VARIABLES[self._quantity].items(), fields, strict=True):
            self._dataset[name][(step,) * self._stacked + place] = spec.pack(values)

    def describe(self, provenance: Provenance, figures: Mapping[str, float | str]) -> None:
        attributes = discovery_attributes(
            title=f"{_SUBJECTS[self._quantity]} fronts",
            summary="Gradients by the Belkin-O'Reilly algorithm with stripe noise reduction (BOASNRA).",
            references=REFERENCES,
            level=self._origins[0].level,
            origins=self._origins,
            provenance=provenance,
        )
        if self._quantity == "chlorophyll":
            attributes["keywords"] = "Oceans > Ocean Chemistry > Chlorophyll"
        numbers = {name: np.int32(value) if isinstance(value, int) else value for name, value in figures.items()}
        self._dataset.setncatts(attributes | numbers)
