"""Open a netCDF file of any supported kind as a source."""

import hashlib
import os
import shutil
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
from numpy.typing import NDArray

from processors.arrays import Field, Indices, Mask, as_field
from processors.estimates import ESTIMATE, FILLED
from processors.instruments import SENSORS, Sensor, sensor_named
from processors.kernels.packed_image import Layer
from processors.kernels.strips import in_strips
from processors.scene import Grid, Origin, Scene, Swath
from storage.errors import CutOffError, FormatError, InputError, UnavailableError
from storage.netcdf.container import open_netcdf, plain_netcdf, reporting_damage
from storage.netcdf.crashes import watched
from storage.netcdf.cutting import part_of, write_part
from storage.netcdf.decoding import Variable, all_variables, read_all_attributes, text_attribute, unpack, unpack_lazily
from storage.netcdf.steps import copy_step
from storage.readers.companions import first_field
from storage.readers.cutouts import Cutout
from storage.readers.geolocation import as_scanned, grid_axes, swath_positions
from storage.readers.handover import Arrays, Handover
from storage.readers.identity import looks_like_second_half
from storage.readers.images import Images
from storage.readers.layout import Layout, Placement, layout_of
from storage.readers.names import beside, key_of, keyed
from storage.readers.options import ReadOptions
from storage.readers.producers.table import known_names
from storage.readers.projection import is_geostationary, projected_positions, zenith_angles
from storage.readers.quantities import (
    adjusted_or_raw,
    find_field,
    layer_conversion,
    sst_kind,
    to_kelvin,
    to_mg_per_m3,
)
from storage.readers.screening import Masks
from storage.readers.sensors import sensor_in_file
from storage.readers.source import Source
from storage.readers.stored_images import StoredImages
from storage.readers.times import is_time, seconds_after
from storage.readers.timing import Period, check_pixel_times, coverage_of, may_be_implausible, read_periods
from storage.readers.wording import listed
from storage.volumes.volume import Volume

MASKED_VARIABLE = "seafront_variable"
"""The attribute of a masked L2 that names the SST that was masked."""

_TIME, _ZENITH = "sst_dtime", "satellite_zenith_angle"
_SAMPLE_SIDE = 200
_MAX_STEPS = 20_000


@contextmanager
def open_source(
    path: Path, options: ReadOptions, *, name: str | None = None, handover: Handover | None = None
) -> Iterator["FileSource"]:
    """Open a local file. Whatever is wrong with it becomes an `InputError` under `name`, or its path.

    What a `handover` holds of this file is not decoded again.
    """
    name = os.fsencode(name or path).decode(errors="backslashreplace")  # attributes must be UTF-8
    try:
        with ExitStack() as stack:
            with reporting_damage():
                path.stat()
            opened = stack.enter_context(watched(name))
            plain = stack.enter_context(plain_netcdf(path, options.max_file_bytes))
            with reporting_damage():
                dataset = stack.enter_context(open_netcdf(plain))
                read_all_attributes(dataset)
                source = FileSource(plain, name, dataset, options, handover)
            opened()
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
def open_stored(volume: Volume, key: str, options: ReadOptions) -> Iterator["FileSource"]:
    """Open a file of a store."""
    with volume.local(key) as path, open_source(path, options, name=volume.uri(key)) as source:
        yield source


class FileSource(Source):
    """An open netCDF file, read by the conventions in the table of producers."""

    path: Path
    """The file on this host's disk, decompressed."""

    layout: Layout
    is_part = False
    """Whether it is only a `part` of that file."""

    def __init__(
        self, path: Path, name: str, dataset: netCDF4.Dataset, options: ReadOptions, handover: Handover | None = None
    ) -> None:
        self._reader, self._is_turned = StoredImages(handover or Handover()), False
        self.path, self.name, self._dataset, self.options, self.notes = path, name, dataset, options, {}
        variables = keyed(all_variables(dataset))
        masked = key_of(self.attribute(MASKED_VARIABLE), variables)
        self._field, self.quantity = find_field(variables, options.variable or masked)
        if not (options.variable or masked) and self.quantity == "sst":
            self._field, self.notes = adjusted_or_raw(self._field, variables, self.attribute)
        self.variable = next(key for key, variable in variables.items() if variable is self._field)
        self._masked_here = masked in (None, self.variable)
        self._variables = variables = beside(self._field, variables)
        self.layout = layout_of(self._field, variables)
        self.is_swath, self.shape, self.steps = self.layout.is_swath, self.layout.shape, self.layout.steps
        self._check_declared_sizes()
        images = {name: variable for name, variable in variables.items() if self.layout.fits(variable)}
        self._masks = Masks.of(self.variable, self.quantity, images)
        self._images, self._first_field = self._masks.images, first_field(self.variable, self.quantity, images)
        if self.is_swath and self.layout.mapping is None:
            self._positions = self._scanned_positions()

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
        if cutout.step and self.layout.moves:
            raise FormatError("has other positions at each of its times; split it into one file for each")
        origin, (lat, lon), values = self.origin(cutout.step), self.positions(cutout), self.values(cutout)
        if self.is_swath:
            values[np.isnan(lat)] = np.nan
        images = Images(self._images, partial(self._stored, cutout=cutout), values.shape, self.variable)
        screening = self._masks.screen(images, self.options)
        assert screening.land_or_ice is not None and screening.invalid is not None
        values[screening.invalid] = np.nan
        clear, restored, own_mask = screening.clear, None, screening.own_mask
        # What Seafront added to a file stands above any producer's mask.
        if not remask and is_sst and self._masked_here and self.has("clear_sky") and self.has("spt_restored"):
            clear, restored = self._is_set("clear_sky", cutout), self._is_set("spt_restored", cutout)
            own_mask = self.attribute("seafront_first_mask") == "seafront"
        filled = self._is_set(FILLED, cutout) if self.has(FILLED) else None
        if filled is not None:
            clear = ~filled if clear is None else clear & ~filled
            values[filled & remask] = np.nan
        if restored is None:
            self.note_the_mask()
        layers = tuple(layers)
        carried = {name: self.layer(name, cutout) for name in layers if self.has(name)}
        if is_sst and self.has(_TIME) and (self.is_swath or _TIME in carried):
            self._check_pixel_times(carried.get(_TIME), values, cutout)
        if _TIME in layers and (estimated := self._estimated_times(carried.get(_TIME), cutout)) is not None:
            carried[_TIME] = estimated
        return (Swath if self.is_swath else Grid)(
            origin=origin,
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
            layers=carried,
            memo=partial(self._remembered, cutout),
        )

    def origin(self, step: int = 0) -> Origin:
        kind, origin = sst_kind(self._field, f"{self.attribute('id')} {Path(self.name).name}"), super().origin(step)
        # NASA's ocean-colour files hold skin SST, and do not say so.
        kind = "skin" if kind == "unknown" and self.has("qual_sst") else kind
        is_listed = self._instrument == sensor_named(origin.sensor)
        return replace(origin, sst_kind=kind, described=None if is_listed else self._instrument)

    def values(self, cutout: Cutout) -> Field:
        convert = to_kelvin if self.quantity == "sst" else to_mg_per_m3
        return convert(self._field, self.read(self.variable, cutout))

    @property
    def names(self) -> Collection[str]:
        return self._images

    def has(self, name: str) -> bool:
        return name in self._images or (name == _ZENITH and is_geostationary(self.layout.mapping))

    def read(self, name: str, cutout: Cutout) -> Field:
        return _decoded(self.layer(name, cutout))

    def layer(self, name: str, cutout: Cutout) -> Layer:
        if name not in self._images and name == _ZENITH and self.layout.mapping is not None:
            return zenith_angles(self.layout.mapping, *self.positions(cutout))
        variable = self._images[name]
        stored = self._stored(variable, cutout)
        if name == _TIME and is_time(variable):
            start = self._periods[cutout.step].start
            return as_field(seconds_after(start, unpack(variable, stored, np.float64), variable))
        return unpack_lazily(variable, stored, *(() if name == self.variable else layer_conversion(name, variable)))

    def attribute(self, *names: str) -> str:
        return text_attribute(self._dataset, *names)

    @cached_property
    def version(self) -> str:
        """A digest of the file's bytes, by which a new delivery of a granule is told from a repeated one."""
        with self.path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()[:16]

    def copy_step(self, step: int, path: Path) -> str:
        """Write one step as a file of its own, and return a digest of its values."""
        assert self.layout.step_dimension is not None
        times = coverage_of([self._periods[step]])
        with reporting_damage():
            return copy_step(self._dataset, self.layout.step_dimension, step, path, times)

    @property
    def field_name(self) -> str:
        """The name of the quantity's variable, as the file spells it."""
        return str(self._field.name)

    def part(self, cutout: Cutout, attributes: Mapping[str, Any]) -> "FileSource":
        """A cutout of every step as a source of its own, which reads as the file that its `save` writes would.

        The global `attributes` replace the file's own, and one that is None is left out.
        """
        with reporting_damage():
            view = part_of(self._dataset, self.layout.dimension_ranges(cutout), attributes)
            part = FileSource(self.path, self.name, view, self.options)
        # It is the same granule, so that a new version of the file replaces it wherever the cut then falls.
        part.is_part, part.family_id, part.version, part.notes = True, self.family_id, self.version, self.notes
        return part

    def save(self, path: Path) -> Path:
        """Copy the file, or write a `part` of it as a file, and return the `path`."""
        if self.is_part:
            write_part(self._dataset, path)
        else:
            shutil.copyfile(self.path, path)
        return path

    def hand_over_to(self, handover: Handover, *, skipping: Iterable[str]) -> None:
        """Put a swath's positions in a handover, and from now on each image that is read whole, `skipping` some."""
        if self.is_swath:
            skipped = [self._images[name] for name in skipping if name in self._images and name != self.variable]
            self._reader.hand_over_to(handover, skipping=skipped)
            handover.put(self._positions_name, [*self._positions, np.array([self._is_turned, self.positions_dropped])])

    def placement(self) -> Placement:
        """Where and how to store another image in a copy of the file, so that it lies beside the quantity."""
        return self.layout.placement_beside(self._field)

    def _described(self, *names: str) -> str:
        return self.attribute(*names) or text_attribute(self._field, *names)

    @cached_property
    def _periods(self) -> list[Period]:
        with reporting_damage():
            step_dimension = self.layout.step_dimension
            return read_periods(self._field, self._variables, self.attribute, step_dimension, is_swath=self.is_swath)

    @cached_property
    def _positions(self) -> tuple[Field, Field]:
        with reporting_damage():
            if self.layout.mapping is None:
                return grid_axes(self.layout)
            if handed := self._reader.handover.get(self._positions_name):
                return handed[0], handed[1]
            sweep = "x" if self._observer[1] == "ABI" else "y"
            return projected_positions(self.layout.mapping, self.layout.lat, self.layout.lon, usual_sweep=sweep)

    def _scanned_positions(self) -> tuple[Field, Field]:
        """A swath's positions. The layout is turned, if need be, so that its scans run along the rows."""
        lat, lon, (is_turned, dropped) = self._reader.handover.remember(self._positions_name, self._read_positions)
        self._is_turned, self.positions_dropped = bool(is_turned), int(dropped)
        if is_turned:
            self.layout = self.layout.transposed()
            self.shape = self.layout.shape
            self.extent = Cutout.whole(self.shape)
        if dropped:
            self.notes["positions"] = f"{self.positions_dropped:,} positions strayed from the scan, and were dropped"
        return lat, lon

    def _read_positions(self) -> Arrays:
        """Latitude and longitude without their strays; then whether they were turned, and how many strayed."""
        lat, lon = swath_positions(self.layout)
        if self._level.startswith(("L3S", "L4")):
            return lat, lon, np.zeros(2, int)  # they are cells, and were never scanned

        def times() -> Field | None:
            variable = self._images.get(_TIME)
            return None if variable is None else unpack(variable, self._stored(variable, self.extent))

        geostationary, named = self._named_instrument.geostationary, self.layout.scan_is_named
        lat, lon, is_turned, dropped = as_scanned(lat, lon, named=named, geostationary=geostationary, pixel_times=times)
        return lat, lon, np.array([is_turned, dropped])

    @property
    def _positions_name(self) -> str:
        """The name of the positions in a handover. It holds all that they depend on, besides the file."""
        return f"positions of {self.variable} by {self._observer[1]}, {self._named_instrument.geostationary}"

    def _remembered(self, cutout: Cutout, name: str, make: Callable[[], Arrays]) -> Arrays:
        """The `memo` of a scene. Only what is made of the whole swath is handed over."""
        if cutout != Cutout.whole(self.shape):
            return make()
        return self._reader.handover.remember(f"{name}, for {self.variable} and {self.options}", make)

    @property
    def _named_instrument(self) -> Sensor:
        name = self._observer[1]
        return self.options.sensors.get(name) or sensor_named(name)

    @cached_property
    def _instrument(self) -> Sensor:
        named = (SENSORS | self.options.sensors).get(self._observer[1])
        sample = self._sample if self.quantity == "sst" else None
        return sensor_in_file(named, self.layout, self._level, lambda: self._positions, sample)

    @cached_property
    def _is_second_half(self) -> bool:
        if not (self.is_swath and self.quantity == "sst" and self._masks.cloud):
            return False
        sample, (lat, lon) = self._sample(), (image[_thinning(self.shape)] for image in self._positions)
        land_or_ice = self._masks.screen(sample, self.options).land_or_ice
        assert land_or_ice is not None
        present = np.isfinite(sample.values(self.variable)[:])
        return looks_like_second_half(present, np.isfinite(lat) & ~land_or_ice, lat, lon, self.middle().timestamp())

    def _sample(self) -> Images:
        """A thinned view of a swath's images, or of a grid's first block, for quick guesses about the file."""
        cutout = self.extent if self.is_swath else next(self.blocks()).cutout
        shape = len(cutout.rows), len(cutout.columns)

        def read(variable: Variable) -> NDArray[Any]:
            return np.ascontiguousarray(self._stored(variable, cutout, keep=True)[_thinning(shape)])

        return Images(self._images, read, np.broadcast_to(0, shape)[_thinning(shape)].shape, self.variable)

    def _extent_on_globe(self) -> Cutout:
        with reporting_damage():
            return self.layout.extent_on_globe(self._dataset, self._field)

    def _stored(self, variable: Variable, cutout: Cutout, *, keep: bool = False) -> NDArray[Any]:
        return self._reader.read(self.layout, variable, cutout, keep=keep)

    def _present(self, cutout: Cutout, pixels: tuple[Indices, ...]) -> Mask:
        return np.isfinite(unpack(self._field, self._stored(self._field, cutout, keep=True)[pixels]))

    def _is_set(self, name: str, cutout: Cutout) -> Mask:
        return np.asarray(self._stored(self._images[name], cutout) == 1)

    def _reference(self, sst: Field, cutout: Cutout) -> Field | None:
        def kelvin(name: str) -> Field:
            variable = self._images[name]
            return to_kelvin(variable, _decoded(unpack_lazily(variable, self._stored(variable, cutout))))

        reference: Field | None = None
        if anomaly := next(filter(self.has, known_names(lambda producer: producer.anomaly)), None):
            # An anomaly with no second SST's mark is that of the first.
            first = self._first_field if self._images[anomaly] is self._variables.get(anomaly) else None
            reference = in_strips(np.subtract, kelvin(first) if first else sst, self.layer(anomaly, cutout))
        elif analysis := next(filter(self.has, known_names(lambda producer: producer.reference)), None):
            reference = kelvin(analysis)
        return reference if reference is not None and np.isfinite(reference).any() else None

    def note_the_mask(self) -> None:
        """Warn in the `notes` if the file has no known cloud mask, or if another SST's is used. `scene` calls this."""
        masks, origin = [self._images[name] for name in self._masks.cloud], self.origin()
        if self.is_filled_field or self.has(ESTIMATE) or origin.analysis:
            return  # it has no gaps by design
        if not masks:
            gets_own_mask = self.is_swath and self.quantity == "sst" and not origin.instrument.microwave
            outcome = "Seafront's own is used" if gets_own_mask else "every value is taken for clear"
            alike = f"; these look like one: {listed(names)}" if (names := self._masks.lookalikes) else ""
            self.notes["mask"] = f"no cloud mask was recognised, so {outcome}{alike}"
        elif (
            self._first_field
            and self.quantity == "sst"
            and "variable" not in self.notes
            and self._masks.is_shared_with(self._first_field, self._variables)
        ):
            shared = listed(mask.name for mask in masks)
            self.notes["mask"] = f"{self._field.name} has no quality of its own, so {shared} is used"

    def _check_pixel_times(self, times: Layer | None, sst: Field, cutout: Cutout) -> None:
        variable = self._images[_TIME]
        if is_time(variable) or may_be_implausible(variable, layer_conversion(_TIME, variable).factor):
            seconds = self.layer(_TIME, cutout) if times is None else times
            check_pixel_times(seconds[np.isfinite(sst)], is_swath=self.is_swath)

    def _check_declared_sizes(self) -> None:
        rows, columns = self.shape
        # A grid is read block by block, so it may be as large as the 0.01 degree globe.
        self._check_pixels(rows * columns, allowance=1 if self.is_swath else 8)
        if self.steps > _MAX_STEPS:
            raise FormatError(f"holds {self.steps:,} times, more than the limit of {_MAX_STEPS:,}")

    def _check_pixels(self, pixels: int, allowance: int = 1) -> None:
        if pixels > (limit := allowance * self.options.max_pixels):
            raise FormatError(f"declares {pixels:,} pixels, more than the limit of {limit:,}")


def _decoded(layer: Layer) -> Field:
    return layer if isinstance(layer, np.ndarray) else in_strips(np.asarray, layer)


def _thinning(shape: tuple[int, int]) -> tuple[slice, slice]:
    return np.s_[:: max(1, shape[0] // _SAMPLE_SIDE), :: max(1, shape[1] // _SAMPLE_SIDE)]
