"""Read the days of a history's inputs onto the cells of one region."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from datetime import date
from itertools import groupby

import numpy as np

from processors.arrays import Field, keep_where
from processors.gapfill.history import History
from processors.geometry.axes import Axes
from storage.readers.daily import observed_on
from storage.readers.source import Source


@dataclass(frozen=True)
class FileStep:
    """One time step of a file that is not yet open."""

    opener: Callable[[], AbstractContextManager[Source]]
    step: int
    is_analysis: bool


class HistoryReader:
    """Reads days from files or, failing those, from saved histories, which are on the region's axes already."""

    def __init__(
        self,
        axes: Axes,
        steps: Mapping[date, Sequence[FileStep]],
        saved: Iterable[History],
        noting_failure: Callable[[], AbstractContextManager[None]],
    ) -> None:
        self._axes, self._steps, self._noting_failure = axes, steps, noting_failure
        self._saved = sorted(saved, key=_size, reverse=True)
        self.eofs = self._saved[0].eofs if self._saved else None
        """Those of the largest saved history, to which the other days are added."""
        self.days = sorted({*steps, *(day for history in self._saved for day in history.days)})
        self.whole_days = sorted({*steps, *(day for history in self._saved for day in history.whole)})
        """The days that can be had in full, and not only from EOFs."""

    def read(self, days: Iterable[date]) -> Iterator[tuple[date, Field]]:
        """Yield the SST of each day that shows anything of the region. Several looks at one day are averaged."""
        steps: list[tuple[date, FileStep | None]] = []
        for day in days:
            steps += [(day, step) for step in self._steps.get(day, ())] or [(day, None)]
        for day, looks in groupby(self._looks(steps), key=lambda look: look[0]):
            seen = [sst for _, sst in looks if sst is not None and np.isfinite(sst).any()] or self._from_saved(day)
            if seen:
                yield day, seen[0] if len(seen) == 1 else _mean(seen)

    def _looks(self, steps: list[tuple[date, FileStep | None]]) -> Iterator[tuple[date, Field | None]]:
        """Read the steps, opening a file of many days once."""
        for opener, run in groupby(steps, key=lambda entry: entry[1].opener if entry[1] else None):
            if opener is None:
                yield from ((day, None) for day, _ in run)
                continue
            with self._noting_failure(), opener() as source:
                yield from ((day, observed_on(self._axes, source, step.step)[0]) for day, step in run if step)

    def _from_saved(self, day: date) -> list[Field]:
        whole = [history.whole[day] for history in self._saved if day in history.whole]
        eofs = [history.eofs for history in self._saved if history.eofs and day in history.eofs.days]
        return whole[:1] or [keep_where(kept.sea, kept.on(day)) for kept in eofs[:1]]


def _size(history: History) -> int:
    return len(history.eofs.days) * int(np.count_nonzero(history.eofs.sea)) if history.eofs else 0


def _mean(looks: list[Field]) -> Field:
    count = np.sum(np.isfinite(looks), axis=0)
    return keep_where(count > 0, np.nansum(looks, axis=0) / np.maximum(count, 1))
