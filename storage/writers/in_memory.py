"""Hand a product to the next job with no file between them. It reads as its file would, rounding included."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import UTC, datetime
from typing import TYPE_CHECKING

import numpy as np

from processors.arrays import Field, as_field
from processors.geometry.axes import Axes
from processors.geometry.tiles import SST, Box, Patch, mosaic
from storage.readers.cutouts import Cutout
from storage.readers.memory_source import MemorySource
from storage.readers.source import Source
from storage.writers.filled import FilledHeader, images_of
from storage.writers.georeference import stored_axes
from storage.writers.l3 import L3Header, box_around

if TYPE_CHECKING:  # slow to import, and only a fill needs it
    from processors.gapfill.fill import Filling

Fillings = Callable[[], Iterator[tuple[int, "Filling"]]]
"""Fills every time step, in any order, and can be called again."""


def l3_source(name: str, header: L3Header, patches: Sequence[Patch]) -> Source:
    """The SST of the file that `write_l3` would write."""
    extent, spec = box_around([patch.box for patch in patches]), header.variables[SST]
    stored = [Patch(patch.box, {SST: spec.unpack(spec.pack(patch.layers[SST]))}) for patch in patches]

    def sst(cutout: Cutout) -> Field:
        rows, columns = cutout.rows, cutout.columns
        box = Box(extent.row + rows.start, extent.column + columns.start, len(rows), len(columns))
        return mosaic(stored, box).layers[SST] if stored else np.full(box.shape, np.nan, np.float32)

    axes, times = _as_stored(Axes(extent.lat, extent.lon)), _in_whole_seconds([header.reference_time])
    return MemorySource(name, axes, times, header.attributes(), {SST: sst})


def filled_source(name: str, header: FilledHeader, fillings: Fillings) -> Source:
    """The file that `filled_file` would write. Each step is filled when it is first read."""
    steps = _StepByStep(fillings)

    def reader(variable: str) -> Callable[[Cutout], Field]:
        pack = header.variables[variable].pack
        return lambda cutout: as_field(pack(cutout.of(images_of(steps[cutout.step])[variable])))

    times = _in_whole_seconds(origin.start for origin in header.origins)
    images = {variable: reader(variable) for variable in header.variables}
    return MemorySource(name, _as_stored(header.axes), times, header.attributes(), images)


class _StepByStep:
    """Fills time steps as they are read, and drops them afterwards, because a long series outgrows memory.

    Going back to an earlier step starts the filling again.
    """

    def __init__(self, fillings: Fillings) -> None:
        self._fillings, self._rest, self._step = fillings, fillings(), 0
        self._held: dict[int, Filling] = {}

    def __getitem__(self, step: int) -> "Filling":
        if step < self._step:
            self._rest = self._fillings()
        self._step, self._held = step, {other: filling for other, filling in self._held.items() if other >= step}
        while step not in self._held:
            self._held.update([next(self._rest)])
        return self._held[step]


def _as_stored(axes: Axes) -> Axes:
    stored = stored_axes(axes)
    return Axes(stored.lat.astype(float), stored.lon.astype(float))


def _in_whole_seconds(times: Iterable[datetime]) -> list[datetime]:
    return [datetime.fromtimestamp(round(time.timestamp()), UTC) for time in times]
