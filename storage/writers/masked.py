"""The masked L2: the input file, byte for byte, with the test's results added."""

import shutil
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from processors.kernels.strips import in_strips
from storage.netcdf.container import open_netcdf
from storage.netcdf.definitions import define
from storage.netcdf.variables import MASK_VARIABLES
from storage.readers.file_source import FileSource


def write_masked(
    path: Path, source: FileSource, masks: Mapping[str, NDArray[Any]], attributes: Mapping[str, Any]
) -> None:
    """Copy a source and add `masks`: booleans, int8 flags, or floats that are NaN where they have no value."""
    shutil.copyfile(source.path, path)
    placement = source.placement()
    with open_netcdf(path, "a") as dataset:
        group = dataset[placement.group] if placement.group else dataset
        for name, mask in masks.items():
            spec = MASK_VARIABLES[name]
            if name not in group.variables:
                variable = define(group, name, spec, placement.dimensions, fill=mask.dtype.kind == "f")
                if placement.coordinates:
                    variable.coordinates = placement.coordinates
            group[name][:] = in_strips(spec.pack, mask.T if placement.transposed else mask).reshape(placement.shape)
        dataset.setncatts(dict(attributes))
