"""Isotherms as GeoJSON (RFC 7946). They stop at cloud and land."""

import json
import math
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from contourpy import LineType, contour_generator

from processors.arrays import Field, Mask
from processors.geometry.date_line import line_geometry
from storage.errors import FormatError
from storage.maps.contours import cut_where_inferred, worst_along
from storage.readers.products.reader import AGE, ERROR, FILLED
from storage.writers.discovery import timestamp
from storage.writers.export.formats import ExportOptions
from storage.writers.export.grid import ExportGrid, Measure

_MAX_LEVELS = 2000
_PROPERTIES = {ERROR: "error", AGE: "age_hours"}


def write(path: Path, grid: ExportGrid, options: ExportOptions) -> Measure:
    """Write one feature for each line, and return what its `value` is."""
    units = options.units or ("C" if grid.band.measure.is_temperature else None)
    grid = grid.in_units(units) if units else grid
    measure = grid.band.measure
    if not measure.can_average:
        raise FormatError(f"{measure.name} holds flags or directions, which have no lines of equal value")
    head = {"type": "FeatureCollection", **grid.attributes, "variable": measure.name}
    with path.open("w") as file:
        file.write(json.dumps(head).removesuffix("}") + ', "features": [')
        for index, feature in enumerate(_features(grid, options.step)):
            file.write("," * bool(index) + json.dumps(feature, separators=(",", ":"), allow_nan=False))
        file.write("]}")
    return measure


def _features(grid: ExportGrid, step: float) -> Iterator[dict[str, Any]]:
    cells, measure = grid.cells, grid.band.measure
    for index, time in enumerate(grid.times):
        values = grid.band.read(index)
        if min(values.shape) < 2 or np.isnan(values).all():
            continue
        first, last = math.ceil(np.nanmin(values) / step), math.floor(np.nanmax(values) / step)
        if last - first > _MAX_LEVELS:
            raise FormatError(f"{measure.name} would have {last - first:,} levels; choose a larger step")
        contours = contour_generator(z=values, line_type=LineType.Separate)
        companions = {name: band.read(index) for name, band in grid.companions.items()}
        inferred = companions[FILLED] >= 0.5 if FILLED in companions else None
        for level in (round(multiple * step, 6) for multiple in range(first, last + 1)):
            named = {"value": level} | ({"temperature": level} if measure.is_temperature else {})
            properties = named | {"units": measure.units, "time": time and timestamp(time), "kind": measure.kind}
            lines = map(np.asarray, contours.lines(level))
            # A shorter one is a dot around one cell that is on the level.
            for line in (line for line in lines if np.ptp(line, axis=0).sum() > 0.1):
                for part, own in _parts(line, companions, inferred):
                    columns, rows = part.T + 0.5
                    geometry = line_geometry(cells.north - rows * cells.lat_step, cells.west + columns * cells.lon_step)
                    yield {"type": "Feature", "geometry": geometry, "properties": properties | own}


def _parts(
    line: Field, companions: Mapping[str, Field], inferred: Mask | None
) -> Iterator[tuple[Field, dict[str, Any]]]:
    """Cut a line of columns and rows where it enters or leaves inferred cells. Each part has its mean error and age."""
    for part, is_inferred in cut_where_inferred(line, inferred):
        own: dict[str, Any] = {} if inferred is None else {"inferred": is_inferred}
        for name in (name for name in _PROPERTIES if name in companions):
            known = (values := worst_along(part, companions[name]))[np.isfinite(values)]
            own[_PROPERTIES[name]] = round(float(known.mean()), 2) if known.size else None
        yield part, own
