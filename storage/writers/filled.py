"""The filled SST file."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from processors.gapfill.fill import Filling
from processors.geometry.axes import Axes
from processors.geometry.tiles import SST
from processors.scene import Origin
from storage.netcdf.chunk_writing import filling
from storage.netcdf.definitions import create, define, define_positions, define_time
from storage.netcdf.variables import FILL_VARIABLES, FILLED_SST
from storage.writers.discovery import discovery_attributes, extent_attributes
from storage.writers.provenance import Provenance

UNDER_CLOUD_REFERENCES = "Yang, Dong, Sun, Lguensat, Jian and Wang (2016), doi:10.1109/LGRS.2016.2618941"
_VARIABLES = {SST: FILLED_SST, **FILL_VARIABLES}


@contextmanager
def filled_file(
    path: Path, axes: Axes, origins: Sequence[Origin], provenance: Provenance, attributes: Mapping[str, str]
) -> Iterator[Callable[[int, Filling], None]]:
    """Yields a function of a time step and its filling."""
    with create(path) as dataset:
        define_time(dataset, [origin.start for origin in origins])
        dimensions = ("time", *define_positions(dataset, axes.lat, axes.lon))
        for name, spec in _VARIABLES.items():
            define(dataset, name, spec, dimensions)
        described = discovery_attributes(
            title="Sea surface temperature, filled under cloud",
            summary="Gaps are inferred from the region's history by an analog method. Observed cells are unchanged.",
            references=UNDER_CLOUD_REFERENCES,
            level="L4",
            origins=origins,
            provenance=provenance,
        )
        dataset.setncatts(described | extent_attributes(axes.lat, axes.lon) | {"cdm_data_type": "grid", **attributes})
    with filling(path) as images:

        def write(step: int, result: Filling) -> None:
            for (name, spec), image in zip(
                _VARIABLES.items(), (result.sst, result.filled, result.error_k), strict=True
            ):
                images.write(name, np.s_[:, :], spec.pack(image).__getitem__, step=step)

        yield write
