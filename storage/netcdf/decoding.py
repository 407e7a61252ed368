"""Turn stored numbers into physical values, by each variable's own attributes."""

import math
import re
from collections.abc import Iterator
from functools import lru_cache
from typing import Any, TypeAlias

import netCDF4
import numpy as np
from numpy.typing import NDArray

from processors.arrays import Field, as_field
from processors.kernels.packed_image import Layer, PackedImage
from processors.kernels.strips import in_strips
from storage.errors import FormatError

Variable: TypeAlias = "netCDF4.Variable[Any]"


def all_variables(group: netCDF4.Dataset) -> Iterator[Variable]:
    """Yield the variables of a group and of every group beneath it."""
    yield from group.variables.values()
    for child in group.groups.values():
        yield from all_variables(child)


def read_all_attributes(group: netCDF4.Dataset) -> None:
    """Make the library read every attribute. It puts that off, and so finds damage only in the middle of a job."""
    group.ncattrs()
    for variable in group.variables.values():
        variable.ncattrs()
    for child in group.groups.values():
        read_all_attributes(child)


def attribute(owner: "netCDF4.Dataset | Variable", *names: str) -> Any:
    """The first of these attributes that is present, in any letter case, or None."""
    found = _first_present(tuple(owner.ncattrs()), names)
    return None if found is None else owner.getncattr(found)


@lru_cache(maxsize=4096)  # a file is asked hundreds of times, and the next is nearly always like it
def _first_present(present: tuple[str, ...], names: tuple[str, ...]) -> str | None:
    spellings = {name.lower(): name for name in present}
    return next((spellings[name.lower()] for name in names if name.lower() in spellings), None)


def text_attribute(owner: "netCDF4.Dataset | Variable", *names: str) -> str:
    """The text of the first of these attributes that is present, or an empty string."""
    value = attribute(owner, *names)
    if isinstance(value, list):  # netCDF-4 has arrays of text
        value = " ".join(map(str, value))
    return "" if value is None else str(value).strip()


def with_stated_sign(variable: Variable, stored: NDArray[Any]) -> NDArray[Any]:
    """Reinterpret stored integers as signed or unsigned, as the attribute `_Unsigned` says."""
    kind = {"true": "u", "false": "i"}.get(text_attribute(variable, "_Unsigned").lower(), stored.dtype.kind)
    if stored.dtype.kind not in "iu" or kind == stored.dtype.kind:
        return stored
    return stored.astype(stored.dtype.newbyteorder("="), copy=False).view(f"{kind}{stored.dtype.itemsize}")


def unpack(variable: Variable, stored: NDArray[Any], dtype: type[np.floating[Any]] = np.float32) -> Field:
    """Scale and offset stored numbers, with NaN for fill.

    The valid range is ignored, because producers use it to hide cloud.
    """
    if stored.dtype.kind not in "iuf":
        raise FormatError(f"{variable.name} does not hold numbers")
    missing = is_among(stored, fill_values(variable))
    with np.errstate(over="ignore"):
        values = np.array(with_stated_sign(variable, stored), dtype=dtype, order="C")
    values[missing | np.isinf(values)] = np.nan
    scale, offset = _number(variable, "scale_factor", 1), _number(variable, "add_offset", 0)
    if scale != 1:
        values *= scale
    if offset:
        values += offset
    return values


def unpack_lazily(variable: Variable, stored: NDArray[Any], factor: float = 1, offset: float = 0) -> Layer:
    """Unpack an image, times `factor` plus `offset`. A large one of small integers stays packed until it is indexed."""

    def converted(numbers: NDArray[Any]) -> Field:
        if (factor, offset) == (1, 0):
            return unpack(variable, numbers)
        return as_field(unpack(variable, numbers, np.float64) * factor + offset)

    if stored.dtype.kind not in "iu" or stored.itemsize > 2 or stored.size < 4 * 256**stored.itemsize:
        return converted(stored) if factor == 1 else in_strips(converted, stored)
    codes = np.arange(256**stored.itemsize, dtype=f"u{stored.itemsize}")
    table = converted(codes.view(stored.dtype))
    return PackedImage(np.ascontiguousarray(stored).view(codes.dtype), table)


def fill_values(variable: Variable) -> list[float]:
    """The stored numbers that mean no value: those declared, or else netCDF's default."""
    declared = [attribute(variable, "_FillValue"), attribute(variable, "missing_value", "missing")]
    dtype = np.dtype(variable.dtype)
    if declared[0] is None and dtype.itemsize > 1:
        declared[0] = netCDF4.default_fillvals.get(dtype.str[1:])
    if dtype.kind == "i" and dtype.itemsize == 8:
        declared.append(np.iinfo(np.int64).min)  # how xarray writes a missing time
    return [fill for given in declared for fill in numbers_in(given) if math.isfinite(fill)]


def numbers_in(value: Any) -> list[float]:
    """The numbers of an attribute, even one that has them as text. Integers stay exact.

    >>> numbers_in("0b, 1b, 2b"), numbers_in(np.uint64([2**63 + 1])), numbers_in(None)
    ([0, 1, 2], [9223372036854775809], [])
    """
    numbers = [] if value is None else np.ravel(value).tolist()
    if not any(isinstance(number, str | bytes) for number in numbers):
        return numbers
    found = re.findall(r"-?\d+(?:\.\d*)?(?:[eE][-+]?\d+)?", str(value))
    return [int(text) if text.lstrip("-").isdigit() else float(text) for text in found]


def is_among(stored: NDArray[Any], fills: list[float]) -> NDArray[np.bool_]:
    """Where stored numbers equal one of the fill values."""
    found = np.zeros(stored.shape, bool)
    for fill in fills:
        with np.errstate(over="ignore"):
            # An unsigned variable may declare its fill either way, as 255 or as -1.
            number = np.float64(fill) if stored.dtype.kind == "f" else np.uint64(int(fill) % 2**64)
            found |= stored == number.astype(stored.dtype)
    return found


def _number(variable: Variable, name: str, default: float) -> float:
    value = attribute(variable, name)
    try:
        # Through text, so that a float32 0.01 means 0.01.
        return default if value is None else float(str(np.ravel(value)[0]))
    except (ValueError, IndexError) as error:
        raise FormatError(f"{variable.name}:{name} is not a number") from error
