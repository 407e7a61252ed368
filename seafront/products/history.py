"""Make a saved history, as `seafront catalog` does, and choose the cells that it and a fill cover."""

from pathlib import Path

from processors.gapfill.history import History
from processors.gapfill.parameters import FillParameters
from processors.geometry.axes import Axes
from processors.geometry.footprint import Bounds, union
from seafront.settings.model import Settings
from storage.errors import InputError
from storage.history.history_file import SavedHistory, write_history
from storage.history.history_inputs import HistoryInputs


def make_history(inputs: HistoryInputs, output: Path, region: Bounds | None, settings: Settings) -> int:
    """Save the inputs' days on their finest grid, over a region or over them all, and return how many there are."""
    name, bounds = ", ".join(inputs.names), region or union(inputs.outlines)
    assert bounds is not None
    finest = min(inputs.grids, key=lambda axes: round(axes.step, 4))
    axes = cells_within(finest, bounds) if region or finest.is_l3 else finest
    check_size(axes, name, settings.fill)
    reader = inputs.reader(axes)
    in_eofs = set(reader.eofs.days if reader.eofs else ())
    history = History(reader.eofs).with_days(reader.read(d for d in reader.days if d not in in_eofs), settings.fill)
    if not history.days:
        raise InputError(name, "holds no SST of that region")
    saved = SavedHistory(axes, history, inputs.coarsest_step, inputs.analysed_days)
    write_history(output, saved, settings.provenance(inputs.names, "fill"))
    return len(history.days)


def cells_within(axes: Axes, bounds: Bounds) -> Axes:
    """A grid's cells within some bounds. L3 files are cropped to their data, so the 0.02 degree grid is extended."""
    return Axes.covering(bounds) if axes.is_l3 else axes.within(bounds)


def check_size(axes: Axes, name: str, parameters: FillParameters) -> None:
    """Refuse a region that is too small or too large to fill."""
    rows, columns = axes.shape
    if min(rows, columns) < 3:
        raise InputError(name, f"has only {rows} x {columns} cells in the region to fill")
    if rows * columns > parameters.max_cells:
        raise InputError(name, f"has {rows * columns:,} cells, more than {parameters.max_cells:,}; give a --region")
