"""The front climatology file."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from processors.arrays import Field
from processors.geometry.axes import Axes
from processors.geometry.bins import Bins
from processors.scene import Origin, Quantity
from storage.netcdf.definitions import create
from storage.netcdf.variables import CLIMATOLOGY_VARIABLES, FRONT_VARIABLES
from storage.writers.discovery import discovery_attributes, extent_attributes
from storage.writers.fronts import REFERENCES
from storage.writers.grid_file import define_grid
from storage.writers.provenance import Provenance


def write_climatology(
    path: Path,
    bins: Bins,
    layers: Mapping[str, Field],
    quantity: Quantity,
    origins: Sequence[Origin],
    provenance: Provenance,
) -> None:
    """Write the mean gradient, front frequency and count of maps on a grid of bins."""
    mean = replace(FRONT_VARIABLES[quantity]["grad_mag"], long_name="mean gradient magnitude")
    variables = {"grad_mag": mean} | {name: spec for name, spec in CLIMATOLOGY_VARIABLES.items() if name in layers}
    with create(path) as dataset:
        define_grid(dataset, (), Axes(bins.lat, bins.lon), variables)
        for name, spec in variables.items():
            dataset[name][:] = spec.pack(layers[name])
        described = discovery_attributes(
            title=f"Climatology of {quantity} fronts",
            summary="Mean gradient magnitude and front frequency, from the average of front maps.",
            references=REFERENCES,
            level="L3",
            origins=origins,
            provenance=provenance,
        )
        dataset.setncatts(described | extent_attributes(bins.lat, bins.lon) | {"cdm_data_type": "grid"})
