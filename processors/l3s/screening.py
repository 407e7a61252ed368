"""Take off each look's bias, and find cloud that leaked through its mask, with the other looks as witnesses."""

from collections.abc import Sequence
from dataclasses import replace
from functools import reduce

import numpy as np

from processors.arrays import Field, Mask, as_field, count_of, keep_where, known_or
from processors.kernels.neighbourhood import box_extreme, box_mean, box_sums, dilate
from processors.kernels.strips import in_parallel
from processors.l3s.parameters import CollateParameters
from processors.l3s.weighed import SHARP_CELLS, Weighed, by_light, weighted_mean

# Looks that are this far apart in time, or this much blurred, get the whole of the allowance at fronts.
_ALLOWANCE_HOURS, _ALLOWANCE_CELLS = 8.0, 2.0
_NOISE_K, _BALANCE_CELLS = np.float32(0.1), 5


def debiased_and_screened(looks: Sequence[Weighed], parameters: CollateParameters) -> list[Weighed]:
    """The looks at their common level, with NaN in their leaks.

    A microwave look has no leaks, and is too blurred to show up another's.
    """
    fields, weights = [look.sst for look in looks], [look.weight for look in looks]
    infrared = [index for index, look in enumerate(looks) if not look.microwave]
    levelled, kept = fields, [np.isfinite(field) for field in fields]

    def offsets() -> list[Field]:
        return local_offsets(fields, kept, weighted_mean(list(map(keep_where, kept, levelled)), weights), parameters)

    for _ in range(parameters.screenings if len(infrared) > 1 else 0):
        levelled = [field - offset for field, offset in zip(fields, offsets(), strict=True)]
        witnesses = [replace(looks[i], sst=levelled[i], weight=weights[i] * kept[i]) for i in infrared]
        leaks = [leaked_cloud(alike, parameters) for alike in by_light(witnesses)]
        for index, *found in zip(infrared, *leaks, strict=True):
            kept[index] = np.isfinite(fields[index]) & ~reduce(np.logical_or, found)
    # An offset drops to 0 where no shared cell is in reach, and that step must not reach the composite.
    ramps = in_parallel(lambda offset: box_mean(offset, parameters.offset_window // 2), offsets())
    return [
        replace(look, sst=keep_where(cells, look.sst - ramp))
        for look, cells, ramp in zip(looks, kept, ramps, strict=True)
    ]


def local_offsets(
    looks: Sequence[Field], kept: Sequence[Mask], composite: Field, parameters: CollateParameters
) -> list[Field]:
    """Each look's bias, from the cells that it shares with another. `composite` was made from the `kept` cells."""
    compared = count_of(kept) > 1

    def offset(index: int) -> Field:
        difference = keep_where(kept[index] & compared, looks[index] - composite)
        return known_or(box_mean(difference, parameters.offset_window), 0)

    return list(in_parallel(offset, range(len(looks))))


def leaked_cloud(looks: Sequence[Weighed], parameters: CollateParameters) -> list[Mask]:
    """Cells colder than the mean and than the other looks, once biases are off. The warmest always stays."""
    levelled, allowance = [look.sst for look in looks], _allowance_at_fronts(looks, parameters)
    consensus = weighted_mean(levelled, [look.weight for look in looks])
    total_weight = sum((keep_where(~np.isnan(look.sst), look.weight, otherwise=0) for look in looks), np.float32(1e-9))
    warmest, runner_up = _two_warmest(levelled)
    size = 2 * parameters.front_drift_cells + 1

    def leak_in(weighed: Weighed) -> Mask:
        look = weighed.sst
        cold = look < warmest - parameters.colder_than_warmest_k
        # If another look has water this cold close by, a front may have moved here.
        is_warmest = look == warmest
        others = np.fmax(keep_where(is_warmest, runner_up), keep_where(~is_warmest, warmest))
        nearby = box_extreme(np.fmin, others, size, size)
        nearby -= allowance * (box_extreme(np.fmax, others, size, size) - nearby)
        leak = cold & (look < consensus - parameters.colder_than_composite_k)
        leak &= look < nearby - parameters.colder_than_warmest_k
        others_share = np.maximum(1 - weighed.weight / total_weight, np.float32(0.05))
        leak &= only_colder((look - consensus) / others_share, parameters)
        for _ in range(parameters.leak_fringe_cells):
            leak = dilate(leak, 1) & cold
        return leak

    return list(in_parallel(leak_in, looks))


def only_colder(difference: Field, parameters: CollateParameters) -> Mask:
    """Where a look's cold differences from the others are not made up for by warm ones close by.

    Cloud only cools. A filament that the others blur, or saw elsewhere, leaves the look warmer than them beside it.
    """
    net, cold = box_sums(difference, np.maximum(-difference - _NOISE_K, 0), _BALANCE_CELLS)
    return np.asarray(net + cold <= parameters.warm_share_of_leak * cold)


def _allowance_at_fronts(looks: Sequence[Weighed], parameters: CollateParameters) -> Field | np.float32:
    """How much colder a leak must be at a front, as a share of the other looks' range around the cell.

    It grows as the looks differ in time or in blur, because either makes them disagree at a front.
    """
    first = last = widest = np.float32(np.nan)
    for look in looks:
        hours, footprint = look.sst * 0 + look.hours, look.sst * 0 + look.footprint
        first, last, widest = np.fmin(first, hours), np.fmax(last, hours), np.fmax(widest, footprint)
    share = (last - first) / _ALLOWANCE_HOURS + (widest - SHARP_CELLS) / _ALLOWANCE_CELLS
    return as_field(parameters.front_allowance * np.minimum(share, 1))


def _two_warmest(looks: Sequence[Field]) -> tuple[Field, Field]:
    """The warmest and the second warmest value in each cell, with NaN where there are too few looks."""
    warmest, runner_up = np.full((2, *looks[0].shape), np.nan, np.float32)
    for look in looks:
        runner_up = np.fmax(runner_up, np.minimum(warmest, look))
        warmest = np.fmax(warmest, look)
    return warmest, runner_up
