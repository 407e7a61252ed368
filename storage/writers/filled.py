"""The filled SST file."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from processors.estimates import AGE, FILL_ERROR, FILLED
from processors.geometry.axes import Axes
from processors.geometry.tiles import SST
from processors.scene import Origin
from storage.netcdf.chunk_writing import writing_images
from storage.netcdf.definitions import create
from storage.netcdf.variables import FILL_VARIABLES, FILLED_SST, LATEST_VARIABLES, Spec
from storage.writers.discovery import discovery_attributes
from storage.writers.grid_file import FileColumns, define_grid
from storage.writers.provenance import Provenance

if TYPE_CHECKING:  # slow to import, and only a fill needs it
    from processors.gapfill.fill import Filling

UNDER_CLOUD_REFERENCES = "Yang, Dong, Sun, Lguensat, Jian and Wang (2016), doi:10.1109/LGRS.2016.2618941"


@dataclass(frozen=True)
class FilledHeader:
    """Everything in a filled file but its images."""

    axes: Axes
    origins: Sequence[Origin]
    """One for each time step."""
    provenance: Provenance
    extra: Mapping[str, str]
    of_an_area: bool = False
    has_age: bool = False

    @property
    def variables(self) -> dict[str, Spec]:
        return {SST: FILLED_SST, **FILL_VARIABLES} | ({AGE: LATEST_VARIABLES[AGE]} if self.has_age else {})

    @property
    def columns(self) -> FileColumns:
        return FileColumns.of(self.axes, of_an_area=self.of_an_area)

    def attributes(self) -> dict[str, Any]:
        described = discovery_attributes(
            title="Sea surface temperature, filled under cloud",
            summary="Gaps are inferred from the region's history by an analog method. Observed cells are unchanged.",
            references=UNDER_CLOUD_REFERENCES,
            level="L4",
            origins=self.origins,
            provenance=self.provenance,
        )
        return described | self.columns.extent_attributes() | {"cdm_data_type": "grid", **self.extra}


@contextmanager
def filled_file(path: Path, header: FilledHeader) -> Iterator[Callable[[int, "Filling"], None]]:
    """Create a filled file, and yield a function that writes the filling of one time step."""
    columns = header.columns
    with create(path) as dataset:
        define_grid(dataset, [origin.start for origin in header.origins], columns.axes, header.variables)
        dataset.setncatts(header.attributes())
    with writing_images(path) as images:

        def write(step: int, filling: "Filling") -> None:
            for name, image in images_of(filling).items():
                columns.write(images, name, np.s_[:, :], header.variables[name].pack(image).__getitem__, step=step)

        yield write


def images_of(filling: "Filling") -> dict[str, NDArray[Any]]:
    """A filling's images, by the names of their variables."""
    age = {} if filling.age_hours is None else {AGE: filling.age_hours}
    return {SST: filling.sst, FILLED: filling.filled, FILL_ERROR: filling.error_k, **age}
