"""The pyramid, after Gladkova, Ignatov, Pennybacker and Kihai on ACSPO's L3S.

Each look is split into detail at growing scales, and contributes only at the scales that it resolves. In quiet water
the looks are averaged, which lowers the noise. Averaging would blur a front that has moved, so there the cell's best
look leads, and another counts only as far as its detail resembles the leader's.
"""

from collections.abc import Sequence
from functools import partial, reduce
from typing import NamedTuple

import numpy as np

from processors.arrays import Field, Mask, as_field, keep_where
from processors.geometry.sphere import F
from processors.kernels.compiled import kernel
from processors.kernels.neighbourhood import box_deviation, box_mean, box_sums
from processors.kernels.strips import in_parallel
from processors.l3s.parameters import CollateParameters
from processors.l3s.screening import only_colder
from processors.l3s.weighed import SHARP_CELLS, Weighed, by_light, weighted_mean

# A leader is chosen near the looks' mean time around it, so that a front jumps little where the leader changes.
_LEAD_HOURS, _LEAD_WINDOW = 3.0, 31
# The level whose detail says most about where a front lies.
_FRONT_LEVEL = 1


class Fused(NamedTuple):
    """A composite's SST, and how much each look counted for the position of its fronts."""

    sst: Field
    weights: Sequence[Field]


def fuse(looks: Sequence[Weighed], parameters: CollateParameters) -> Fused:
    """Merge looks of one shape, whose biases are off. The result is NaN only where all are.

    A front seen sharply stays sharp beside a microwave look, which a mean would halve:

    >>> front, one = np.repeat([[0.0, 2.0]], 40, axis=1).astype(np.float32), np.ones((1, 80), np.float32)
    >>> looks = Weighed(front, one), Weighed(box_mean(front, 23), one, footprint=np.float32(23))
    >>> print(f"{np.diff(fuse(looks, CollateParameters()).sst).max():.2f} K")
    2.00 K
    """
    of_each_light = [_without_faint_leaks(alike, parameters) for alike in by_light(looks)]
    weights = [reduce(np.minimum, each) for each in zip(*of_each_light, strict=True)]
    base = _sharp_mean(looks, weights)
    leads, sst, at_fronts = _leaders(looks, weights), base.copy(), weights
    # The looks' differences from the base are blurred, not the looks: alone, a cloud edge on a front skews one.
    rest = [look.sst - base for look in looks]
    for level, size in enumerate(parameters.windows):
        coarse_base = box_mean(base, size) + base * 0
        energy = box_mean((base - coarse_base) ** 2, size)
        rest, details, counts = map(list, zip(*in_parallel(partial(_split, size=size), rest), strict=True))
        leading = reduce(np.add, map(partial(keep_where, otherwise=0), leads, details))
        trust_in = partial(_trust_in, leading, energy, size, parameters)
        trust = list(in_parallel(trust_in, zip(looks, weights, details, counts, strict=True)))
        sst += weighted_mean(details, trust)
        base, at_fronts = coarse_base, trust if level <= _FRONT_LEVEL else at_fronts
    return Fused(sst, at_fronts)


def _sharp_mean(looks: Sequence[Weighed], weights: Sequence[Field]) -> Field:
    sharp = [weight / (1 + (look.footprint / 2) ** 2) for look, weight in zip(looks, weights, strict=True)]
    return weighted_mean([look.sst for look in looks], sharp)


def _without_faint_leaks(looks: Sequence[Weighed], parameters: CollateParameters) -> list[Field]:
    """The looks' weights, lowered where one is colder than the rest by more than the sea's pattern can explain."""
    mean = _sharp_mean(looks, [look.weight for look in looks])
    tolerance_k2 = parameters.faint_leak_k**2 + box_deviation(mean, 5) ** 2 / 2

    def weight(look: Weighed) -> Field:
        difference = look.sst - mean
        coldness = only_colder(difference, parameters) * np.minimum(box_mean(difference, 3), 0) ** 2 / tolerance_k2
        return as_field(look.weight / (1 + keep_where(~np.isnan(difference), coldness**2, otherwise=0)))

    return list(in_parallel(weight, looks))


def _leaders(looks: Sequence[Weighed], weights: Sequence[Field]) -> list[Mask]:
    """The cells that each look leads: those where it is the sharpest, clearest and nearest the middle in time."""
    middle = box_mean(weighted_mean([look.sst * 0 + look.hours for look in looks], weights), _LEAD_WINDOW)
    best, leader = np.zeros_like(middle), np.zeros(middle.shape, np.int16)
    for index, (look, weight) in enumerate(zip(looks, weights, strict=True)):
        blur, lateness = look.footprint**2 - SHARP_CELLS**2, ((look.hours - middle) / _LEAD_HOURS) ** 2
        merit = look.sst * 0 + weight / ((1 + 4 * blur) * (1 + lateness))
        np.maximum(leader, (merit > best) * np.int16(index), out=leader)
        np.fmax(best, merit, out=best)
    return [leader == index for index in range(len(looks))]


def _split(rest: Field, size: int) -> tuple[Field, Field, Field]:
    """What is left of a look for the next scale, its detail at this one, and its clear cells in each window."""
    total, count = box_sums(rest, as_field(np.isfinite(rest)), size // 2)
    with np.errstate(invalid="ignore", divide="ignore"):
        coarse = total / count + rest * 0
    return coarse, rest - coarse, count


def _trust_in(
    leading: Field,
    energy: Field,
    size: int,
    parameters: CollateParameters,
    of_look: tuple[Weighed, Field, Field, Field],
) -> Field:
    look, weight, detail, count = of_look
    finest = as_field(np.broadcast_to(look.footprint * F(parameters.footprints_per_window / size), weight.shape))
    unlike = box_mean((detail - leading) ** 2, size)
    return _trust(weight, count, finest, unlike, energy, F(parameters.ssim_stabiliser_k2), F(parameters.quiet_sea_k2))


@kernel
def _trust(weight: Field, count: Field, finest: Field, unlike: Field, energy: Field, stabiliser: F, quiet: F) -> Field:
    """A look's weight at one scale, from its clear cells, its resolution and its likeness to the leading look.

    `finest` is the finest window that the look resolves, divided by this scale's window.
    """
    trust = np.empty_like(weight)
    for row in range(weight.shape[0]):
        for i in range(weight.shape[1]):
            # Steep, and never 0, so that the sharpest look has the detail that none resolves.
            blur = F(1) if finest[row, i] < F(1) else finest[row, i] * finest[row, i]
            blur *= blur
            structure = energy[row, i] / (energy[row, i] + quiet)
            likeness = stabiliser / (stabiliser + unlike[row, i] * structure)
            trust[row, i] = weight[row, i] * count[row, i] * count[row, i] * likeness / (blur * blur)
    return trust
