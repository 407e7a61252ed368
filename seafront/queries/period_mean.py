"""The mean SST of a store's nights over a period."""

from collections.abc import Mapping, Sequence
from datetime import date
from itertools import groupby
from typing import Any, Literal

import numpy as np
import xarray
from numpy.typing import NDArray

from processors.arrays import Field
from processors.geometry.axes import Axes
from processors.geometry.tiles import SST
from processors.l3s.night import Part
from seafront.given_times import GivenTime
from seafront.queries.stored_nights import GivenArea, Location, Progress, StoredNights
from seafront.settings.model import Settings
from storage.errors import InputError
from storage.netcdf.variables import MEAN_VARIABLES
from storage.writers.datasets import check_size, counted_estimates, grid_dataset, time_steps
from storage.writers.discovery import discovery_attributes


def mean(
    store: Location,
    *,
    start: GivenTime | None = None,
    end: GivenTime | None = None,
    area: GivenArea | None = None,
    by: Literal["month"] | None = None,
    part: Part = "all",
    measured_only: bool = False,
    settings: Settings | None = None,
    progress: Progress = iter,
) -> xarray.Dataset:
    """Return the mean SST of the nights from `start` to `end`, with its count and its standard deviation.

    `area` and `part` are as for `open_store`. With `by="month"` there is a time step for each month of the period.
    Nights that are another producer's analysis are counted in `estimate_count`, or left out with `measured_only`.
    """
    if by not in (None, "month"):
        raise ValueError(f"cannot average by {by!r}; choose month")
    nights = StoredNights.of(store, part)
    days = nights.between(start, end)
    box, months = nights.box(days, area), np.array(days, "datetime64[M]")
    steps = np.arange(months[0], months[-1] + 1) if by else months[:1]
    check_size(len(steps), box.shape, "give a smaller --region" + " or a shorter period" * bool(by))
    analyses = {day for day in days if nights.reader(day).is_analysis}
    if measured_only and not (days := [day for day in days if day not in analyses]):
        raise InputError(nights.volume.uri(), "has only analyses in that period, and no measured night")

    images = {
        name: np.full((len(steps), *box.shape), np.nan if spec.dtype == "f4" else 0, spec.dtype)
        for name, spec in MEAN_VARIABLES.items()
    }
    # One tile of one step is summed at a time, so that memory does not grow with the nights.
    step_of = {day: int(np.searchsorted(steps, np.datetime64(day, "M"))) if by else 0 for day in days}
    touched = set(box.tiles())
    work = sorted((step_of[day], tile, day) for day in days for tile in nights.records(day) if tile in touched)
    for (step, tile), of_tile in groupby(progress(work), key=lambda each: each[:2]):
        cells = box.within(tile.box) or tile.box
        sums = _Sums(cells.shape)
        for *_, day in of_tile:
            sums.add(nights.sst(day, cells), is_estimate=day in analyses)
        for name, image in sums.images().items():
            for target, source in box.overlaps(cells):
                images[name][step][target] = image[source]
    if not images["night_count"].any():
        raise InputError(nights.volume.uri(), "has no clear SST in that period and region")

    used = sorted({day for *_, day in work})
    attributes = _attributes(nights, used, len(analyses.intersection(used)), settings or Settings())
    if not by:
        images = {name: image[0] for name, image in images.items()}
    times = time_steps(steps, "first day of the month") if by else None
    return grid_dataset(Axes(box.lat, box.lon), images, MEAN_VARIABLES, attributes, times)


class _Sums:
    """Running sums over the nights, for each of some cells."""

    def __init__(self, shape: tuple[int, int]) -> None:
        self._total, self._squares = np.zeros((2, *shape))
        self._count, self._estimates = np.zeros((2, *shape), np.int16)

    def add(self, sst: Field, *, is_estimate: bool) -> None:
        values, known = np.fmax(sst, 0).astype(float), np.isfinite(sst)
        self._total += values
        self._squares += np.square(values, out=values)
        self._count += known
        self._estimates += known & is_estimate

    def images(self) -> dict[str, NDArray[Any]]:
        count = self._count
        average = self._total / np.where(count > 0, count, np.nan)
        variance = np.maximum(self._squares - self._total * average, 0) / np.where(count > 1, count - 1, np.nan)
        counts = {"night_count": count, "estimate_count": self._estimates}
        return {SST: average, "sst_standard_deviation": np.sqrt(variance), **counts}


def _attributes(nights: StoredNights, days: Sequence[date], analyses: int, settings: Settings) -> Mapping[str, Any]:
    described = discovery_attributes(
        title="Mean sea surface temperature",
        summary="The mean of nightly composites, in which each night with an SST in a cell counts once.",
        references="See the nightly composites that `source` lists.",
        level="L3",
        origins=[nights.origin(day) for day in days],
        provenance=settings.provenance([nights.name(day) for day in days]),
    )
    return described | counted_estimates(len(days), analyses)
