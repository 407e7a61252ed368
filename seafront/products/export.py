"""Write a gridded product in another tool's format."""

import pkgutil
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from processors.arrays import Field
from processors.geometry.axes import Axes
from processors.geometry.footprint import Bounds
from processors.geometry.tiles import GLOBE, SST, Box
from storage.errors import FormatError
from storage.readers.cutouts import Cutout
from storage.store.groups import Group
from storage.writers.export.formats import ExportOptions, Format
from storage.writers.export.raster import Measure, Raster
from storage.writers.export.regridding import cells_for, regridded
from storage.writers.export.variable import GriddedVariable, measure_of
from storage.writers.provenance import Provenance


def export_variable(
    variable: GriddedVariable,
    output: Path,
    form: Format,
    area: Bounds | None,
    options: ExportOptions,
    provenance: Provenance,
) -> dict[str, Any]:
    """Write a variable over an area or its whole grid, and return what the file holds."""
    cells, counts = cells_for(variable.axes, area, options.resolution, max_cells=form.max_cells), []
    raster = regridded(variable, cells, replace(provenance, parameters={"export": options}).attributes())

    def counted(step: int) -> Field:
        values = raster.read(step)
        counts.append(int(np.count_nonzero(np.isfinite(values))))
        return values

    measure = write_raster(output, replace(raster, read=counted), form, options)
    return {
        "variable": measure.name,
        "units": measure.units,
        "shape": (cells.rows, cells.columns),
        "resolution": round(cells.lat_step, 6),
        "times": len(raster.times),
        "cells": sum(counts),
    }


def write_raster(output: Path, raster: Raster, form: Format, options: ExportOptions) -> Measure:
    """Write a raster in one format. Only that format's library is imported."""
    measure: Measure = pkgutil.resolve_name(f"storage.writers.export.{form.asset}:write")(output, raster, options)
    return measure


def variable_of_group(group: Group, wanted: str | None) -> GriddedVariable:
    """One variable of a Zarr group, over the cells that have SST."""
    name = (wanted or SST).lower()
    if name not in group.variables:
        raise FormatError(f"has no image named {wanted}; it has {', '.join(group.variables)}")
    box = group.extent() or Box(GLOBE.rows // 2, GLOBE.columns // 2, 1, 1)

    def read(cutout: Cutout) -> Field:
        rows, columns = cutout.rows, cutout.columns
        return group.read(name, Box(box.row + rows.start, box.column + columns.start, len(rows), len(columns)))

    return GriddedVariable(measure_of(name, group.variables[name].extra), Axes(box.lat, box.lon), [group.time], read)
