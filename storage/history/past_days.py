"""The past days that a catalog is made of: users' L3 and L4 files, saved catalogs, and the nights of a store."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, replace
from datetime import date
from functools import partial
from itertools import groupby
from pathlib import Path

import numpy as np

from processors.arrays import Field, keep_where
from processors.gapfill.history import History
from processors.geometry.axes import Axes
from processors.geometry.footprint import Bounds, bounds_of
from storage.errors import InputError
from storage.history.history_file import RegionalHistory, is_history_file, read_history
from storage.inputs.locations import granules_under
from storage.readers.daily import axes_of, day_of_step, observed_on
from storage.readers.options import ReadOptions
from storage.readers.source import Source, open_source
from storage.store.catalog import AnyProduct, Catalog
from storage.store.opening import MARK, open_store, volume_at
from storage.store.products import L3S
from storage.volumes.volume import Volume

HISTORY_FOLDER = "history"
_Opener = Callable[[], AbstractContextManager[Source]]


@dataclass(frozen=True)
class _Step:
    opener: _Opener
    step: int


class Archive:
    """Files are listed first and read later, a day at a time. One that cannot be used is noted in `failed`."""

    def __init__(self, options: ReadOptions) -> None:
        self._options = replace(options, variable=None)
        self._steps: dict[date, list[_Step]] = defaultdict(list)
        self.saved: list[RegionalHistory] = []
        self.grids: list[Axes] = []
        self.failed: list[InputError] = []

    def add(self, location: str) -> None:
        """A file, a folder or a store."""
        path = Path(location)
        if location.startswith("s3://") or (path / MARK).is_file():
            volume = open_store(volume_at(location))
            for entry in volume.entries(HISTORY_FOLDER):
                with self._noting_failure(), volume.local(entry.key) as local:
                    self.saved.append(read_history(local, volume.uri(entry.key)))
            self.add_nights(volume, (night for night in Catalog(volume).products(L3S) if len(night.name) == 10))
            return
        for file in granules_under(path) if path.is_dir() else [path]:
            with self._noting_failure():
                self._add_file(file)

    def add_nights(self, volume: Volume, nights: Iterable[AnyProduct]) -> None:
        for night in nights:
            if night.bbox:
                opener = partial(opened_night, volume, night, self._options)
                self._steps[date.fromisoformat(night.name[:10])].append(_Step(opener, 0))
                self.grids.append(Axes.covering(Bounds.from_bbox(*night.bbox)))

    @property
    def coarsest_step(self) -> float:
        return max([0, *(axes.step for axes in self.grids), *(saved.coarsest_step for saved in self.saved)])

    @property
    def outlines(self) -> list[Bounds]:
        grids = [*self.grids, *(saved.axes for saved in self.saved)]
        return [bounds for axes in grids if (bounds := bounds_of(axes.lat, axes.lon))]

    def on(self, axes: Axes) -> "Days":
        samplings = ((saved.history, saved.axes.sampling(axes)) for saved in self.saved)
        histories = [history.resampled(sampling) for history, sampling in samplings if sampling]
        return Days(axes, self._steps, sorted(histories, key=_size, reverse=True), self._noting_failure)

    def _add_file(self, path: Path) -> None:
        opener = partial(open_source, path, self._options)
        try:
            with opener() as source:
                axes, days = axes_of(source), [day_of_step(source, step) for step in range(source.frame.steps)]
        except InputError:
            if not (path.is_file() and is_history_file(path)):
                raise
            self.saved.append(read_history(path, str(path)))
            return
        self.grids.append(axes)
        for step, day in enumerate(days):
            self._steps[day].append(_Step(opener, step))

    @contextmanager
    def _noting_failure(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            if str(error) not in map(str, self.failed):
                self.failed.append(error)


class Days:
    """An archive on the axes of one region. The largest saved history is the `base`, and the rest add days to it."""

    def __init__(
        self,
        axes: Axes,
        steps: dict[date, list[_Step]],
        histories: list[History],
        noting_failure: Callable[[], AbstractContextManager[None]],
    ) -> None:
        self._axes, self._steps, self._histories, self._noting_failure = axes, steps, histories, noting_failure
        self.base = histories[0] if histories else History()
        self.whole = sorted({*steps, *(day for history in histories for day in history.whole)})
        """The days that can be had in full."""
        self.all = sorted({*steps, *(day for history in histories for day in history.days)})

    def read(self, days: Iterable[date]) -> Iterator[tuple[date, Field]]:
        """Several looks at one day are averaged. Days that show nothing of the region are left out."""
        steps: list[tuple[date, _Step | None]] = []
        for day in days:
            steps += [(day, step) for step in self._steps.get(day, ())] or [(day, None)]
        for day, looks in groupby(self._looks(steps), key=lambda look: look[0]):
            seen = [sst for _, sst in looks if sst is not None and np.isfinite(sst).any()] or self._remembered(day)
            if seen:
                yield day, seen[0] if len(seen) == 1 else _mean(seen)

    def _looks(self, steps: list[tuple[date, _Step | None]]) -> Iterator[tuple[date, Field | None]]:
        """A file of many days is opened once."""
        for opener, run in groupby(steps, key=lambda entry: entry[1].opener if entry[1] else None):
            if opener is None:
                yield from ((day, None) for day, _ in run)
                continue
            with self._noting_failure(), opener() as source:
                yield from ((day, observed_on(self._axes, source, step.step)[0]) for day, step in run if step)

    def _remembered(self, day: date) -> list[Field]:
        whole = [history.whole[day] for history in self._histories if day in history.whole]
        eofs = [history.eofs for history in self._histories if history.eofs and day in history.eofs.days]
        return whole[:1] or [keep_where(kept.sea, kept.on(day)) for kept in eofs[:1]]


@contextmanager
def opened_night(volume: Volume, night: AnyProduct, options: ReadOptions) -> Iterator[Source]:
    """Settings for the inputs' variable and quality do not apply to our own composite."""
    key, own = night.assets["data"].key, replace(options, variable=None, min_quality_level=1)
    with volume.local(key) as path, open_source(path, own, name=volume.uri(key)) as source:
        yield source


def _size(history: History) -> int:
    return len(history.eofs.days) * int(np.count_nonzero(history.eofs.sea)) if history.eofs else 0


def _mean(looks: list[Field]) -> Field:
    count = np.sum(np.isfinite(looks), axis=0)
    return keep_where(count > 0, np.nansum(looks, axis=0) / np.maximum(count, 1))
