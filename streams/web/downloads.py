"""What the map shows, as a file for another tool."""

from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from processors.arrays import Field
from processors.geometry.footprint import Bounds
from storage.errors import FormatError
from storage.maps.layers import Layer
from storage.maps.options import ChartOptions
from storage.readers.products.reader import VALUE
from storage.writers.export.formats import ExportOptions, Format
from storage.writers.export.grid import Band, ExportGrid, Measure, companion_bands
from storage.writers.provenance import Attribution, Provenance
from streams.web.frame import Frame

MAX_CELLS = 1_500_000
"""A wider view is thinned to this, so that a download takes seconds. `seafront export` has no such limit."""
LEAST_STEP = 0.1
"""Of the isotherms in a download, for the same reason."""


def suits(layer: Layer, form: Format) -> bool:
    """Whether a layer can be downloaded in a format."""
    return bool(layer.stops) and (not form.only_temperatures or is_temperature(layer))


def is_temperature(layer: Layer) -> bool:
    return (layer.shows, layer.units) == (VALUE, "°C")


def file_of(
    frame: Frame, layer: Layer, view: Bounds, form: Format, options: ExportOptions, chart: ChartOptions
) -> bytes:
    """The part of a layer that lies in a view. If it has no value there, `FormatError` says so."""
    from seafront.products.export import write_grid  # slow to import, and seldom needed

    cells = frame.cells_over(view, min(MAX_CELLS, options.max_cells(form)))
    if cells is None or np.isnan(frame.read(layer.variable, cells.axes)).all():
        raise FormatError("there is no data in this area")
    top = next(product for product in frame.products if product.has(VALUE))

    def read(name: str, _step: int) -> Field:
        return frame.read(name, cells.axes)

    derived = frame.derived.get(layer.variable)
    band = Band(derived.measure if derived else Measure.of(top, layer.variable), partial(read, layer.variable))
    options = options if band.measure.units.startswith("K") else ExportOptions(step=options.step)
    attributes = Provenance([frame.title], {"export": options}, Attribution()).attributes()
    companions = companion_bands(top, frame.stand_in(layer.variable), read, form, options)
    grid = ExportGrid(band, cells, [frame.time], attributes, companions, partial(frame.fronts, view), chart)
    with TemporaryDirectory(prefix="seafront-") as folder:
        write_grid(Path(folder) / "download", grid, form, options)
        return (Path(folder) / "download").read_bytes()
