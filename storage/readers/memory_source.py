"""A grid of SST that one job hands to the next with no file between them."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import datetime
from typing import Any

import numpy as np

from processors.arrays import Field
from processors.estimates import FILLED
from processors.geometry.axes import Axes
from processors.geometry.tiles import SST
from processors.instruments import on_grid
from processors.scene import Grid, Origin, Scene
from storage.readers.cutouts import Cutout
from storage.readers.source import Source
from storage.readers.times import coverage
from storage.readers.timing import Period, periods_at


class MemorySource(Source):
    """Gridded SST that has been screened already: a cell with a value is clear, unless it is `filled`.

    Each of the `images` is a function that gives a new array for a cutout, so that no more is held than is asked for.
    """

    def __init__(
        self,
        name: str,
        axes: Axes,
        times: Sequence[datetime],
        attributes: Mapping[str, Any],
        images: Mapping[str, Callable[[Cutout], Field]],
    ) -> None:
        self.name, self.quantity, self.variable, self.is_swath = name, "sst", SST, False
        self.shape, self.steps, self.notes = axes.shape, len(times), {}
        self._axes, self._times, self._attributes, self._images = axes, times, attributes, images

    def scene(
        self,
        cutout: Cutout | None = None,
        *,
        layers: Iterable[str] = (),
        remask: bool = False,
        with_reference: bool = True,
    ) -> Scene:
        cutout = cutout or self.extent
        (lat, lon), values = self.positions(cutout), self.values(cutout)
        filled = self.read(FILLED, cutout) == 1 if self.has(FILLED) else None
        return Grid(
            origin=self.origin(cutout.step),
            quantity=self.quantity,
            values=values,
            lat=lat,
            lon=lon,
            clear=np.isfinite(values) if filled is None else ~filled,
            land_or_ice=np.zeros(values.shape, bool),
            filled=filled,
            layers={name: self.read(name, cutout) for name in layers if self.has(name)},
        )

    def origin(self, step: int = 0) -> Origin:
        origin = replace(
            super().origin(step), sst_kind="subskin" if self.attribute("seafront_input_sst") else "unknown"
        )
        sensor = on_grid(origin.instrument, self._axes.lat)
        return origin if sensor == origin.instrument else replace(origin, described=sensor)

    def values(self, cutout: Cutout) -> Field:
        return self.read(self.variable, cutout)

    @property
    def names(self) -> Collection[str]:
        return self._images

    def read(self, name: str, cutout: Cutout) -> Field:
        return self._images[name](cutout)

    def attribute(self, *names: str) -> str:
        return next((str(self._attributes[name]).strip() for name in names if name in self._attributes), "")

    @property
    def _periods(self) -> list[Period]:
        return periods_at(self._times, coverage(self.attribute))

    @property
    def _positions(self) -> tuple[Field, Field]:
        return self._axes.lat, self._axes.lon
