"""Cut one time step out of a netCDF file, and join such steps again. Stored values are copied as they are."""

import hashlib
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import netCDF4
import numpy as np

from storage.netcdf.container import open_netcdf
from storage.netcdf.decoding import Variable, all_variables, unpack

_SLAB_VALUES = 8_000_000
_CHUNK_SIDE = 1000


def copy_step(dataset: netCDF4.Dataset, dimension: str, step: int, path: Path, attributes: Mapping[str, str]) -> str:
    """Write one step of a data set as a file with some other global `attributes`, and return a digest of its values."""
    digest = hashlib.sha256()
    with open_netcdf(path, "w") as copy:
        define_like(dataset, copy, {dimension: 1})
        copy.setncatts(dict(attributes))
        for target in all_variables(copy):
            for slab in _slabs(target, dimension):
                values = twin(target, dataset)[_at_step(target, slab, dimension, step)]
                target[slab] = values
                stored = np.asarray(values)
                digest.update(repr(stored.tolist()).encode() if stored.dtype.kind in "OU" else stored.tobytes())
    return digest.hexdigest()


@contextmanager
def joining_steps(path: Path, dimension: str, attributes: Mapping[str, Any]) -> Iterator[Callable[[], Path]]:
    """Yield a function that names a file for the next step, and at the end join those files, if any, as `path`.

    They differ only along a dimension of length 1. All else is as in the first, but for some global `attributes`.
    Where the dimension is only a scalar variable of theirs, it is put in front of that and of every image.
    """
    parts: list[Path] = []
    with TemporaryDirectory(prefix="seafront-") as scratch:

        def next_path() -> Path:
            parts.append(Path(scratch, f"{len(parts)}.nc"))
            return parts[-1]

        yield next_path
        if parts:
            _join(parts, dimension, path, attributes)


def _join(parts: Sequence[Path], dimension: str, path: Path, attributes: Mapping[str, Any]) -> None:
    with open_netcdf(path, "w") as joined:
        for step, part in enumerate(parts):
            with open_netcdf(part) as dataset:
                if step == 0:
                    if dimension in dataset.variables and dimension not in dataset.dimensions:
                        joined.createDimension(dimension, len(parts))
                    define_like(dataset, joined, {dimension: len(parts)}, record=dimension)
                for target in all_variables(joined):
                    if step == 0 or dimension in target.dimensions:
                        variable = twin(target, dataset)
                        added = (slice(None),) * (target.ndim - variable.ndim)
                        for slab in _slabs(variable, dimension):
                            target[_at_step(target, (*added, *slab), dimension, step)] = variable[slab]
        joined.setncatts(dict(attributes))


def define_like(group: netCDF4.Dataset, copy: netCDF4.Dataset, sizes: Mapping[str, int], record: str = "") -> None:
    """Give an empty data set another's groups, variables and attributes, with new `sizes` for some dimensions.

    Images are compressed in chunks, which hold one step of the `record` dimension.
    """
    copy.setncatts(_attributes(group))
    adds_record = record in copy.dimensions and record not in group.dimensions
    for name, each in group.dimensions.items():
        copy.createDimension(name, sizes.get(name, len(each)))
    for name, variable in group.variables.items():
        if variable.dtype is not str and isinstance(variable.datatype, netCDF4.CompoundType | netCDF4.VLType):
            continue  # no image or coordinate is of these types
        attributes, is_image = _attributes(variable), variable.ndim > 1 and variable.size and variable.dtype is not str
        shape = [(record, 1)] * (adds_record and (variable.ndim > 1 or name == record))
        shape += zip(variable.dimensions, variable.shape, strict=True)
        chunks = [1 if along == record else min(sizes.get(along, size), _CHUNK_SIDE) for along, size in shape]
        packing: dict[str, Any] = {"compression": "zlib", "complevel": 1, "chunksizes": chunks} if is_image else {}
        dtype = variable.dtype if variable.dtype is str else variable.dtype.newbyteorder("=")
        fill = attributes.pop("_FillValue", None)
        target = copy.createVariable(name, dtype, [along for along, _ in shape], fill_value=fill, **packing)
        target.setncatts(attributes)
        target.set_auto_maskandscale(False)
        target.set_auto_chartostring(False)
    for name, child in group.groups.items():
        define_like(child, copy.createGroup(name), sizes, record)


def _attributes(owner: "netCDF4.Dataset | Variable") -> dict[str, Any]:
    return {name: owner.getncattr(name) for name in owner.ncattrs() if name != "_NCProperties"}


def twin(variable: Variable, dataset: netCDF4.Dataset) -> Variable:
    """The variable of the same path in another data set."""
    found: Variable = dataset[f"{variable.group().path.rstrip('/')}/{variable.name}"]
    found.set_auto_chartostring(False)
    return found


def has_values(variable: Variable) -> bool:
    """Whether a variable holds anything but fill. It is read only as far as its first value."""
    return any(np.isfinite(unpack(variable, np.asarray(variable[slab]))).any() for slab in _slabs(variable, ""))


def _slabs(variable: Variable, dimension: str) -> Iterator[tuple[slice, ...]]:
    """Cut a variable along its first long axis, so that a global grid is never in memory whole."""
    whole = (slice(None),) * variable.ndim
    axis = next((axis for axis, size in enumerate(variable.shape) if size > 1), None)
    if axis is None or variable.dimensions[axis] == dimension:
        yield from [whole] if variable.size else []
        return
    height = _CHUNK_SIDE * max(1, _SLAB_VALUES // max(1, _CHUNK_SIDE * math.prod(variable.shape[axis + 1 :])))
    for top in range(0, variable.shape[axis] if variable.size else 0, height):
        yield (*whole[:axis], slice(top, min(top + height, variable.shape[axis])), *whole[axis + 1 :])


def _at_step(variable: Variable, slab: tuple[slice, ...], dimension: str, step: int) -> tuple[slice, ...]:
    pairs = zip(variable.dimensions, slab, strict=True)
    return tuple(slice(step, step + 1) if name == dimension else part for name, part in pairs)
