"""Looks and last night's composite with their biases taken off, so that their temperatures can be compared."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from processors.arrays import Field, Mask, as_field, keep_where, known_or
from processors.evidence import EVIDENCE, Evidence
from processors.flags import bits_of
from processors.geometry.tiles import SST, Patch
from processors.kernels.neighbourhood import box_mean
from processors.l3s.looks import Look
from processors.l3s.parameters import CollateParameters
from processors.l3s.screening import local_offsets
from processors.l3s.weighed import weighted_mean
from processors.quality import BEST_QUALITY, QUALITY, unconfirmed_cells

# A larger difference between looks is cloud or a moved front, not bias.
_LARGEST_BIAS_K = 1.5


@dataclass(frozen=True)
class DebiasedLook:
    """A look or a composite with its bias taken off."""

    sst: Field
    best: Mask
    """The cells of the best quality."""
    unconfirmed: Mask
    time_s: Field
    fog_sst: Field | None = None
    """The temperature of the fog that has been found in it and taken out of `sst`."""


def debiased_looks(looks: Sequence[Look], parameters: CollateParameters) -> list[DebiasedLook]:
    """Graded looks less their biases, which are measured where no cell is in doubt."""
    fields = [look.patch.layers[SST] for look in looks]
    doubted = [unconfirmed_cells(look.patch.layers) for look in looks]
    passed = [np.isfinite(sst) & ~cells for sst, cells in zip(fields, doubted, strict=True)]
    offsets = local_offsets(fields, passed, weighted_mean(fields, [as_field(cells) for cells in passed]), parameters)
    return [
        DebiasedLook(sst - _plausible(offset), look.patch.layers[QUALITY] == BEST_QUALITY, cells, look.time_s)
        for look, sst, offset, cells in zip(looks, fields, offsets, doubted, strict=True)
    ]


def passed_sst(looks: Sequence[DebiasedLook]) -> Field:
    """The mean of the cells that are not in doubt."""
    return weighted_mean([look.sst for look in looks], [as_field(~look.unconfirmed) for look in looks])


def debiased_last_night(composite: Patch, tonight: Field, parameters: CollateParameters) -> DebiasedLook:
    """Last night's composite, shifted to tonight's level.

    A cell that only the night before it confirmed does not count as best, or fog could confirm itself for days.
    """
    layers = composite.layers
    sst, doubted = layers[SST], unconfirmed_cells(layers)
    change = known_or(box_mean(keep_where(~doubted, sst - tonight), parameters.offset_window), 0)
    best = (layers[QUALITY] == BEST_QUALITY) & (bits_of(layers[EVIDENCE]) != Evidence.LAST_NIGHT)
    return DebiasedLook(sst - _plausible(change), best, doubted, np.broadcast_to(np.nan, sst.shape))


def _plausible(bias: Field) -> Field:
    return np.clip(bias, -_LARGEST_BIAS_K, _LARGEST_BIAS_K)
