"""A part of a netCDF file: a view that reads as if it were a file of its own, and that can be written as one."""

from collections.abc import Mapping, Sequence
from itertools import product
from pathlib import Path
from typing import Any, cast

import netCDF4
import numpy as np
from numpy.typing import NDArray

from storage.netcdf.chunk_reading import read_part
from storage.netcdf.container import open_netcdf, reporting_damage
from storage.netcdf.decoding import Variable, all_variables
from storage.netcdf.steps import define_like, twin

_BAND_ROWS = 2000
# An image up to this size is kept once it has been read whole, so that writing it need not decompress it again.
_MAX_KEPT_VALUES = 8_000_000


def part_of(dataset: netCDF4.Dataset, ranges: Mapping[str, range], attributes: Mapping[str, Any]) -> netCDF4.Dataset:
    """A read-only view of the `ranges` of some dimensions. A range that runs past an end wraps around.

    The global `attributes` replace the data set's own, and one that is None is left out.
    """
    return cast(netCDF4.Dataset, _GroupPart(dataset, ranges, attributes))


def write_part(part: netCDF4.Dataset, path: Path) -> None:
    """Write a view from `part_of` as a file. Stored values are copied as they are."""
    from storage.netcdf.chunk_writing import writing_images  # slow to import, and only writing needs it

    images: dict[str, Variable] = {}
    with open_netcdf(path, "w") as copy:
        stacks = (each.dimensions[0] for each in all_variables(part) if each.ndim == 3 and each.shape[0] > 1)
        define_like(part, copy, {}, next((name for name in stacks if name not in cast(_GroupPart, part).ranges), ""))
        for target in all_variables(copy):
            variable = twin(target, part)
            if _is_image(target, part):
                images[f"{target.group().path.rstrip('/')}/{target.name}"] = variable
            elif target.size:
                target[...] = variable[...]
    with writing_images(path) as writer:
        for name, variable in images.items():
            for *step, top in product(*map(range, variable.shape[:-2]), range(0, variable.shape[-2], _BAND_ROWS)):
                values = variable[(*step, slice(top, top + _BAND_ROWS))]
                writer.write(name, np.s_[top : top + len(values), :], values.__getitem__, step=sum(step))


class _GroupPart:
    """Stands in for netCDF4's group, with as much of its interface as the readers and `define_like` use."""

    disk_format = "view"

    def __init__(self, whole: netCDF4.Dataset, ranges: Mapping[str, range], attributes: Mapping[str, Any]) -> None:
        self.path, self.ranges = whole.path, ranges
        self.dimensions = {name: ranges.get(name, each) for name, each in whole.dimensions.items()}
        self.groups = {name: _GroupPart(child, ranges, {}) for name, child in whole.groups.items()}
        self.variables = {name: _VariablePart(variable, self) for name, variable in whole.variables.items()}
        self._whole, self._attributes = whole, attributes

    def ncattrs(self) -> list[str]:
        names = dict.fromkeys(self._whole.ncattrs(), True) | dict(self._attributes)
        return [name for name, value in names.items() if value is not None]

    def getncattr(self, name: str) -> Any:
        return self._attributes[name] if name in self._attributes else self._whole.getncattr(name)

    def __getitem__(self, path: str) -> "_VariablePart":
        name, _, rest = path.lstrip("/").partition("/")
        return self.groups[name][rest] if rest else self.variables[name]


class _VariablePart:
    """Stands in for netCDF4's variable. It takes integers and forward slices as indices."""

    def __init__(self, whole: Variable, group: _GroupPart) -> None:
        sizes = zip(whole.dimensions, whole.shape, strict=True)
        self._whole, self._group = whole, group
        self._spans = [group.ranges.get(name, range(size)) for name, size in sizes]
        self.shape = tuple(map(len, self._spans))
        self.size = int(np.prod(self.shape))
        self._kept: NDArray[Any] | None = None

    def __getattr__(self, name: str) -> Any:
        return getattr(self._whole, name)

    def group(self) -> _GroupPart:
        return self._group

    @reporting_damage()
    def __getitem__(self, index: Any) -> Any:
        if not self._group.ranges.keys() & {*self._whole.dimensions}:
            return self._whole[index]
        if self._kept is not None:
            return self._kept[index].copy()
        given = [] if index is ... else list(index) if isinstance(index, tuple) else [index]
        picked = [span[each] for span, each in zip(self._spans, given, strict=False)] + self._spans[len(given) :]
        covered = [range(at.start, at.stop) if isinstance(at, range) else range(at, at + 1) for at in picked]
        values = _read(self._whole, covered)
        if values.shape == self.shape and self.size <= _MAX_KEPT_VALUES:
            self._kept = values.copy()
        return values[tuple(slice(None, None, at.step) if isinstance(at, range) else 0 for at in picked)]


def _is_image(target: Variable, dataset: netCDF4.Dataset) -> bool:
    """Whether a variable's chunks can be written directly, which is several times quicker."""
    # HDF5 knows a variable by another name if a dimension has its own.
    has_own_name = target.name not in (*target.group().dimensions, *dataset.dimensions)
    is_packed = target.ndim in (2, 3) and np.dtype(target.dtype).kind in "iuf" and target.filters()["shuffle"]
    return bool(has_own_name and is_packed and target.chunking()[:-2] in ([], [1]))


def _read(variable: Variable, spans: Sequence[range]) -> NDArray[Any]:
    for axis, (span, size) in enumerate(zip(spans, variable.shape, strict=True)):
        if span.start < 0 or span.stop > size:
            start = span.start % size
            runs = range(start, min(size, start + len(span))), range(start + len(span) - size)
            parts = [_read(variable, [*spans[:axis], run, *spans[axis + 1 :]]) for run in runs if run]
            return np.concatenate(parts, axis)
    return read_part(variable, spans)
