"""The interface to a product's variables, and the rules that tell a measurement from an estimate."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from datetime import datetime
from typing import Any, Literal, NamedTuple

import numpy as np

from processors.arrays import Field, Indices, as_field, keep_where
from processors.estimates import AGE as AGE
from processors.estimates import ESTIMATE as ESTIMATE
from processors.estimates import ESTIMATE_ERROR, FILL_ERROR
from processors.estimates import FILLED as FILLED
from processors.evidence import EVIDENCE
from processors.geometry.axes import Axes
from processors.geometry.tiles import SST, TILE_CELLS, Box, Patch
from processors.scene import Origin, Quantity
from storage.netcdf.variables import FRONT_VARIABLES, L3S_VARIABLES, LATEST_VARIABLES
from storage.readers.earlier_releases import as_measured, is_blended, with_grades

# Products store these under different names, and `read` finds each in any of them.
VALUE = "value"
"""The best that a product has of its SST in kelvin or its chlorophyll in mg/m3: the estimate, if there is one."""
MEASURED = "measured"
"""The same quantity, only where it was measured, and as it was measured."""
ERROR, GRADIENT, FRONTS = "error", "gradient", "fronts"

ANOMALY = "sst_anomaly"
"""The SST less that of a mean or a climatology. Only the files of `seafront anomaly` store it."""

SECONDS = "sst_dtime"
_STORED_AS = {
    ERROR: (ESTIMATE_ERROR, FILL_ERROR),
    GRADIENT: ("grad_mag", "sst_gradient_magnitude"),
    FRONTS: ("front_line", "sst_front_position"),
}
_OF_FRONTS = {GRADIENT, FRONTS, *_STORED_AS[GRADIENT], *_STORED_AS[FRONTS], "grad_dir", "grad_x", "grad_y"}

Kind = Literal["measured", "estimate", "partly inferred"]


class Pixels(NamedTuple):
    """Some images, with the position of each of their pixels."""

    lat: Field
    lon: Field
    images: Mapping[str, Field]


class ProductReader(ABC):
    """One product, as a netCDF file, a Zarr group or arrays in memory."""

    times: Sequence[datetime | None]
    origins: Sequence[Origin] = ()
    """Who saw the data of each time, if a file says."""
    quantity: Quantity = "sst"
    field: str = SST
    """The variable that holds the quantity."""

    @property
    def is_analysis(self) -> bool:
        """Whether it is another producer's gap-free estimate, or was made from one. Nothing in it was measured."""
        return False

    @property
    @abstractmethod
    def axes(self) -> Axes:
        """Its own cells. Of a global grid, only the part with data."""

    @property
    @abstractmethod
    def names(self) -> Collection[str]:
        """The variables that it stores."""

    def read(self, name: str, at: Axes | None = None, step: int = -1) -> Field:
        """A variable at one of the `times`, from the cell nearest to each place of `at`, or on its own `axes`.

        The array is new, and NaN where there is no value, or no such variable.
        """
        at, step = at or self.axes, step % len(self.times)
        if (stored := self.stored_name(name)) is None:
            return no_values(at)
        values = self._read(stored, at, step)
        if name == MEASURED:
            values = as_measured(values, self.names, lambda other: self.read(other, at, step))
        if name == MEASURED and self.kind(VALUE) == "partly inferred":
            return keep_where(self.read(FILLED, at, step) != 1, values)
        return values

    def patch(self, names: Sequence[str], box: Box) -> Patch:
        """Those of some variables that it has, over a box of the global grid."""
        patch = Patch(box, {name: self.read(name, Axes(box.lat, box.lon)) for name in names if self.has(name)})
        return with_grades(patch) if EVIDENCE in names else patch

    def pixels(self, names: Sequence[str], step: int = -1) -> Iterator[Pixels]:
        """Those of some variables that it has, on its own cells or a swath's own pixels, a part at a time."""
        axes = self.axes
        for top in range(0, len(axes.lat), TILE_CELLS):
            at = Axes(axes.lat[top : top + TILE_CELLS], axes.lon)
            images = {name: self.read(name, at, step) for name in names if self.has(name)}
            lat, lon = np.broadcast_arrays(at.lat[:, None], at.lon)
            yield Pixels(lat, lon, images)

    def has(self, name: str) -> bool:
        return self.stored_name(name) is not None

    def stored_name(self, name: str) -> str | None:
        """The variable from which a name is read, or None if there is none."""
        candidates: Sequence[str] = _STORED_AS.get(name, [name])
        if name == VALUE:
            candidates = [ESTIMATE, self.field] if self.field == SST else [self.field]
        elif name == MEASURED and self.is_analysis:
            candidates = []
        elif name == MEASURED:
            candidates = [SST] if ESTIMATE in self.names else [] if ESTIMATE_ERROR in self.names else [self.field]
        return next((each for each in candidates if each in self.names), None)

    def attributes(self, name: str) -> Mapping[str, Any]:
        """The attributes that describe the values of a stored variable."""
        spec = (L3S_VARIABLES | LATEST_VARIABLES | FRONT_VARIABLES[self.quantity]).get(name)
        return spec.attributes() if spec else {}

    def kind(self, name: str) -> Kind | None:
        """Whether the quantity, or a gradient of it, is measured. None for other variables, such as flags."""
        if name == MEASURED or (name == SST and ESTIMATE in self.names):
            return "measured"
        if name not in (VALUE, ESTIMATE, self.field, *_OF_FRONTS):
            return None
        if ESTIMATE in self.names or ESTIMATE_ERROR in self.names or is_blended(self.names) or self.is_analysis:
            return "estimate"
        # In a composite, `filled` marks the gaps that its fronts bridge. Its SST is empty there.
        is_composite = "sst_front_position" in self.names and not self.has(ERROR)
        return "partly inferred" if self.has(FILLED) and (name in _OF_FRONTS or not is_composite) else "measured"

    def companions(self, name: str) -> list[str]:
        """Those of `ERROR`, `AGE` and `FILLED` that say how far a variable can be trusted."""
        wanted = {None: [], "measured": [AGE]}.get(self.kind(name), [ERROR, AGE, FILLED])
        return [each for each in wanted if self.has(each)]

    @abstractmethod
    def _read(self, stored: str, at: Axes, step: int) -> Field: ...


class ImageReader(ProductReader):
    """Images of SST and its companions in memory, all on the same cells."""

    def __init__(self, images: Mapping[str, Field], axes: Axes, time: datetime | None) -> None:
        self._images, self._axes, self.times = images, axes, [time]

    @property
    def axes(self) -> Axes:
        return self._axes

    @property
    def names(self) -> Collection[str]:
        return self._images

    def _read(self, stored: str, at: Axes, step: int) -> Field:
        return self._images[stored].copy() if at is self._axes else resampled(self._images[stored], self._axes, at)


def is_temperature(name: str, attributes: Mapping[str, Any]) -> bool:
    """Whether a variable is a temperature itself, and not a difference of two."""
    return str(attributes.get("standard_name", name)).lower().endswith("temperature")


def no_values(at: Axes) -> Field:
    return np.full(at.shape, np.nan, np.float32)


def in_blocks(rows: Indices, columns: Indices, side: int, read: Callable[[Indices, Indices], Field | None]) -> Field:
    """An image of some rows and columns, of which `read` is given those in one square block at a time.

    A row or column of -1 is NaN, and so is a block for which `read` gives None.
    """

    if all(len(cells) and 0 <= cells.min() // side == cells.max() // side for cells in (rows, columns)):
        whole = read(rows, columns)
        return np.full((len(rows), len(columns)), np.nan, np.float32) if whole is None else as_field(whole)

    def by_block(cells: Indices) -> Iterator[Indices]:
        return (np.flatnonzero(cells // side == block) for block in np.unique(cells[cells >= 0] // side))

    values, across = np.full((len(rows), len(columns)), np.nan, np.float32), list(by_block(columns))
    for down in by_block(rows):
        for right in across:
            if (block := read(rows[down], columns[right])) is not None:
                values[down[:, None], right] = block
    return values


def resampled(image: Field, axes: Axes, at: Axes) -> Field:
    """An image on some axes, from the cell nearest to each place of `at`."""
    rows, columns = axes.nearest(at)
    values = image[rows[:, None], columns]
    values[rows < 0] = values[:, columns < 0] = np.nan
    return np.asarray(values)
