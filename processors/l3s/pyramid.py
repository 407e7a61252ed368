"""The SSIM pyramid (Gladkova, Ignatov, Pennybacker and Kihai, on ACSPO's L3S).

Each look is split into detail at growing scales. Detail is kept from the looks that agree with the
consensus; what remains, mostly each look's bias, is averaged over the widest window, so no seam shows.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np

from processors.arrays import Field, as_field, keep_where
from processors.geometry.sphere import F
from processors.kernels.compiled import kernel
from processors.kernels.neighbourhood import box_mean, box_sums
from processors.kernels.strips import in_parallel
from processors.l3s.parameters import CollateParameters

# Where no look resembles the consensus, they still share the cell.
_LEAST_SIMILARITY = 1e-3


def fuse(
    looks: Sequence[Field], weights: Sequence[Field], parameters: CollateParameters, *, offsets: Sequence[Field] = ()
) -> Field:
    """Merge looks of one shape, NaN where each is not clear. The result is NaN only where all are.

    `offsets` are the looks' biases, if an earlier pass has found them. They keep seams out of the base,
    where the looks that shared them would be rewarded for it.
    """
    base = weighted_mean(looks, weights)
    if offsets:
        seen = [keep_where(np.isfinite(look), offset) for look, offset in zip(looks, offsets, strict=True)]
        steps = weighted_mean(seen, weights)
        base += box_mean(steps, parameters.offset_window) - steps
    details, uncovered = np.zeros_like(base), base * 0
    for size in parameters.windows:
        coarse_base = box_mean(base, size) + uncovered
        split = partial(_split, base, coarse_base, size // 2, F(parameters.ssim_stabiliser_k2))
        pairs = zip(map(as_field, looks), map(as_field, weights), strict=True)
        looks, layers, trust = zip(*in_parallel(split, pairs), strict=True)
        details += weighted_mean(layers, trust)
        base = coarse_base
    return base + details


def _split(
    base: Field, coarse_base: Field, radius: int, stabiliser: F, weighted_look: tuple[Field, Field]
) -> tuple[Field, Field, Field]:
    """What is left of a look for the next scale, its detail at this one, and the trust in that detail."""
    look, weight = weighted_look
    # Blur the look's difference from the base, not the look: alone, a cloud edge on a front skews it.
    difference, count = box_sums(look - base, as_field(np.isfinite(look)), radius)
    coarse, detail, shared, energy = _detail(look, base, coarse_base, difference, count)
    return coarse, detail, _trust(*box_sums(shared, energy, radius), count, weight, stabiliser)


@kernel
def _detail(look: Field, base: Field, coarse_base: Field, difference: Field, count: Field) -> Field:
    """The blurred look, its detail, and the two products that SSIM sums."""
    parts = np.empty((4, *look.shape), F)
    for row in range(look.shape[0]):
        coarse, detail, shared, energy = parts[0, row], parts[1, row], parts[2, row], parts[3, row]
        for i in range(look.shape[1]):
            coarse[i] = coarse_base[row, i] + difference[row, i] / count[row, i] + look[row, i] * F(0)
        for i in range(look.shape[1]):
            own, consensus = look[row, i] - coarse[i], base[row, i] - coarse_base[row, i]
            detail[i], shared[i], energy[i] = own, own * consensus, own * own + consensus * consensus
    return parts


@kernel
def _trust(shared: Field, energy: Field, count: Field, weight: Field, stabiliser: F) -> Field:
    """By clear cells and local SSIM. Details have no mean to compare, which leaves its structure term."""
    trust, least = np.empty_like(weight), F(_LEAST_SIMILARITY)
    for row in range(weight.shape[0]):
        for i in range(weight.shape[1]):
            steady = stabiliser * count[row, i]
            ssim = (F(2) * shared[row, i] + steady) / (energy[row, i] + steady)
            support = (least if ssim < least else F(1) if ssim > F(1) else ssim) * count[row, i]
            trust[row, i] = weight[row, i] * support * support
    return trust


def weighted_mean(fields: Sequence[Field], weights: Sequence[Field]) -> Field:
    """Average cell by cell, over the fields that have a value there."""
    total, weight_sum = np.zeros((2, *fields[0].shape))
    for values, weight in zip(fields, weights, strict=True):
        _accumulate(as_field(values), as_field(weight), total, weight_sum)
    with np.errstate(invalid="ignore"):
        return as_field(total / weight_sum)


@kernel
def _accumulate(values: Field, weight: Field, total: Field, weight_sum: Field) -> None:
    for row in range(values.shape[0]):
        for column in range(values.shape[1]):
            term = float(values[row, column]) * weight[row, column]
            total[row, column] += term if term == term else 0.0
            weight_sum[row, column] += weight[row, column] if term == term else 0.0
