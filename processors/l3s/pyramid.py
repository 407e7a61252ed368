"""The SSIM pyramid (Gladkova, Ignatov, Pennybacker and Kihai, on ACSPO's L3S).

Each look is split into detail at growing scales. Detail is kept from the looks that agree with the
consensus; what remains, mostly each look's bias, is averaged over the widest window, so no seam shows.
"""

from collections.abc import Sequence

import numpy as np

from processors.arrays import Field, as_field, keep_where
from processors.compiled import kernel
from processors.l3s.parameters import CollateParameters
from processors.neighbourhood import box_mean

# Where no look resembles the consensus, they still share the cell.
_LEAST_SIMILARITY = 1e-3


def fuse(
    looks: Sequence[Field], weights: Sequence[Field], parameters: CollateParameters, *, offsets: Sequence[Field] = ()
) -> Field:
    """Merge looks of one shape, NaN where each is not clear. The result is NaN only where all are.

    `offsets` are the looks' biases, if an earlier pass has found them. They keep seams out of the base,
    where the looks that shared them would be rewarded for it.
    """
    clear = [np.isfinite(look) for look in looks]
    base = weighted_mean(looks, weights)
    if offsets:
        steps = weighted_mean([keep_where(mask, offset) for mask, offset in zip(clear, offsets, strict=True)], weights)
        base += box_mean(steps, parameters.offset_window) - steps
    details = np.zeros_like(base)
    # Adding one of these is the quickest way to cut a field back to its cells.
    uncovered, gaps, shares = base * 0, [look * 0 for look in looks], [as_field(mask) for mask in clear]
    for size in parameters.windows:
        coarse_base = box_mean(base, size) + uncovered
        consensus = base - coarse_base
        # Blur each look's difference from the base, not the look: alone, a cloud edge on a front skews it.
        coarse = [coarse_base + box_mean(look - base, size) + gap for look, gap in zip(looks, gaps, strict=True)]
        layers = [look - blurred for look, blurred in zip(looks, coarse, strict=True)]
        trust = [
            weight * (similarity(layer, consensus, size, parameters) * box_mean(share, size)) ** 2
            for layer, weight, share in zip(layers, weights, shares, strict=True)
        ]
        details += weighted_mean(layers, trust)
        base, looks = coarse_base, coarse
    return base + details


def similarity(detail: Field, consensus: Field, size: int, parameters: CollateParameters) -> Field:
    """Local SSIM, clipped to (0, 1]. Details have no mean to compare, which leaves its structure term."""
    shared = box_mean(detail * consensus, size)
    energy = box_mean(detail * detail + consensus * consensus, size)
    return _clipped_ratio(shared, energy, np.float32(parameters.ssim_stabiliser_k2))


@kernel
def _clipped_ratio(shared: Field, energy: Field, stabiliser: np.float32) -> Field:
    ratios, least, most = np.empty_like(shared), np.float32(_LEAST_SIMILARITY), np.float32(1)
    for row in range(shared.shape[0]):
        for column in range(shared.shape[1]):
            ratio = (shared[row, column] + shared[row, column] + stabiliser) / (energy[row, column] + stabiliser)
            ratios[row, column] = least if ratio < least else most if ratio > most else ratio
    return ratios


def weighted_mean(fields: Sequence[Field], weights: Sequence[Field]) -> Field:
    """Cell by cell, over the fields that have a value there."""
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
