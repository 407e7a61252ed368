"""Make the filled field."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import date
from pathlib import Path

import numpy as np

from processors.arrays import keep_where
from processors.estimates import AGE, ESTIMATE, ESTIMATE_ERROR
from processors.gapfill.fill import Filling, TooLittleHistoryError, fill_gaps
from processors.gapfill.history import History, extended
from processors.gapfill.parameters import FillParameters
from processors.geometry.axes import Axes
from processors.geometry.footprint import Bounds
from seafront.products.front_files import composite_attributes
from seafront.products.history import cells_within, check_size
from seafront.products.l3u import gridded_source
from seafront.settings.model import Settings
from storage.errors import InputError
from storage.history.history_inputs import HistoryInputs
from storage.history.history_reader import HistoryReader
from storage.maps.coastlines import land_on
from storage.readers.daily import axes_of, day_of_step, image_on, observed_on
from storage.readers.source import Source
from storage.store.facts import FillCounts
from storage.writers.filled import FilledHeader, filled_file
from storage.writers.in_memory import Fillings, filled_source


def fill_to_file(
    source: Source, inputs: HistoryInputs, output: Path, region: Bounds | None, settings: Settings
) -> FillCounts:
    """Fill each time step, over a region or over the source's own extent, and write the filled file."""
    header, fillings = _prepare(source, inputs, region, settings)
    return write_filled(output, header, fillings())


def fill_in_memory(source: Source, inputs: HistoryInputs, region: Bounds | None, settings: Settings) -> Source:
    """Fill as `fill_to_file` does, but for another job to read. `source` must stay open for as long."""
    return filled_source(source.name, *_prepare(source, inputs, region, settings))


def filled_header(source: Source, axes: Axes, history_names: Sequence[str], settings: Settings) -> FilledHeader:
    """The header of a source's filled field. With no `history_names`, it is that of a field whose gaps stay open."""
    sections = ("read", "fill") if history_names else ("read",)
    provenance = settings.provenance([Path(source.name).name, *history_names], *sections)
    extra, of_an_area = composite_attributes(source), settings.area is not None
    return FilledHeader(axes, source.origins(), provenance, extra, of_an_area, has_age=source.has(AGE))


def write_filled(output: Path, header: FilledHeader, fillings: Iterable[tuple[int, Filling]]) -> FillCounts:
    """Write the filling of each time step, and count the cells of them all."""
    observed_cells = filled_cells = history_days = 0
    variance = 0.0
    with filled_file(output, header) as write:
        for step, filling in fillings:
            write(step, filling)
            observed_cells += int(np.count_nonzero(np.isfinite(filling.sst) & ~filling.filled))
            filled_cells += int(np.count_nonzero(filling.filled))
            variance += float(np.nansum(filling.error_k[filling.filled] ** 2, dtype=float))
            history_days = max(history_days, filling.history_days)
    return FillCounts(
        observed_cells=observed_cells,
        filled_cells=filled_cells,
        catalog_days=history_days,
        analysis=any(origin.analysis for origin in header.origins) or None,
        expected_error_k=round((variance / max(filled_cells, 1)) ** 0.5, 3),
    )


def _prepare(
    source: Source, inputs: HistoryInputs, region: Bounds | None, settings: Settings
) -> tuple[FilledHeader, Fillings]:
    """Check that a source can be filled, and return a function that fills its steps in order of date."""
    grid = gridded_source(source, settings) if source.is_swath else source
    if grid.quantity != "sst":
        raise InputError(grid.name, "is chlorophyll; only SST is filled")
    axes = cells_within(axes_of(grid), region) if region else Axes(*grid.positions(grid.extent))
    check_size(axes, grid.name, settings.fill)
    days = [day_of_step(grid, step) for step in range(grid.steps)]
    shore = land_on(axes.lat, axes.lon) if inputs.coarsest_step > 1.5 * axes.step else False

    def fillings() -> Iterator[tuple[int, Filling]]:
        histories = _histories(inputs.reader(axes), sorted(days), settings.fill)
        for step, history in zip(sorted(range(grid.steps), key=days.__getitem__), histories, strict=True):
            observed, land_or_ice = observed_on(axes, grid, step)
            try:
                filling = fill_gaps(observed, land_or_ice | shore, days[step], history, settings.fill)
            except TooLittleHistoryError as error:
                raise InputError(grid.name, f"cannot be filled: {error}") from error
            yield step, _aged(filling, axes, grid, step) if grid.has(AGE) else filling

    return filled_header(grid, axes, inputs.names, settings), fillings


def _aged(filling: Filling, axes: Axes, view: Source, step: int) -> Filling:
    """The filling of a latest view. Its measurements keep their age, and have the error that they have by now."""
    measured, error_k = np.isfinite(filling.sst) & ~filling.filled, filling.error_k
    if view.is_latest_view:
        estimate, its_error = (image_on(axes, view, name, step) for name in (ESTIMATE, ESTIMATE_ERROR))
        error_k = np.where(measured, np.hypot(its_error, filling.sst - estimate), error_k)
    return replace(filling, error_k=error_k, age_hours=keep_where(measured, image_on(axes, view, AGE, step)))


def _histories(reader: HistoryReader, targets: Sequence[date], parameters: FillParameters) -> Iterator[History]:
    """The history for each target in order: its neighbours in full, and the other days as EOFs, which grow."""
    eofs = reader.eofs
    for target in targets:
        earlier = [day for day in reader.days if day < target]
        later = [] if parameters.past_only else [day for day in reader.days if day > target]
        near = {*earlier[-parameters.whole_days :], *later[: parameters.carry_days]}.intersection(reader.whole_days)
        known = {*near, *(eofs.days if eofs else ())}
        eofs = extended(eofs, reader.read(day for day in (*earlier, *later) if day not in known), parameters.eofs)
        yield History(eofs, dict(reader.read(sorted(near))))
