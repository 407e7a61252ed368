"""Turn stored numbers into physical values, by each variable's own attributes."""

from collections.abc import Iterator
from typing import Any, TypeAlias

import netCDF4
import numpy as np
from numpy.typing import NDArray

from processors.arrays import Field
from processors.kernels.packed_image import Layer, PackedImage
from storage.errors import FormatError

Variable: TypeAlias = "netCDF4.Variable[Any]"


def all_variables(group: netCDF4.Dataset) -> Iterator[Variable]:
    """Yield the variables of a group and of every group beneath it."""
    yield from group.variables.values()
    for child in group.groups.values():
        yield from all_variables(child)


def attribute(owner: "netCDF4.Dataset | Variable", *names: str) -> Any:
    """The first of these attributes that is present, in any letter case, or None."""
    present = {name.lower(): name for name in owner.ncattrs()}
    return next((owner.getncattr(present[name.lower()]) for name in names if name.lower() in present), None)


def text_attribute(owner: "netCDF4.Dataset | Variable", *names: str) -> str:
    """The text of the first of these attributes that is present, or an empty string."""
    value = attribute(owner, *names)
    return "" if value is None else str(value).strip()


def unpack(variable: Variable, stored: NDArray[Any], dtype: type[np.floating[Any]] = np.float32) -> Field:
    """Scale and offset stored numbers, with NaN for fill.

    The valid range is ignored, because producers use it to hide cloud.
    """
    if stored.dtype.kind not in "iuf":
        raise FormatError(f"{variable.name} does not hold numbers")
    missing = is_among(stored, fill_values(variable))
    if stored.dtype.kind == "i" and text_attribute(variable, "_Unsigned").lower() == "true":
        stored = stored.astype(stored.dtype.newbyteorder("=")).view(f"u{stored.dtype.itemsize}")
    with np.errstate(over="ignore"):
        values = np.array(stored, dtype=dtype, order="C")
    values[missing | np.isinf(values)] = np.nan
    scale, offset = _number(variable, "scale_factor", 1), _number(variable, "add_offset", 0)
    if scale != 1:
        values *= scale
    if offset:
        values += offset
    return values


def unpack_lazily(variable: Variable, stored: NDArray[Any], factor: float = 1) -> Layer:
    """Unpack an image, times `factor`. A large one of small integers stays packed until it is indexed."""
    if stored.dtype.kind not in "iu" or stored.itemsize > 2 or stored.size < 4 * 256**stored.itemsize:
        return unpack(variable, stored) if factor == 1 else unpack(variable, stored) * np.float32(factor)
    codes = np.arange(256**stored.itemsize, dtype=f"u{stored.itemsize}")
    table = unpack(variable, codes.view(stored.dtype)) * np.float32(factor)
    return PackedImage(np.ascontiguousarray(stored).view(codes.dtype), table)


def fill_values(variable: Variable) -> list[float]:
    """The stored numbers that mean no value: those declared, or else netCDF's default."""
    declared, dtype = [attribute(variable, name) for name in ("_FillValue", "missing_value")], np.dtype(variable.dtype)
    if declared[0] is None and dtype.itemsize > 1:
        declared[0] = netCDF4.default_fillvals.get(dtype.str[1:])
    fills = [fill for given in declared if given is not None for fill in np.ravel(np.asarray(given, float)).tolist()]
    return [fill for fill in fills if np.isfinite(fill)]


def is_among(stored: NDArray[Any], fills: list[float]) -> NDArray[np.bool_]:
    """Where stored numbers equal one of the fill values."""
    found = np.zeros(stored.shape, bool)
    for fill in fills:
        # An unsigned variable may declare its fill either way, as 255 or as -1.
        found |= stored == np.asarray(fill if stored.dtype.kind == "f" else int(fill)).astype(stored.dtype)
    return found


def _number(variable: Variable, name: str, default: float) -> float:
    value = attribute(variable, name)
    try:
        # Through text, so that a float32 0.01 means 0.01.
        return default if value is None else float(str(np.ravel(value)[0]))
    except (ValueError, IndexError) as error:
        raise FormatError(f"{variable.name}:{name} is not a number") from error
