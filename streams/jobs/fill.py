"""Make the filled field, and the catalog that it is filled from."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import numpy as np

from processors.arrays import Field, Mask
from processors.gapfill.fill import Filling, TooLittleHistoryError, fill_gaps
from processors.gapfill.history import History, extended
from processors.gapfill.parameters import FillParameters
from processors.geometry.axes import Axes
from processors.geometry.footprint import Bounds, union
from storage.errors import InputError
from storage.history.history_file import RegionalHistory, write_history
from storage.history.past_days import Archive, Days
from storage.maps.coastlines import land_on
from storage.readers.daily import axes_of, day_of_step, observed_on
from storage.readers.source import Source
from storage.store.facts import FillCounts
from storage.writers.filled import filled_file
from streams.config import Settings
from streams.jobs.fronts import composite_attributes


@dataclass(frozen=True)
class Catalogued:
    """Where the past days come from, and the names to record for them."""

    archive: Archive
    names: Sequence[str]

    @classmethod
    def of(cls, locations: Sequence[str], settings: Settings) -> "Catalogued":
        archive = Archive(settings.read)
        for location in locations:
            archive.add(location)
        if not archive.outlines:
            raise archive.failed[0] if archive.failed else InputError(", ".join(locations), "holds no gridded SST")
        return cls(archive, [Path(location).name or location for location in locations])


def fill_grid(
    source: Source, catalog: Catalogued, output: Path, region: Bounds | None, settings: Settings
) -> FillCounts:
    """Fill each time step of a grid, over a region or over its own extent. Returns the counts of cells."""
    if source.quantity != "sst":
        raise InputError(source.name, "is chlorophyll; only SST is filled")
    axes = _checked(region_of(source, region), source.name, settings.fill)
    days = [day_of_step(source, step) for step in range(source.frame.steps)]
    shore = land_on(axes.lat, axes.lon) if catalog.archive.coarsest_step > 1.5 * axes.step else False
    histories = _histories(catalog.archive.on(axes), sorted(days), settings.fill)

    def observations() -> Iterator[tuple[int, date, Field, Mask, History]]:
        for step, history in zip(np.argsort(np.array(days), kind="stable").tolist(), histories, strict=True):
            observed, barred = observed_on(axes, source, step)
            yield step, days[step], observed, barred | shore, history

    try:
        return write_filled(source, axes, observations(), output, catalog.names, settings)
    except TooLittleHistoryError as error:
        raise InputError(source.name, f"cannot be filled: {error}") from error


def write_filled(
    source: Source,
    axes: Axes,
    observations: Iterator[tuple[int, date, Field, Mask, History]],
    output: Path,
    catalog_names: Sequence[str],
    settings: Settings,
) -> FillCounts:
    origins = [source.origin(step) for step in range(source.frame.steps)]
    provenance = settings.provenance([Path(source.name).name, *catalog_names], "read", "fill")
    observed_cells = filled_cells = catalog_days = 0
    variance = 0.0
    with filled_file(output, axes, origins, provenance, composite_attributes(source)) as write:
        for step, day, observed, barred, history in observations:
            result = fill_gaps(observed, barred, day, history, settings.fill)
            write(step, result)
            observed_cells += int(np.count_nonzero(np.isfinite(observed)))
            filled_cells += int(np.count_nonzero(result.filled))
            variance += float(np.nansum(result.error_k**2, dtype=float))
            catalog_days = max(catalog_days, result.catalog_days)
    return FillCounts(
        observed_cells=observed_cells,
        filled_cells=filled_cells,
        catalog_days=catalog_days,
        expected_error_k=round((variance / max(filled_cells, 1)) ** 0.5, 3),
    )


def write_unfilled(source: Source, axes: Axes, observed: Field, output: Path, settings: Settings) -> None:
    """The same kind of file, with the gaps left open."""
    provenance, unknown = settings.provenance([Path(source.name).name], "read"), np.full(axes.shape, np.nan, np.float32)
    with filled_file(output, axes, [source.origin()], provenance, composite_attributes(source)) as write:
        write(0, Filling(observed, np.zeros(axes.shape, bool), unknown, unknown, 0))


def make_catalog(catalog: Catalogued, output: Path, region: Bounds | None, settings: Settings) -> int:
    """On the inputs' finest grid, over a region or over them all. Returns the number of days."""
    archive, name = catalog.archive, ", ".join(catalog.names)
    finest = min([*archive.grids, *(saved.axes for saved in archive.saved)], key=lambda axes: round(axes.step, 4))
    axes = _checked(_spread_over(finest, region or union(archive.outlines), whole=bool(region)), name, settings.fill)
    days = archive.on(axes)
    history = History(days.base.eofs).with_days(days.read(_not_in_eofs(days, days.all)), settings.fill)
    if not history.days:
        raise InputError(name, "holds no SST of that region")
    write_history(
        output, RegionalHistory(axes, history, archive.coarsest_step), settings.provenance(list(catalog.names), "fill")
    )
    return len(history.days)


def region_of(source: Source, region: Bounds | None) -> Axes:
    if region is None:
        return Axes(*source.positions(source.extent))
    return _spread_over(axes_of(source), region, whole=True)


def _spread_over(axes: Axes, bounds: Bounds | None, *, whole: bool) -> Axes:
    """A grid's cells within some bounds. L3 files are cropped to their data, so the 0.02 degree grid is extended."""
    assert bounds is not None
    if axes.is_l3:
        return Axes.covering(bounds)
    return axes.within(bounds) if whole else axes


def _checked(axes: Axes, name: str, parameters: FillParameters) -> Axes:
    rows, columns = axes.shape
    if min(rows, columns) < 3:
        raise InputError(name, f"has only {rows} x {columns} cells in the region to fill")
    if rows * columns > parameters.max_cells:
        raise InputError(name, f"has {rows * columns:,} cells, more than {parameters.max_cells:,}; give a --region")
    return axes


def _histories(days: Days, targets: Sequence[date], parameters: FillParameters) -> Iterator[History]:
    """For each target in order: its neighbours in full, and the other days as EOFs, which are added to as it goes."""
    eofs = days.base.eofs
    for target in targets:
        earlier = [day for day in days.all if day < target]
        later = [] if parameters.past_only else [day for day in days.all if day > target]
        near = {*earlier[-parameters.whole_days :], *later[: parameters.carry_days]}.intersection(days.whole)
        known = {*near, *(eofs.days if eofs else ())}
        eofs = extended(eofs, days.read(day for day in (*earlier, *later) if day not in known), parameters.eofs)
        yield History(eofs, dict(days.read(sorted(near))))


def _not_in_eofs(days: Days, wanted: Sequence[date]) -> list[date]:
    known = set(days.base.eofs.days if days.base.eofs else ())
    return [day for day in wanted if day not in known]
