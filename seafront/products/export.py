"""Write a gridded product in another tool's format."""

import pkgutil
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from processors.arrays import Field
from processors.features.front import Front
from processors.geometry.footprint import Bounds
from seafront.settings.model import Settings
from storage.errors import FormatError
from storage.readers.products.reader import MEASURED, VALUE, ProductReader
from storage.writers.export.formats import ExportOptions, Format
from storage.writers.export.grid import Band, ExportGrid, Measure, companion_bands
from storage.writers.export.regridding import cells_for, regridded
from storage.writers.provenance import Provenance


def export_variable(
    product: ProductReader,
    name: str,
    output: Path,
    form: Format,
    area: Bounds | None,
    settings: Settings,
    provenance: Provenance,
) -> dict[str, Any]:
    """Write a variable over an area or its whole grid, and return what the file holds."""
    if not product.has(name):
        raise FormatError("holds only an estimate, and no measurement")
    options, counts = settings.export, []
    cells = cells_for(product.axes, area, options.resolution, max_cells=options.max_cells(form, len(product.times)))
    measure, read = Measure.of(product, name), partial(regridded, product, cells)

    def counted(step: int) -> Field:
        values = read(name, step, average=measure.can_average)
        counts.append(int(np.count_nonzero(np.isfinite(values))))
        return values

    def fronts() -> list[Front]:
        from seafront.products.found_fronts import fronts_in  # slow to import, and most formats do without

        # A view's fronts are those of its estimate, and must not pass for those of its measurements.
        if name not in (VALUE, MEASURED) or measure.kind != product.kind(VALUE):
            raise FormatError(f"{measure.name} has no fronts of its own; leave out --var, or give --overlays isotherms")
        return fronts_in(product, cells.axes.bounds, settings.fronts)

    attributes = replace(provenance, parameters={"export": options}).attributes()
    companions = companion_bands(product, name, read, form, options)
    grid = ExportGrid(Band(measure, counted), cells, product.times, attributes, companions, fronts, settings.chart)
    written = write_grid(output, grid, form, options)
    return {
        "variable": written.name,
        "units": written.units,
        "kind": written.kind,
        "companions": [band.measure.name for band in companions.values()],
        "shape": (cells.rows, cells.columns),
        "resolution": round(cells.lat_step, 6),
        "times": len(product.times),
        "cells": sum(counts),
    }


def write_grid(output: Path, grid: ExportGrid, form: Format, options: ExportOptions) -> Measure:
    """Write a grid in one format. Only that format's library is imported."""
    measure: Measure = pkgutil.resolve_name(f"storage.writers.export.{form.asset}:write")(output, grid, options)
    return measure
