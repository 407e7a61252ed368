"""The masked L2: the input file, byte for byte, with the test's results added."""

import shutil
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from processors.kernels.strips import in_strips
from storage.netcdf.container import open_netcdf
from storage.netcdf.decoding import text_attribute
from storage.netcdf.definitions import define
from storage.netcdf.variables import MASK_VARIABLES
from storage.readers.source import Source


def write_masked(path: Path, source: Source, masks: Mapping[str, NDArray[Any]], attributes: Mapping[str, Any]) -> None:
    """Copy a source and add `masks`: booleans, int8 flags, or floats that are NaN where they have no value."""
    shutil.copyfile(source.path, path)
    field = source.field
    with open_netcdf(path, "a") as dataset:
        # Dimensions are visible from the group that defines them, downward.
        at_root = all(dimension.group().path == "/" for dimension in field.get_dims())
        group = dataset if at_root else dataset[field.group().path]
        for name, mask in masks.items():
            spec = MASK_VARIABLES[name]
            if name not in group.variables:
                variable = define(group, name, spec, field.dimensions, fill=mask.dtype.kind == "f")
                if at_root and field.group().path == "/" and (coordinates := text_attribute(field, "coordinates")):
                    variable.coordinates = coordinates
            image = mask.T if source.frame.is_transposed(field) else mask
            group[name][:] = in_strips(spec.pack, image).reshape(field.shape)
        dataset.setncatts(dict(attributes))
