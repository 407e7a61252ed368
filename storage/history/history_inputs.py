"""List what a history is made from: users' L3 and L4 files, saved histories, and the nights of a store."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import date
from functools import partial
from pathlib import Path
from typing import Self

from processors.geometry.axes import Axes
from processors.geometry.footprint import Bounds, bounds_of
from processors.l3s.night import Night
from storage.errors import InputError
from storage.history.history_file import HISTORY_FOLDER, SavedHistory, is_history_file, read_history
from storage.history.history_reader import FileStep, HistoryReader
from storage.inputs.locations import granules_under
from storage.readers.daily import axes_of, day_of_step
from storage.readers.file_source import open_source, open_stored
from storage.readers.granules import tell_notes
from storage.readers.options import ReadOptions
from storage.store.catalog import Catalog, Product
from storage.store.facts import L3sFacts
from storage.store.opening import MARK, open_store, volume_at
from storage.store.products import L3S
from storage.volumes.volume import Volume


class HistoryInputs:
    """The inputs of a history. They are listed first, and read later, a day at a time, by a `reader`."""

    def __init__(self, options: ReadOptions) -> None:
        self._options = options.for_any_variable()
        self._steps: dict[date, list[FileStep]] = defaultdict(list)
        self._file_grids: list[Axes] = []
        self._saved: list[SavedHistory] = []
        self._told: set[str] = set()
        self.names: list[str] = []
        """Of the locations that were added, for a product's provenance."""
        self.failed: list[InputError] = []
        """The errors of the files that could not be listed or read. The rest are used without them."""

    @classmethod
    def at(cls, locations: Sequence[str], options: ReadOptions) -> Self:
        """List some locations, and raise an `InputError` if none of them can be used."""
        inputs = cls(options)
        for location in locations:
            inputs.add(location)
        if not inputs.outlines:
            raise inputs.failed[0] if inputs.failed else InputError(", ".join(locations), "holds no gridded SST")
        return inputs

    def add(self, location: str) -> None:
        """Add a file, a folder or a store."""
        path = Path(location)
        self.names.append(path.name or location)
        if location.startswith("s3://") or (path / MARK).is_file():
            self._add_store(open_store(volume_at(location)))
            return
        for file in granules_under(path) if path.is_dir() else [path]:
            with self._noting_failure():
                self._add_file(file)

    def add_composites(self, volume: Volume, composites: Iterable[Product[L3sFacts]]) -> None:
        """Add some of a store's nightly L3S files."""
        for composite in composites:
            if composite.bbox:
                opener = partial(open_stored, volume, composite.assets["data"].key, self._options.for_own_composite())
                self._add_step(Night.named(composite.name).morning, FileStep(opener, 0, bool(composite.facts.analysis)))
                self._file_grids.append(Axes.covering(Bounds.from_bbox(*composite.bbox)))

    @property
    def grids(self) -> list[Axes]:
        return [*self._file_grids, *(saved.axes for saved in self._saved)]

    @property
    def outlines(self) -> list[Bounds]:
        return [bounds for axes in self.grids if (bounds := bounds_of(axes.lat, axes.lon))]

    @property
    def coarsest_step(self) -> float:
        """The largest cell, in degrees, of any grid that a day came from."""
        return max([0, *(axes.step for axes in self._file_grids), *(saved.coarsest_step for saved in self._saved)])

    @property
    def analysed_days(self) -> frozenset[date]:
        """The days that are another producer's analysis, and were not observed."""
        saved = {day for each in self._saved for day in each.analysed_days if day not in self._steps}
        return frozenset(saved | {day for day, steps in self._steps.items() if steps[0].is_analysis})

    def reader(self, axes: Axes) -> HistoryReader:
        """A reader of the days onto the cells of one region."""
        samplings = ((saved.history, saved.axes.sampling(axes)) for saved in self._saved)
        resampled = (history.resampled(sampling) for history, sampling in samplings if sampling)
        return HistoryReader(axes, self._steps, resampled, self._noting_failure)

    def _add_store(self, volume: Volume) -> None:
        for entry in volume.entries(HISTORY_FOLDER):
            with self._noting_failure(), volume.local(entry.key) as local:
                self._saved.append(read_history(local, volume.uri(entry.key)))
        composites = Catalog(volume).products(L3S)
        self.add_composites(volume, (each for each in composites if Night.named(each.name).part == "all"))

    def _add_file(self, path: Path) -> None:
        opener = partial(open_source, path, self._options)
        try:
            with opener() as source:
                axes, days = axes_of(source), [day_of_step(source, step) for step in range(source.steps)]
                is_analysis = source.origin().analysis
                source.note_the_mask()
                tell_notes(source, self._told)
        except InputError:
            if not (path.is_file() and is_history_file(path)):
                raise
            self._saved.append(read_history(path, str(path)))
            return
        self._file_grids.append(axes)
        for step, day in enumerate(days):
            self._add_step(day, FileStep(opener, step, is_analysis))

    def _add_step(self, day: date, step: FileStep) -> None:
        """Add a map of a day. As in a store's nights, an analysis counts only if nothing of its day was observed."""
        steps = [*self._steps[day], step]
        self._steps[day] = [each for each in steps if not each.is_analysis] or steps

    @contextmanager
    def _noting_failure(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            if str(error) not in map(str, self.failed):
                self.failed.append(error)
