"""Isotherms as GeoJSON (RFC 7946). They stop at cloud and land."""

import json
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from contourpy import LineType, contour_generator

from processors.geometry.date_line import line_geometry
from storage.errors import FormatError
from storage.writers.discovery import timestamp
from storage.writers.export.formats import ExportOptions
from storage.writers.export.raster import Measure, Raster

_MAX_LEVELS = 2000


def write(path: Path, raster: Raster, options: ExportOptions) -> Measure:
    """Write one feature for each line, and return what its `value` is."""
    units = options.units or ("C" if raster.measure.is_temperature else None)
    raster = raster.in_units(units) if units else raster
    if not raster.measure.can_average:
        raise FormatError(f"{raster.measure.name} holds flags or directions, which have no lines of equal value")
    head = {"type": "FeatureCollection", **raster.attributes, "variable": raster.measure.name}
    with path.open("w") as file:
        file.write(json.dumps(head).removesuffix("}") + ', "features": [')
        for index, feature in enumerate(_features(raster, options.step)):
            file.write("," * bool(index) + json.dumps(feature, separators=(",", ":"), allow_nan=False))
        file.write("]}")
    return raster.measure


def _features(raster: Raster, step: float) -> Iterator[dict[str, Any]]:
    cells, measure = raster.cells, raster.measure
    for index, time in enumerate(raster.times):
        values = raster.read(index)
        if min(values.shape) < 2 or np.isnan(values).all():
            continue
        first, last = math.ceil(np.nanmin(values) / step), math.floor(np.nanmax(values) / step)
        if last - first > _MAX_LEVELS:
            raise FormatError(f"{measure.name} would have {last - first:,} levels; choose a larger step")
        contours = contour_generator(z=values, line_type=LineType.Separate)
        for level in (round(multiple * step, 6) for multiple in range(first, last + 1)):
            named = {"value": level} | ({"temperature": level} if measure.is_temperature else {})
            properties = named | {"units": measure.units, "time": time and timestamp(time)}
            for line in contours.lines(level):
                columns, rows = np.asarray(line).T + 0.5
                if np.ptp(columns) + np.ptp(rows) > 0.1:  # or else it is a dot around one cell that is on the level
                    geometry = line_geometry(cells.north - rows * cells.lat_step, cells.west + columns * cells.lon_step)
                    yield {"type": "Feature", "geometry": geometry, "properties": properties}
