"""Each producer's way of marking cloud, land and ice."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from processors.arrays import Mask
from processors.flags import NO_PRODUCER_MASK_MEANING, UNCONFIRMED_MEANING
from processors.kernels.strips import in_strips
from processors.quality import ACCEPTABLE_QUALITY
from processors.scene import Quantity
from storage.errors import FormatError
from storage.netcdf.decoding import Variable, attribute, fill_values, is_among, text_attribute, unpack, unpack_lazily
from storage.readers.options import ReadOptions

_GHRSST_LAND_OR_ICE = 2 | 4
_ACSPO_INVALID, _ACSPO_LAND_OR_ICE, _ACSPO_CLASS_SHIFT = 1, 4 | 32, 6
_L4_LAND_OR_ICE = 2 | 8


@dataclass(frozen=True)
class Screening:
    clear: Mask | None
    land_or_ice: Mask
    invalid: Mask
    own_mask: bool = False
    """Whether a grid of Seafront's holds cells that no producer's mask passed."""


def read_screening(
    variables: Mapping[str, Variable],
    read: Callable[[Variable], NDArray[Any]],
    shape: tuple[int, ...],
    quantity: Quantity,
    options: ReadOptions,
) -> Screening:
    clear, excluded, invalid = None, np.zeros(shape, bool), np.zeros(shape, bool)
    own_mask = False

    stored_flags = cache(lambda name: read(variables[name]))

    def flagged(name: str, bits: int) -> Mask:
        if not bits:
            return np.zeros(shape, bool)
        # Only a declared fill is fill: any other value is a set of flags.
        fills = fill_values(variables[name]) if attribute(variables[name], "_FillValue") is not None else []

        def has_bits(stored: NDArray[Any]) -> Mask:
            words = np.nan_to_num(stored).astype(np.int64) if stored.dtype.kind == "f" else stored
            return np.asarray((words & np.asarray(bits).astype(words.dtype) != 0) & ~is_among(stored, fills))

        return in_strips(has_bits, stored_flags(name))

    if "l2p_flags" in variables:
        excluded |= flagged("l2p_flags", _GHRSST_LAND_OR_ICE | _bits(variables["l2p_flags"], ["land", "ice"]))
        invalid = flagged("l2p_flags", _bits(variables["l2p_flags"], ["invalid"]))
    if "mask" in variables and "analysed_sst" in variables:
        excluded |= flagged("mask", _L4_LAND_OR_ICE)
    if "l2_flags" in variables:
        excluded |= flagged("l2_flags", _bits(variables["l2_flags"], ["LAND", "SEAICE", "NAVFAIL"]))

    if quantity == "chlorophyll":
        if "l2_flags" in variables:
            if not _flag_names(variables["l2_flags"]):
                raise FormatError("l2_flags has no flag_meanings, so cloud and land cannot be told")
            clear = ~flagged("l2_flags", _bits(variables["l2_flags"], options.ocean_colour_flags))
    elif "quality_level" in variables:
        quality = unpack_lazily(variables["quality_level"], read(variables["quality_level"]))
        clear = in_strips(lambda strip: strip >= options.min_quality_level, quality)
        if "l2p_flags" in variables and (
            lowered := _bits(variables["l2p_flags"], [UNCONFIRMED_MEANING, NO_PRODUCER_MASK_MEANING])
        ):
            # Seafront lowered these cells itself, after they had passed the screening of their input.
            clear |= flagged("l2p_flags", lowered) & in_strips(lambda strip: strip == ACCEPTABLE_QUALITY, quality)
            own_mask = bool(flagged("l2p_flags", _bits(variables["l2p_flags"], [NO_PRODUCER_MASK_MEANING])).any())
    elif "acspo_mask" in variables:
        excluded |= flagged("acspo_mask", _ACSPO_LAND_OR_ICE)
        invalid = flagged("acspo_mask", _ACSPO_INVALID)
        clear = stored_flags("acspo_mask").astype(np.uint8) >> _ACSPO_CLASS_SHIFT == 0
    elif grades := [variables[name] for name in sorted(variables) if name.startswith("qual_sst")]:
        grade = unpack(grades[0], read(grades[0]))
        clear = (grade >= 0) & (grade <= options.max_nasa_quality)
    return Screening(clear, excluded, invalid, own_mask)


def _flag_names(variable: Variable) -> dict[str, int]:
    meanings, masks = (text_attribute(variable, "flag_meanings").upper().split(), attribute(variable, "flag_masks"))
    if masks is None or isinstance(masks, str):
        return {}
    bits: dict[str, int] = {}
    for meaning, mask in zip(meanings, np.ravel(masks).tolist(), strict=False):
        bits[meaning] = bits.get(meaning, 0) | int(mask)
    return bits


def _bits(variable: Variable, names: Iterable[str]) -> int:
    known, combined = _flag_names(variable), 0
    for name in names:
        combined |= known.get(name.upper(), 0)
    return combined
