"""A layer's values over an area, packed for the page, which colours them itself and can keep them for offline use."""

import base64
import math
from typing import Any

import numpy as np

from processors.arrays import Field
from processors.geometry.footprint import Bounds
from processors.quality import RESTORED_FRACTION
from storage.maps.layers import Layer
from storage.readers.products.reader import ERROR, FILLED
from streams.web.frame import Frame

MAX_CELLS = 400_000
"""A wider area is thinned to this. It is 12 degrees square at full resolution."""
_PRECISIONS = {ERROR: 0.02, FILLED: 1}
_LEVELS = 2**16 - 2


def packed_cells(frame: Frame, layer: Layer, view: Bounds, *, with_restored: bool) -> dict[str, Any] | None:
    """The grid and its bands: `value`, and those that the chart's marks follow. None if the frame lies elsewhere.

    A logarithmic layer has the common logarithms of its values.
    """
    if (cells := frame.cells_over(view, MAX_CELLS)) is None:
        return None
    values = layer.in_units(frame.read(layer.variable, cells.axes))
    if layer.logarithmic:
        bands = {"value": _band(np.log10(values.clip(1e-6)), 0.002)}
    else:
        bands = {"value": _band(values, 10 ** math.floor(math.log10((layer.limits[1] - layer.limits[0]) / 300)) / 10)}
    for name in frame.companions(layer.variable) & {ERROR, FILLED}:
        bands[name] = _band(frame.read(name, cells.axes), _PRECISIONS[name])
    if with_restored:
        bands["restored"] = _band(np.ceil(frame.read(RESTORED_FRACTION, cells.axes)), 1)
    return {
        **{"west": cells.west, "north": cells.north, "step": cells.lat_step},
        **{"rows": cells.rows, "columns": cells.columns, "thinned": cells.lat_step > 2 * frame.cell_degrees},
        "bands": dict(sorted(bands.items())),
    }


def _band(values: Field, precision: float) -> dict[str, Any]:
    """An image as 16-bit levels, north first: 0 has no value, and level n stands for `least + (n - 1) * step`.

    Each level is sent as its difference from the one before, which compresses to about half the size.
    """
    known = np.isfinite(values)
    low, high = (float(values[known].min()), float(values[known].max())) if known.any() else (0.0, 0.0)
    step = max(precision, (high - low) / (_LEVELS - 1))
    least = math.floor(low / step) * step
    levels = np.where(known, np.rint((values - least) / step) + 1, 0).astype("<u2").ravel()
    differences = np.diff(levels, prepend=levels.dtype.type(0))
    return {"least": least, "step": step, "differences": base64.b64encode(differences.tobytes()).decode()}
