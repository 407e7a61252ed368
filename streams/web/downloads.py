"""What the map shows, as a file for another tool."""

import math
from pathlib import Path
from tempfile import TemporaryDirectory

from processors.geometry.footprint import Bounds
from processors.geometry.tiles import SST
from storage.errors import FormatError
from storage.writers.export.formats import GEOTIFF, ExportOptions, Format
from storage.writers.export.raster import Cells, Measure, Raster
from storage.writers.provenance import Attribution, Provenance
from streams.web.drawing import ZERO_CELSIUS_K, shown_part, values_of
from streams.web.frames import Frame
from streams.web.layers import Layer
from streams.web.sheets import Places

MAX_CELLS = 1_500_000
"""A wider view is thinned to this, so that a download takes seconds. `seafront export` has no such limit."""

_MEASURES = {
    ("sst", "value"): Measure(SST, "sea surface temperature", "K", is_temperature=True),
    ("filled", "value"): Measure(SST, "sea surface temperature, inferred under cloud", "K", is_temperature=True),
    ("sst", "gradient"): Measure("grad_mag", "gradient magnitude", "K km-1"),
    ("sst", "age"): Measure("age", "time from the cell's look to the newest look", "h"),
    ("chlorophyll", "value"): Measure("chlor_a", "chlorophyll", "mg m-3"),
    ("chlorophyll", "gradient"): Measure("grad_mag", "gradient magnitude of the natural logarithm", "km-1"),
}


def suits(layer: Layer, form: Format) -> bool:
    """Whether a layer can be downloaded in a format."""
    measure = _MEASURES.get((layer.subject, layer.shows))
    return measure is not None and (measure.is_temperature or form == GEOTIFF)


def file_of(frame: Frame, layer: Layer, view: Bounds, form: Format, options: ExportOptions) -> bytes:
    """The part of a layer that lies in a view."""
    from seafront.products.export import write_raster  # slow to import, and seldom needed

    bounds, own_step = shown_part(frame, view), min(sheet.cell_degrees() for sheet in frame.sheets)
    if bounds is None or math.isinf(own_step):
        raise FormatError("there is no data in this area")
    own_step, cell_count = round(own_step, 5), (bounds.east - bounds.west) * (bounds.north - bounds.south) / own_step**2
    # An odd multiple, so that the centre of each new cell is that of an old one.
    step = own_step * (math.ceil(math.sqrt(cell_count / MAX_CELLS)) // 2 * 2 + 1)
    left, bottom = (math.floor(edge / step + 0.01) for edge in (bounds.west, bounds.south))
    right, top = (math.ceil(edge / step - 0.01) for edge in (bounds.east, bounds.north))
    cells = Cells(round(left * step, 9), round(top * step, 9), step, step, max(1, top - bottom), max(1, right - left))
    measure = _MEASURES[layer.subject, layer.shows]
    values = values_of(frame, layer, Places(cells.lat, cells.lon, step)) + ZERO_CELSIUS_K * measure.is_temperature
    options = options if measure.units.startswith("K") else ExportOptions(step=options.step)
    attributes = Provenance([frame.title], {"export": options}, Attribution()).attributes()
    raster = Raster(measure, cells, [frame.end], lambda _: values.copy(), attributes)
    with TemporaryDirectory(prefix="seafront-") as folder:
        write_raster(Path(folder) / "download", raster, form, options)
        return (Path(folder) / "download").read_bytes()
