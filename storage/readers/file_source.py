"""Open a netCDF file of any supported kind as a source."""

import hashlib
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
from numpy.typing import NDArray

from processors.arrays import Field, Mask
from processors.kernels.packed_image import Layer
from processors.kernels.strips import in_strips
from processors.scene import Grid, Origin, Scene, Swath
from storage.errors import CutOffError, FormatError, InputError, UnavailableError
from storage.netcdf.container import open_netcdf, plain_netcdf
from storage.netcdf.decoding import Variable, all_variables, text_attribute, unpack_lazily
from storage.netcdf.steps import copy_step
from storage.readers.cutouts import Cutout, declared_cutout
from storage.readers.geolocation import grid_axes, swath_positions
from storage.readers.images import Images
from storage.readers.layout import Placement, layout_of, time_variable
from storage.readers.options import ReadOptions
from storage.readers.producers.table import aliases, known_names
from storage.readers.quantities import find_field, to_kelvin
from storage.readers.screening import read_screening
from storage.readers.source import Source
from storage.readers.sst_kind import sst_kind
from storage.readers.times import decode_times, seconds_per_unit

_MAX_STEPS = 20_000


@contextmanager
def open_source(path: Path, options: ReadOptions, *, name: str | None = None) -> Iterator["FileSource"]:
    """Open a local file. Whatever is wrong with it becomes an `InputError` under `name`, or its path."""
    name = name or str(path)
    try:
        with ExitStack() as stack:
            with _reporting_damage():
                path.stat()
            plain = stack.enter_context(plain_netcdf(path, options.max_file_bytes))
            with _reporting_damage():
                source = FileSource(plain, name, stack.enter_context(open_netcdf(plain)), options)
            yield source
    except CutOffError as error:
        raise UnavailableError(name, str(error)) from error
    except FormatError as error:
        raise InputError(name, str(error)) from error
    except (FileNotFoundError, PermissionError) as error:
        if error.filename != str(path):
            raise
        raise UnavailableError(name, str(error.strerror).lower()) from error


@contextmanager
def _reporting_damage() -> Iterator[None]:
    try:
        yield
    except (FileNotFoundError, PermissionError):
        raise
    except (OSError, RuntimeError, AttributeError, UnicodeError) as error:
        raise FormatError(f"the file is damaged ({getattr(error, 'strerror', None) or error})") from error


class FileSource(Source):
    """An open netCDF file, read by the conventions in the table of producers."""

    path: Path
    """The file on this host's disk, decompressed."""

    def __init__(self, path: Path, name: str, dataset: netCDF4.Dataset, options: ReadOptions) -> None:
        self.path, self.name, self._dataset, self.options = path, name, dataset, options
        self.notes = {}
        variables = {variable.name.lower(): variable for variable in all_variables(dataset)}
        field, self.quantity = find_field(variables, options.variable)
        self.variable, self._layout = field.name.lower(), layout_of(field, variables)
        self.is_swath, self.shape, self.steps = self._layout.is_swath, self._layout.shape, self._layout.steps
        self._check_declared_sizes()
        images = {name: variable for name, variable in variables.items() if self._layout.fits(variable)}
        self._images = {ours: images[theirs] for theirs, ours in aliases().items() if theirs in images} | images
        time = time_variable(field, variables)
        self._times = decode_times(time) if time is not None and time.size == self.steps else []

    def scene(
        self,
        cutout: Cutout | None = None,
        *,
        layers: Iterable[str] = (),
        remask: bool = False,
        with_reference: bool = True,
    ) -> Scene:
        cutout, is_sst = cutout or self.extent, self.quantity == "sst"
        self._check_pixels(len(cutout.rows) * len(cutout.columns))
        (lat, lon), values = self.positions(cutout), self.values(cutout)
        if self.is_swath:
            values[np.isnan(lat)] = np.nan
        screening = read_screening(
            Images(self._images, partial(self._stored, cutout=cutout), values.shape), self.quantity, self.options
        )
        assert screening.land_or_ice is not None and screening.invalid is not None
        values[screening.invalid] = np.nan
        clear, restored, own_mask = screening.clear, None, screening.own_mask
        # What Seafront added to a file stands above any producer's mask.
        if not remask and is_sst and self.has("clear_sky") and self.has("spt_restored"):
            clear, restored = self._is_set("clear_sky", cutout), self._is_set("spt_restored", cutout)
            own_mask = self.attribute("seafront_first_mask") == "seafront"
        filled = self._is_set("filled", cutout) if self.has("filled") else None
        if filled is not None:
            clear = ~filled if clear is None else clear & ~filled
        return (Swath if self.is_swath else Grid)(
            origin=self.origin(cutout.step),
            quantity=self.quantity,
            values=values,
            lat=lat,
            lon=lon,
            clear=clear,
            own_mask=own_mask,
            land_or_ice=screening.land_or_ice,
            reference=self._reference(values, cutout) if is_sst and (with_reference or clear is None) else None,
            restored=restored,
            filled=filled,
            layers={name: self.layer(name, cutout) for name in layers if self.has(name)},
        )

    def values(self, cutout: Cutout) -> Field:
        return self._kelvin(self.variable, cutout) if self.quantity == "sst" else self.read(self.variable, cutout)

    def has(self, name: str) -> bool:
        return name in self._images

    def read(self, name: str, cutout: Cutout) -> Field:
        layer = self.layer(name, cutout)
        return layer if isinstance(layer, np.ndarray) else in_strips(np.asarray, layer)

    def attribute(self, *names: str) -> str:
        return text_attribute(self._dataset, *names)

    @cached_property
    def version(self) -> str:
        """A digest of its contents."""
        with self.path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()[:16]

    def copy_step(self, step: int, path: Path) -> str:
        """Write one step as a file of its own, and return a digest of its values."""
        assert self._layout.step_dimension is not None
        origin = self.origin(step)
        times = {f"time_coverage_{edge}": f"{getattr(origin, edge):%Y-%m-%dT%H:%M:%SZ}" for edge in ("start", "end")}
        return copy_step(self._dataset, self._layout.step_dimension, step, path, times)

    def dimension_ranges(self, cutout: Cutout) -> dict[str, range]:
        """A cutout's range along each dimension that runs down the rows or across the columns, by its name."""
        return self._layout.dimension_ranges(cutout)

    def origin(self, step: int = 0) -> Origin:
        kind = sst_kind(self._images[self.variable], f"{self.attribute('id')} {Path(self.name).name}")
        # NASA's ocean-colour files hold skin SST, and do not say so.
        return replace(super().origin(step), sst_kind="skin" if kind == "unknown" and self.has("qual_sst") else kind)

    def placement(self) -> Placement:
        """Where and how to store another image in a copy of the file, so that it lies beside the quantity."""
        return self._layout.placement_beside(self._images[self.variable])

    @cached_property
    def _positions(self) -> tuple[Field, Field]:
        with _reporting_damage():
            return swath_positions(self._layout) if self.is_swath else grid_axes(self._layout)

    def _extent_on_globe(self) -> Cutout:
        return declared_cutout(self._dataset, self.shape) or super()._extent_on_globe()

    def _stored(self, variable: Variable, cutout: Cutout) -> NDArray[Any]:
        with _reporting_damage():
            return self._layout.read(variable, cutout)

    def layer(self, name: str, cutout: Cutout) -> Layer:
        variable = self._images[name]
        factor = seconds_per_unit(variable) if name == "sst_dtime" else 1
        return unpack_lazily(variable, self._stored(variable, cutout), factor)

    def _kelvin(self, name: str, cutout: Cutout) -> Field:
        return to_kelvin(self._images[name], self.read(name, cutout))

    def _is_set(self, name: str, cutout: Cutout) -> Mask:
        return np.asarray(self._stored(self._images[name], cutout) == 1)

    def _reference(self, sst: Field, cutout: Cutout) -> Field | None:
        reference: Field | None = None
        if anomaly := next(filter(self.has, known_names(lambda producer: producer.anomaly)), None):
            reference = in_strips(np.subtract, sst, self.layer(anomaly, cutout))
        elif analysis := next(filter(self.has, known_names(lambda producer: producer.reference)), None):
            reference = self._kelvin(analysis, cutout)
        return reference if reference is not None and np.isfinite(reference).any() else None

    def _check_declared_sizes(self) -> None:
        rows, columns = self.shape
        # A grid is read block by block, so it may be as large as the 0.01 degree globe.
        self._check_pixels(rows * columns, allowance=1 if self.is_swath else 8)
        if self.steps > (1 if self.is_swath else _MAX_STEPS):
            raise FormatError(f"holds {self.steps:,} times, which is too many for one file of its kind")

    def _check_pixels(self, pixels: int, allowance: int = 1) -> None:
        if pixels > (limit := allowance * self.options.max_pixels):
            raise FormatError(f"declares {pixels:,} pixels, more than the limit of {limit:,}")
