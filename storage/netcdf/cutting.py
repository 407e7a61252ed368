"""Copy a part of a netCDF file, reading only the chunks that hold it. Stored values are copied as they are."""

from collections.abc import Mapping, Sequence
from itertools import product
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
from numpy.typing import NDArray

from storage.errors import FormatError
from storage.netcdf.chunk_reading import read_part
from storage.netcdf.chunk_writing import writing_images
from storage.netcdf.container import open_netcdf
from storage.netcdf.decoding import Variable, all_variables
from storage.netcdf.steps import define_like, twin

_BAND_ROWS = 2000


def copy_part(original: Path, ranges: Mapping[str, range], path: Path, attributes: Mapping[str, Any]) -> None:
    """Write a file that holds `ranges` of some dimensions. A range that runs past an end wraps around.

    The global `attributes` replace the original's, and one that is None is left out.
    """
    with open_netcdf(original) as dataset:
        images: list[tuple[str, Variable]] = []
        with open_netcdf(path, "w") as copy:
            stacks = (each.dimensions[0] for each in all_variables(dataset) if each.ndim == 3 and len(each) > 1)
            record = next((name for name in stacks if name not in ranges), "")
            define_like(dataset, copy, {name: len(span) for name, span in ranges.items()}, record)
            for name in {name for name, value in attributes.items() if value is None} & set(copy.ncattrs()):
                copy.delncattr(name)
            copy.setncatts({name: value for name, value in attributes.items() if value is not None})
            for target in all_variables(copy):
                variable = twin(target, dataset)
                if _is_image(target, dataset):
                    images.append((f"{target.group().path.rstrip('/')}/{target.name}", variable))
                elif target.size:
                    target[...] = _read(variable, _spans(variable, ranges))
        with writing_images(path) as writer:
            for name, variable in images:
                *steps, rows, columns = _spans(variable, ranges)
                for step, top in product(range(len(steps[0])) if steps else [0], range(0, len(rows), _BAND_ROWS)):
                    band = rows[top : top + _BAND_ROWS]
                    values = _read(variable, [*(span[step : step + 1] for span in steps), band, columns])
                    values = values.reshape(len(band), len(columns))
                    writer.write(name, np.s_[top : top + len(band), :], values.__getitem__, step=step)


def _is_image(target: Variable, dataset: netCDF4.Dataset) -> bool:
    """Whether a variable's chunks can be written directly, which is several times quicker."""
    # HDF5 knows a variable by another name if a dimension has its own.
    has_own_name = target.name not in (*target.group().dimensions, *dataset.dimensions)
    is_packed = target.ndim in (2, 3) and np.dtype(target.dtype).kind in "iuf" and target.filters()["shuffle"]
    return bool(has_own_name and is_packed and target.chunking()[:-2] in ([], [1]))


def _spans(variable: Variable, ranges: Mapping[str, range]) -> list[range]:
    return [ranges.get(name, range(size)) for name, size in zip(variable.dimensions, variable.shape, strict=True)]


def _read(variable: Variable, spans: Sequence[range]) -> NDArray[Any]:
    for axis, (span, size) in enumerate(zip(spans, variable.shape, strict=True)):
        if span.start < 0 or span.stop > size:
            start = span.start % size
            runs = range(start, min(size, start + len(span))), range(start + len(span) - size)
            parts = [_read(variable, [*spans[:axis], run, *spans[axis + 1 :]]) for run in runs if run]
            return np.concatenate(parts, axis)
    try:
        return read_part(variable, spans)
    except (OSError, RuntimeError) as error:
        raise FormatError(f"the file is damaged ({error})") from error
