"""One swath type and one grid type, whatever file they came from."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import NDArray

from processors.arrays import Field, Mask
from processors.instruments import Sensor, sensor_named
from processors.kernels.strips import in_strips

if TYPE_CHECKING:  # it needs numba, which the service itself does without
    from processors.kernels.packed_image import Layer

Quantity = Literal["sst", "chlorophyll"]
SstKind = Literal["skin", "subskin", "depth", "foundation", "unknown"]
Memo = Callable[[str, Callable[[], Sequence[NDArray[Any]]]], Sequence[NDArray[Any]]]


@dataclass(frozen=True)
class DailyMap:
    """Another producer's map of one day. All its cells belong to one night, whenever they were seen."""

    night: str
    file: str
    """The name of the file that it came in."""


@dataclass(frozen=True)
class Origin:
    """Where a scene came from: its platform, sensor, processing level, times and producer."""

    platform: str
    sensor: str
    level: str
    start: datetime
    end: datetime
    producer: str = ""
    simulated: bool = False
    sst_kind: SstKind = "unknown"
    """Which layer of the sea the temperature is that of."""
    described: Sensor | None = None
    """The sensor, where a setting or the file itself says more of it than its name does."""
    analysis: bool = False
    """Whether its values are a producer's gap-free estimate, or were made from one. None of them was observed."""
    daily_map: "DailyMap | None" = None
    """Set where a store takes it for a whole night, and not for one pass."""

    @property
    def instrument(self) -> Sensor:
        return self.described or sensor_named(self.sensor)


@dataclass(frozen=True, kw_only=True)
class Scene:
    """A 2-D field of SST (K) or chlorophyll (mg/m3), with what its producer knew about it."""

    origin: Origin
    quantity: Quantity
    values: Field
    """Includes whatever was retrieved under cloud."""
    lat: Field
    lon: Field
    clear: Mask | None
    """None where the producer gave no cloud mask."""
    own_mask: bool = False
    """Whether the first mask is Seafront's own, not the producer's."""
    land_or_ice: Mask
    reference: Field | None = None
    restored: Mask | None = None
    """The part of `clear` that the SST Pattern Test gave back; None before it has run."""
    filled: Mask | None = None
    """Cells whose value was inferred under cloud. They are never `clear`."""
    layers: Mapping[str, "Layer"] = field(default_factory=dict)
    """Ancillary fields under their GHRSST names; `sst_dtime` counts seconds from `origin.start`."""
    memo: Memo = field(default=lambda name, make: make(), repr=False)
    """Gives the arrays that `make` gives, and may recall them by `name` from an earlier use of this granule."""

    @property
    def sensor(self) -> Sensor:
        return self.origin.instrument

    @property
    def usable(self) -> Mask:
        """Pixels of open water that hold a value and are not known to be cloudy."""
        water: Mask = in_strips(lambda values, barred: np.isfinite(values) & ~barred, self.values, self.land_or_ice)
        if self.clear is not None:
            water &= self.clear
        return water

    def positions(self) -> tuple[Field, Field]:
        """Latitude and longitude of every pixel."""
        return self.lat, self.lon


@dataclass(frozen=True, kw_only=True)
class Swath(Scene):
    """A scene of pixels as they were scanned. `lat` and `lon` are 2-D, with NaN where the position is unknown."""


@dataclass(frozen=True, kw_only=True)
class Grid(Scene):
    """A scene of cells on 1-D axes. Either may descend, and `lon` runs past 180 across the date line."""

    def positions(self) -> tuple[Field, Field]:
        shape = self.values.shape
        return np.broadcast_to(self.lat[:, None], shape), np.broadcast_to(self.lon, shape)
