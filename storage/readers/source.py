"""The interface through which jobs read their input."""

import hashlib
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from functools import cached_property

import numpy as np

from processors.arrays import Field, Indices, Mask
from processors.estimates import AGE, ESTIMATE, FILL_ERROR
from processors.instruments import GEOSTATIONARY_PLATFORMS, SENSORS, canonical_platform, canonical_sensor
from processors.kernels.packed_image import Layer
from processors.l3s.night import Night
from processors.scene import Origin, Quantity, Scene
from storage.readers.cutouts import WHOLE_SWATH_PIXELS, Block, Cutout, blocks_of, cutout_with_data, rows_of, spans_globe
from storage.readers.daily_maps import (
    daylight_of_map,
    estimated_seconds,
    is_named_as_analysis,
    is_of_one_day,
    is_only_a_date,
    stated_daylight,
)
from storage.readers.identity import Share
from storage.readers.options import ReadOptions
from storage.readers.producers.table import known_names
from storage.readers.timing import Period

_LEVELS = ("L2P", "L2", "L3U", "L3C", "L3S", "L3", "L4")
_SAMPLE_SIDE = 600


class Source(ABC):
    """A swath or a grid of SST or chlorophyll, with one time step or more, whatever its producer.

    `open_source` gives one for a file, and `MemorySource` is one for arrays. A job takes the `origin` of a step, walks
    its `blocks`, and asks for each block's `scene`. Images are (rows, columns), in the source's own order, and go by
    their GHRSST names in lower case. What is wrong with the data is raised as a `FormatError`.
    """

    name: str
    """The path or address to show in messages."""
    quantity: Quantity
    variable: str
    """The name of the image that holds the quantity."""
    is_swath: bool
    shape: tuple[int, int]
    steps: int
    """The number of time steps."""
    notes: dict[str, str]
    """Warnings for the user about how the source was read, by subject. Readers and jobs add to them."""
    positions_dropped = 0
    """How many of a swath's positions jumped or slid away from its scan."""
    options = ReadOptions()

    @abstractmethod
    def scene(
        self,
        cutout: Cutout | None = None,
        *,
        layers: Iterable[str] = (),
        remask: bool = False,
        with_reference: bool = True,
    ) -> Scene:
        """Read the values of a cutout, or of the `extent`, with their masks and those of the `layers` that it has.

        With `remask`, the result of an earlier SST Pattern Test is ignored, and estimates are dropped so that the next
        cannot restore them. The reference is read even without `with_reference` if it will be needed to make a mask.
        """

    @abstractmethod
    def values(self, cutout: Cutout) -> Field:
        """Read the quantity alone, unscreened, in kelvin or mg/m3."""

    @property
    @abstractmethod
    def names(self) -> Collection[str]:
        """The names of its images."""

    def has(self, name: str) -> bool:
        return name in self.names

    @abstractmethod
    def read(self, name: str, cutout: Cutout) -> Field:
        """Read an image in its own units, with NaN for fill."""

    def layer(self, name: str, cutout: Cutout) -> Layer:
        """Read an image as `read` does, but leave it packed where that saves memory."""
        return self.read(name, cutout)

    @abstractmethod
    def attribute(self, *names: str) -> str:
        """The text of the first of these global attributes that is present, or an empty string."""

    def origin(self, step: int = 0) -> Origin:
        """The platform, sensor, level and times of one time step."""
        period, (platform, sensor) = self._periods[step], self._observer
        return Origin(
            platform=platform,
            sensor=sensor,
            level=self._level,
            start=period.start,
            end=period.end,
            producer=self.attribute("institution")[:80],
            simulated=self.attribute("seafront_simulated") == "true",
            analysis=self._is_analysis,
        )

    def middle(self, step: int = 0) -> datetime:
        """The middle of the time that a step covers. A daily map may start before its day, and end after it."""
        return self._periods[step].middle

    def noted(self) -> dict[str, str]:
        """The global attribute in which a product repeats the `notes`, if there are any."""
        return {"seafront_notes": "; ".join(self.notes.values())} if self.notes else {}

    def origins(self) -> list[Origin]:
        """The origin of every step."""
        return [self.origin(step) for step in range(self.steps)]

    @property
    def is_look(self) -> bool:
        """Whether it is SST from one sensor, whose cells each go into the composite of the time when they were seen."""
        origin = self.origin()
        if self.quantity != "sst" or origin.analysis or origin.level == "L3S":
            return False
        if self.is_swath or origin.level == "L3U" or origin.instrument.geostationary:
            return True
        is_timed = self.has("sst_dtime") or daylight_of_map(self.attribute) or not is_only_a_date(self._periods[0])
        return origin.level == "L3C" and bool(is_timed)

    @property
    def night(self) -> Night | None:
        """The night that a daily map of SST stands for. None for a look, a longer mean, a view or a fronts file."""
        if self.quantity != "sst" or self.is_look or self.has(AGE) or self.has("grad_mag"):
            return None
        with suppress(ValueError):
            return Night.named(self.attribute("night"))
        if not is_of_one_day(self.attribute, self._periods[0]):
            return None
        return Night(self.middle().date(), "day" if daylight_of_map(self.attribute) == "day" else "all")

    @property
    def is_filled_field(self) -> bool:
        """Whether its gaps were filled from a history, as `seafront fill` does."""
        return self.has(FILL_ERROR)

    @property
    def is_latest_view(self) -> bool:
        """Whether it has an estimate of all the sea beside measurements of different ages."""
        return self.has(AGE) and self.has(ESTIMATE)

    def check(self) -> None:
        """Read every step once, so that whatever is wrong with it is raised now."""
        for step in range(self.steps):
            for block in self.blocks(step):
                self.scene(block.cutout, layers=["sst_dtime"] * self.is_look)

    @property
    def granule_id(self) -> str:
        """An id that is the same for every delivery of one granule, whatever its file's name, and for no other."""
        return self.family_id + "-2" * self._is_second_half

    @cached_property
    def share(self) -> Share:
        """Which of its granule's pixels this file holds. Some producers split a granule into day and night files."""
        (height, width), pixels = self.shape, []
        down, across = max(1, height // _SAMPLE_SIDE), max(1, width // _SAMPLE_SIDE)
        for block in self.blocks():
            rows, columns = np.array(block.cutout.rows), np.array(block.cutout.columns) % width
            sampled = np.ix_(rows % down == 0, columns % across == 0)
            present = self._present(block.cutout, sampled)
            pixels.append(np.add.outer(rows[rows % down == 0] * width, columns[columns % across == 0])[present])
        return Share(np.concatenate(pixels), stated_daylight(self.attribute), self._is_analysis)

    @property
    def _is_second_half(self) -> bool:
        return False

    @cached_property
    def family_id(self) -> str:
        """The id of the whole granule. Of one that is split into two files, the second adds "-2" to it."""
        origin = self.origin()
        lat, lon = self._positions
        if self.is_swath:
            lat, lon = lat[len(lat) // 2], lon[len(lon) // 2]
        place = np.nan_to_num([*np.sort(lat)[[0, len(lat) // 2]], np.sort(np.cos(np.radians(lon)))[len(lon) // 2]])
        identity = repr((self.shape, self.steps, origin.producer, (np.round(place, 2) + 0).tolist()))
        kind = origin.level if self.quantity == "sst" else f"{origin.level}CHL"
        digest = hashlib.sha256(identity.encode()).hexdigest()[:6]
        return f"{origin.start:%Y%m%dT%H%M%S}-{origin.platform}-{origin.sensor}-{kind}-{digest}"

    @cached_property
    def extent(self) -> Cutout:
        """The cutout to read: the whole source, or only the part of a global grid that holds data."""
        if self.is_swath or not spans_globe(self._positions[1]):
            return Cutout.whole(self.shape)
        return self._extent_on_globe()

    def positions(self, cutout: Cutout) -> tuple[Field, Field]:
        """Latitude and longitude: images for a swath, and the cutout's axes for a grid."""
        lat, lon = self._positions
        if self.is_swath:
            window = np.s_[cutout.rows.start : cutout.rows.stop, cutout.columns.start : cutout.columns.stop]
            return np.ascontiguousarray(lat[window]), np.ascontiguousarray(lon[window])
        wraps, columns = np.divmod(np.array(cutout.columns), len(lon))
        lon = lon[columns] + 360 * wraps * np.sign(lon[-1] - lon[0])
        return lat[cutout.rows.start : cutout.rows.stop], lon - 360 * np.floor((lon.min() + 180) / 360)

    def blocks(self, step: int = 0, *, halo: int = 0) -> Iterator[Block]:
        """Cut one step's extent into blocks that fit in memory. A swath is one block, unless it is a full disc."""
        extent = replace(self.extent, step=step)
        if self.is_swath:
            is_disc = self.shape[0] * self.shape[1] > WHOLE_SWATH_PIXELS and self.origin().instrument.geostationary
            return rows_of(extent, halo=halo) if is_disc else iter([Block.whole(extent)])
        return blocks_of(extent, *self.positions(extent), halo=halo)

    @property
    def _level(self) -> str:
        stated = self.attribute("processing_level").upper()
        level = next((level for level in _LEVELS if stated.startswith(level)), "L2" if self.is_swath else "L3")
        # NASA says only "L3 Mapped" of one sensor's night, which GHRSST calls an L3C.
        is_sst_map = level == "L3" and self.quantity == "sst" and not self.is_swath
        if is_sst_map and self._observer[1] in SENSORS and daylight_of_map(self.attribute):
            return "L3C" if is_of_one_day(self.attribute, self._periods[0]) else level
        return level

    @cached_property
    def _is_analysis(self) -> bool:
        """Its level says so. Where it states none, or only "L3", the names of the product and of its SST do.

        Our own products say so outright. A filled field is an L4 too, but it tells its observed cells from the rest.
        """
        if self.attribute("seafront_version") or self.attribute("seafront_analysis"):
            return self.attribute("seafront_analysis") == "true"
        if self.quantity != "sst" or self._level != "L3":
            return self.quantity == "sst" and self._level == "L4"
        names = (self._described(key) for key in ("title", "id", "product_name", "long_name"))
        return is_named_as_analysis(self.variable, *names)

    def _estimated_times(self, stated: Layer | None, cutout: Cutout) -> Field | None:
        """An `sst_dtime` for a map of one night or day, unless the one that is `stated` tells its cells apart."""
        if self.is_swath or self._level not in ("L3C", "L3S") or not (daylight := daylight_of_map(self.attribute)):
            return None
        if self.origin().instrument.geostationary:
            return None  # it sees all its cells at once
        lat, lon = self.positions(cutout)
        seconds = estimated_seconds(daylight, self._periods[cutout.step], lat, lon)
        if seconds is None or (stated is not None and (np.abs(stated[:]) > 0).any()):
            return None
        self.notes["times"] = f"its cells have no times, so they are put at a satellite's usual hour of that {daylight}"
        return np.tile(seconds, (len(lat), 1))

    @cached_property
    def _observer(self) -> tuple[str, str]:
        """The platform and the sensor."""
        platform = self._described(*known_names(lambda producer: producer.platform))
        sensor = self._described(*known_names(lambda producer: producer.sensor))
        platform = canonical_platform(platform, self.options.platforms)
        return platform, canonical_sensor(sensor or GEOSTATIONARY_PLATFORMS.get(platform, ""), self.options.sensors)

    def _present(self, cutout: Cutout, pixels: tuple[Indices, ...]) -> Mask:
        return np.isfinite(self.layer(self.variable, cutout)[pixels])

    def _described(self, *names: str) -> str:
        return self.attribute(*names)

    @property
    @abstractmethod
    def _periods(self) -> Sequence[Period]:
        """When each step was seen."""

    @property
    @abstractmethod
    def _positions(self) -> tuple[Field, Field]:
        """Latitude and longitude of the whole source: images for a swath, and axes for a grid."""

    def _extent_on_globe(self) -> Cutout:
        def has_data(cutout: Cutout) -> Mask:
            return np.isfinite(self.read(self.variable, cutout))

        return cutout_with_data(has_data, self.shape, self.steps)
