"""What the map shows, as a file for another tool."""

import math
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from processors.arrays import Field
from processors.geometry.footprint import Bounds
from storage.errors import FormatError
from storage.maps.layers import Layer
from storage.readers.products.reader import VALUE
from storage.writers.export.formats import ExportOptions, Format
from storage.writers.export.grid import Band, Cells, ExportGrid, Measure, companion_bands
from storage.writers.provenance import Attribution, Provenance
from streams.web.frames import Frame

MAX_CELLS = 1_500_000
"""A wider view is thinned to this, so that a download takes seconds. `seafront export` has no such limit."""


def suits(layer: Layer, form: Format) -> bool:
    """Whether a layer can be downloaded in a format."""
    return bool(layer.stops) and (not form.only_temperatures or (layer.shows, layer.units) == (VALUE, "°C"))


def file_of(frame: Frame, layer: Layer, view: Bounds, form: Format, options: ExportOptions) -> bytes:
    """The part of a layer that lies in a view."""
    from seafront.products.export import write_grid  # slow to import, and seldom needed

    bounds, readable = frame.part_of(view), [product for product in frame.products if product.has(VALUE)]
    if bounds is None or not readable:
        raise FormatError("there is no data in this area")
    cells, top = _cells_over(bounds, round(min(product.cell_degrees() for product in readable), 5)), readable[0]

    def read(name: str, _step: int) -> Field:
        return frame.read(name, cells.axes)

    band = Band(Measure.of(top, layer.variable), partial(read, layer.variable))
    options = options if band.measure.units.startswith("K") else ExportOptions(step=options.step)
    attributes = Provenance([frame.title], {"export": options}, Attribution()).attributes()
    grid = ExportGrid(band, cells, [frame.end], attributes, companion_bands(top, layer.variable, read))
    with TemporaryDirectory(prefix="seafront-") as folder:
        write_grid(Path(folder) / "download", grid, form, options)
        return (Path(folder) / "download").read_bytes()


def _cells_over(bounds: Bounds, own_step: float) -> Cells:
    cell_count = (bounds.east - bounds.west) * (bounds.north - bounds.south) / own_step**2
    # An odd multiple, so that the centre of each new cell is that of an old one.
    step = own_step * (math.ceil(math.sqrt(cell_count / MAX_CELLS)) // 2 * 2 + 1)
    left, bottom = (math.floor(edge / step + 0.01) for edge in (bounds.west, bounds.south))
    right, top = (math.ceil(edge / step - 0.01) for edge in (bounds.east, bounds.north))
    return Cells(round(left * step, 9), round(top * step, 9), step, step, max(1, top - bottom), max(1, right - left))
