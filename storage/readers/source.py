"""An open granule of any supported kind."""

import hashlib
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from processors.arrays import Field, Mask
from processors.confidence.model import BANDS
from processors.evidence import EVIDENCE
from processors.instruments import canonical_platform, canonical_sensor
from processors.kernels.packed_image import Coded, Layer
from processors.kernels.strips import in_strips
from processors.l3u.gridding import OffGridError
from processors.scene import Grid, Origin, Scene, Swath
from storage.errors import CutOffError, FormatError, InputError, UnavailableError
from storage.netcdf.container import open_netcdf, plain_netcdf
from storage.netcdf.decoding import Variable, all_variables, text_attribute, unpack_lazily
from storage.readers.frame import Window, frame_of, time_variable
from storage.readers.geolocation import grid_axes, swath_positions
from storage.readers.options import ReadOptions
from storage.readers.quantities import find_field, to_kelvin
from storage.readers.screening import read_screening
from storage.readers.times import coverage, decode_times, seconds_per_unit
from storage.readers.windows import Block, blocks_of, declared_window, spans_globe, window_with_data

ANCILLARY = (
    "sst_dtime", "satellite_zenith_angle", "sses_bias", "sses_standard_deviation", "wind_speed",
    "sea_ice_fraction", "quality_level", "or_number_of_pixels", "restored_fraction", "clear_sky_confidence",
    EVIDENCE,
)  # fmt: skip
_ACSPO_BANDS = dict(zip((f"brightness_temp_chm{number}" for number in (12, 15, 16)), BANDS, strict=True))
_LEVELS = ("L2P", "L2", "L3U", "L3C", "L3S", "L3", "L4")
_MAX_STEPS = 20_000


@contextmanager
def open_source(path: Path, options: ReadOptions, *, name: str | None = None) -> Iterator["Source"]:
    """Open a local file. Whatever is wrong with it becomes an `InputError` under `name`, or its path."""
    name = name or str(path)
    try:
        with ExitStack() as stack:
            with _blaming_the_file():
                path.stat()
            plain = stack.enter_context(plain_netcdf(path, options.max_file_bytes))
            with _blaming_the_file():
                source = Source(plain, name, stack.enter_context(open_netcdf(plain)), options)
            yield source
    except CutOffError as error:
        raise UnavailableError(name, str(error)) from error
    except (FormatError, OffGridError) as error:
        raise InputError(name, str(error)) from error
    except (FileNotFoundError, PermissionError) as error:
        if error.filename != str(path):
            raise
        raise UnavailableError(name, str(error.strerror).lower()) from error


@contextmanager
def _blaming_the_file() -> Iterator[None]:
    try:
        yield
    except (FileNotFoundError, PermissionError):
        raise
    except (OSError, RuntimeError, AttributeError, UnicodeError) as error:
        raise FormatError(f"the file is damaged ({getattr(error, 'strerror', None) or error})") from error


class Source:
    def __init__(self, path: Path, name: str, dataset: netCDF4.Dataset, options: ReadOptions) -> None:
        self.path, self.name, self.dataset, self.options = path, name, dataset, options
        variables = {variable.name.lower(): variable for variable in all_variables(dataset)}
        self.field, self.quantity = find_field(variables, options.variable)
        self.frame = frame_of(self.field, variables)
        self._check_declared_sizes()
        self.images = {name: variable for name, variable in variables.items() if self.frame.fits(variable)}
        self.images = {
            band: self.images[name] for name, band in _ACSPO_BANDS.items() if name in self.images
        } | self.images
        time = time_variable(self.field, variables)
        self._times = decode_times(time) if time is not None and time.size == self.frame.steps else []

    def origin(self, step: int = 0) -> Origin:
        start, end = coverage(self.dataset)
        if self._times:
            # Subsetters leave the attributes stale, and `sst_dtime` counts from the variable.
            start = self._times[step]
            end = end if end and self.frame.steps == 1 and 0 <= (end - start).total_seconds() < 86400 else start
        if start is None or end is None:
            raise FormatError("gives no time: it needs a time variable or time_coverage_start")
        stated = text_attribute(self.dataset, "processing_level").upper()
        level = next((level for level in _LEVELS if stated.startswith(level)), "L2" if self.frame.is_swath else "L3")
        return Origin(
            platform=canonical_platform(text_attribute(self.dataset, "platform", "satellite", "platform_name")),
            sensor=canonical_sensor(text_attribute(self.dataset, "sensor", "instrument", "sensor_name")),
            level=level,
            start=start,
            end=end,
            producer=text_attribute(self.dataset, "institution")[:80],
            simulated=text_attribute(self.dataset, "seafront_simulated") == "true",
        )

    @cached_property
    def granule_id(self) -> str:
        """The same for every delivery of one granule, whatever its file's name, and for no other granule."""
        origin = self.origin()
        lat, lon = self._positions
        if self.frame.is_swath:
            lat, lon = lat[len(lat) // 2], lon[len(lon) // 2]
        place = np.nan_to_num([*np.sort(lat)[[0, len(lat) // 2]], np.sort(np.cos(np.radians(lon)))[len(lon) // 2]])
        identity = repr((self.frame.shape, self.frame.steps, origin.producer, (np.round(place, 2) + 0).tolist()))
        kind = origin.level if self.quantity == "sst" else f"{origin.level}CHL"
        digest = hashlib.sha256(identity.encode()).hexdigest()[:6]
        return f"{origin.start:%Y%m%dT%H%M%S}-{origin.platform}-{origin.sensor}-{kind}-{digest}"

    @cached_property
    def extent(self) -> Window:
        """All of the file, or for a global grid the window that holds data."""
        shape = self.frame.shape
        if self.frame.is_swath or not spans_globe(self._positions[1]):
            return Window(range(shape[0]), range(shape[1]))
        return declared_window(self.dataset, shape) or window_with_data(self._has_data, shape, self.frame.steps)

    def positions(self, window: Window) -> tuple[Field, Field]:
        lat, lon = self._positions
        if self.frame.is_swath:
            return lat, lon
        turns, columns = np.divmod(np.array(window.columns), len(lon))
        lon = lon[columns] + 360 * turns * np.sign(lon[-1] - lon[0])
        return lat[window.rows.start : window.rows.stop], lon - 360 * np.floor((lon.min() + 180) / 360)

    def blocks(self, step: int = 0, *, halo: int = 0) -> Iterator[Block]:
        extent = replace(self.extent, step=step)
        if self.frame.is_swath:
            return iter([Block(extent, np.s_[:, :], np.s_[:, :])])
        return blocks_of(extent, *self.positions(extent), halo=halo)

    def scene(
        self,
        window: Window | None = None,
        *,
        layers: Iterable[str] = (),
        remask: bool = False,
        with_reference: bool = True,
    ) -> Scene:
        """With `remask`, the result of an earlier SST Pattern Test in the file is ignored.

        The reference is read even without `with_reference` if it will be needed to make a mask.
        """
        window = window or self.extent
        self._check_pixels(len(window.rows) * len(window.columns))
        lat, lon = self.positions(window)
        values = self.read(self.field, window)
        if self.quantity == "sst":
            values = to_kelvin(self.field, values)
        if self.frame.is_swath:
            values[np.isnan(lat)] = np.nan
        screening = read_screening(
            self.images, lambda variable: self._stored(variable, window), values.shape, self.quantity, self.options
        )
        values[screening.invalid] = np.nan
        clear, restored, own_mask = screening.clear, None, screening.own_mask
        if not remask and self.quantity == "sst" and {"clear_sky", "spt_restored"} <= self.images.keys():
            clear, restored = (self._stored(self.images[name], window) == 1 for name in ("clear_sky", "spt_restored"))
            own_mask = text_attribute(self.dataset, "seafront_first_mask") == "seafront"
        filled = self._stored(self.images["filled"], window) == 1 if "filled" in self.images else None
        if filled is not None:
            clear = ~filled if clear is None else clear & ~filled
        return (Swath if self.frame.is_swath else Grid)(
            origin=self.origin(window.step),
            quantity=self.quantity,
            values=values,
            lat=lat,
            lon=lon,
            clear=clear,
            own_mask=own_mask,
            land_or_ice=screening.land_or_ice,
            reference=self._reference(values, window)
            if self.quantity == "sst" and (with_reference or clear is None)
            else None,
            restored=restored,
            filled=filled,
            layers={name: self.layer(self.images[name], window) for name in layers if name in self.images},
        )

    def read(self, variable: Variable, window: Window) -> Field:
        layer = self.layer(variable, window)
        return in_strips(np.asarray, layer) if isinstance(layer, Coded) else layer

    def layer(self, variable: Variable, window: Window) -> Layer:
        factor = seconds_per_unit(variable) if variable.name.lower() == "sst_dtime" else 1
        return unpack_lazily(variable, self._stored(variable, window), factor)

    @cached_property
    def _positions(self) -> tuple[Field, Field]:
        with _blaming_the_file():
            return swath_positions(self.frame) if self.frame.is_swath else grid_axes(self.frame)

    def _stored(self, variable: Variable, window: Window) -> Any:
        with _blaming_the_file():
            return self.frame.read(variable, window)

    def _has_data(self, window: Window) -> Mask:
        return np.isfinite(self.read(self.field, window))

    def _reference(self, sst: Field, window: Window) -> Field | None:
        reference: Field | None = None
        if "dt_analysis" in self.images:
            reference = in_strips(np.subtract, sst, self.layer(self.images["dt_analysis"], window))
        elif names := [name for name in ("sst_reynolds", "sstref") if name in self.images]:
            reference = to_kelvin(self.images[names[0]], self.read(self.images[names[0]], window))
        return reference if reference is not None and np.isfinite(reference).any() else None

    def _check_declared_sizes(self) -> None:
        rows, columns = self.frame.shape
        # A grid is read block by block, so it may be as large as the 0.01 degree globe.
        self._check_pixels(rows * columns, allowance=1 if self.frame.is_swath else 8)
        if self.frame.steps > (1 if self.frame.is_swath else _MAX_STEPS):
            raise FormatError(f"holds {self.frame.steps:,} times, which is too many for one file of its kind")

    def _check_pixels(self, pixels: int, allowance: int = 1) -> None:
        if pixels > (limit := allowance * self.options.max_pixels):
            raise FormatError(f"declares {pixels:,} pixels, more than the limit of {limit:,}")
