"""The fronts file, written block by block."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
from numpy.typing import NDArray

from processors.arrays import Field, as_field, keep_where
from processors.boasnra.detect import Fronts
from processors.estimates import FILL_ERROR
from processors.geometry.axes import Axes
from processors.scene import Origin, Quantity
from storage.netcdf.chunk_writing import Place, writing_images
from storage.netcdf.container import open_netcdf
from storage.netcdf.definitions import create, define, define_positions, define_time
from storage.netcdf.variables import FRONT_VARIABLES, Spec
from storage.writers.discovery import discovery_attributes
from storage.writers.filled import UNDER_CLOUD_REFERENCES
from storage.writers.grid_file import FileColumns, define_grid
from storage.writers.held import HeldProduct
from storage.writers.precision import WORTHWHILE_PIXELS, gradient_step, position_step, rounded, rounded_direction
from storage.writers.provenance import Provenance

REFERENCES = "Belkin and O'Reilly (2009), Journal of Marine Systems 78, 319-326"
_SUBJECTS = {"sst": "Sea surface temperature", "chlorophyll": "Chlorophyll"}


class FrontsWriter:
    """Writes a fronts file.

    The images of a night, a composite or a series have a leading time axis, so that files stack. Others are 2-D.
    """

    def __init__(
        self,
        output: Path | HeldProduct,
        quantity: Quantity,
        origins: Sequence[Origin],
        extras: Mapping[str, Spec],
        *,
        of_a_night: bool = False,
    ) -> None:
        self._output, self._quantity, self._origins, self._extras = output, quantity, origins, extras
        self._has_time_axis = of_a_night or len(origins) > 1 or origins[0].level == "L3S"
        self._variables, self._is_rounded = {**FRONT_VARIABLES[quantity], **extras}, False

    @contextmanager
    def blocks(
        self, lat: Field, lon: Field, *, of_an_area: bool = False
    ) -> Iterator[Callable[[int, Place, Fronts, Mapping[str, Field]], None]]:
        """Create the file, and yield a function that writes a step's fronts and extra images at one place.

        The file of an area has just the area's columns, across the date line too, as its L3 file does.
        """
        self._is_rounded = lat.ndim == 2 and lat.size > WORTHWHILE_PIXELS
        if isinstance(self._output, HeldProduct):
            self._output.define(self._variables, (len(self._origins), len(lat), lon.shape[-1]))
            yield partial(self._write, self._output.write)
            return
        columns = FileColumns.of(Axes(lat, lon), of_an_area=of_an_area)
        with create(self._output) as dataset:
            self._define(dataset, columns.axes)
            dataset.setncatts(columns.extent_attributes())
        with writing_images(self._output) as images:
            step = position_step(lat, lon) if self._is_rounded else 0
            for name, positions in (("lat", lat), ("lon", lon)) if lat.ndim == 2 else ():
                images.write(name, np.s_[:, :], partial(_rounded_part, positions, step))
            yield partial(self._write, partial(columns.write, images))

    def describe(self, provenance: Provenance, figures: Mapping[str, float | str]) -> None:
        """Add the global attributes, once every block is written."""
        attributes = discovery_attributes(
            title=f"{_SUBJECTS[self._quantity]} fronts",
            summary="Gradients by the Belkin-O'Reilly algorithm with stripe noise reduction (BOASNRA).",
            references=f"{REFERENCES}; {UNDER_CLOUD_REFERENCES}"
            if FILL_ERROR in self._extras or "singularity_exponent" in self._extras
            else REFERENCES,
            level=self._origins[0].level,
            origins=self._origins,
            provenance=provenance,
        )
        if self._quantity == "chlorophyll":
            attributes["keywords"] = "Oceans > Ocean Chemistry > Chlorophyll"
        numbers = {name: np.int32(value) if isinstance(value, int) else value for name, value in figures.items()}
        if isinstance(self._output, HeldProduct):
            self._output.attributes = attributes | numbers
            return
        with open_netcdf(self._output, "a") as dataset:
            dataset.setncatts(attributes | numbers)

    def _define(self, dataset: netCDF4.Dataset, axes: Axes) -> None:
        times = [origin.start for origin in self._origins]
        dataset.cdm_data_type = "swath" if axes.lat.ndim == 2 else "grid"
        if axes.lat.ndim == 1 and self._has_time_axis:
            define_grid(dataset, times, axes, self._variables)
            return
        stacked = len(times) > 1
        define_time(dataset, times, scalar=not stacked)
        if not stacked:
            dataset.coordinates = "time"  # where xarray looks too; CDO warns if an image names it
        if axes.lat.ndim == 1:
            define_grid(dataset, (), axes, self._variables)
        else:
            dimensions = ("time",) * stacked + define_positions(dataset, axes.lat, axes.lon)
            for name, spec in self._variables.items():
                define(dataset, name, spec, dimensions).coordinates = "lat lon"

    def _write(
        self, write: Callable[..., None], step: int, place: Place, fronts: Fronts, extras: Mapping[str, Field]
    ) -> None:
        gradient = fronts.gradient
        precision = gradient_step(gradient) if self._is_rounded else 0
        fields: tuple[Callable[[Place], Field], ...] = (
            fronts.filtered.__getitem__,
            lambda part: rounded(gradient.magnitude[part], precision),
            lambda part: rounded_direction(gradient[part], precision),
            lambda part: rounded(gradient[part].east, precision),
            lambda part: rounded(gradient[part].north, precision),
            lambda part: keep_where(np.isfinite(gradient.magnitude[part]), as_field(fronts.ridges[part])),
        )
        for (name, spec), field in zip(FRONT_VARIABLES[self._quantity].items(), fields, strict=True):
            write(name, place, partial(_packed, spec, field), step=step)
        for name, image in extras.items():
            write(name, place, partial(_packed, self._extras[name], image.__getitem__), step=step)


def _packed(spec: Spec, field: Callable[[Place], Field], part: Place) -> NDArray[Any]:
    return spec.pack(field(part))


def _rounded_part(image: Field, step: float, part: Place) -> Field:
    return rounded(image[part], step)
