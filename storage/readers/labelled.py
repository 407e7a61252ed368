"""Read an xarray data set as a source, with the same rules as a file and without copying it.

The readers know only netCDF4's objects, so these classes answer the few questions that are asked of those.
"""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

import netCDF4
import numpy as np
from numpy.typing import NDArray

from storage.readers.file_source import FileSource
from storage.readers.options import ReadOptions

if TYPE_CHECKING:
    import xarray

_UNITS_OF_TIME = {"M": "seconds since 1970-01-01 00:00:00", "m": "seconds"}


def labelled_source(dataset: "xarray.Dataset", name: str, options: ReadOptions) -> FileSource:
    """A data set as a source."""
    return FileSource(Path(name), name, cast(netCDF4.Dataset, _Group(dataset)), options)


class _Described:
    def __init__(self, attributes: Mapping[Any, Any]) -> None:
        self._attributes = {str(name): value for name, value in attributes.items() if value is not None}

    def ncattrs(self) -> list[str]:
        return list(self._attributes)

    def getncattr(self, name: str) -> Any:
        return self._attributes[name]


class _Group(_Described):
    path, disk_format = "/", "none"

    def __init__(self, dataset: "xarray.Dataset") -> None:
        super().__init__(dataset.attrs)
        self.groups: dict[str, _Group] = {}
        self.variables = {
            str(name): _Variable(str(name), variable, self)
            for name, variable in dataset.variables.items()
            if variable.dtype.kind in "biufMm"
        }


class _Variable(_Described):
    def __init__(self, name: str, variable: "xarray.Variable", group: _Group) -> None:
        kind = variable.dtype.kind
        kept = {key: variable.encoding.get(key) for key in ("coordinates", "grid_mapping")}
        super().__init__(kept | variable.attrs | ({"units": _UNITS_OF_TIME[kind]} if kind in _UNITS_OF_TIME else {}))
        self.name, self._variable, self._group = name, variable, group
        self.dimensions, self.shape = tuple(map(str, variable.dims)), variable.shape
        self.ndim, self.size = variable.ndim, variable.size
        self.dtype = np.dtype({"b": "i1", "M": "f8", "m": "f8"}.get(kind, variable.dtype))

    def group(self) -> _Group:
        return self._group

    def __getitem__(self, index: Any) -> NDArray[Any]:
        values = self._variable[index].values
        if values.dtype.kind == "M":
            values = values - np.datetime64("1970-01-01")
        return np.array(values / np.timedelta64(1, "s") if values.dtype.kind == "m" else values, self.dtype)
