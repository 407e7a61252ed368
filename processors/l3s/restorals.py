"""Confirm or refute each look's restored cells, by the night's other looks and by last night's composite.

From one image, fog is a cold eddy. But fog blows away within hours, while the sea's pattern lasts for days.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from processors.arrays import Field, Mask, as_field, keep_where
from processors.evidence import EVIDENCE, Evidence
from processors.flags import bits_of
from processors.geometry.tiles import SST, Box, Patch
from processors.l3s.looks import Look
from processors.l3s.parameters import CollateParameters
from processors.l3s.pyramid import weighted_mean
from processors.l3s.screening import local_offsets
from processors.l3s.segments import Segments, split_at_fronts
from processors.l3s.witnesses import View, Votes, votes_of_last_night, votes_of_looks
from processors.neighbourhood import box_mean
from processors.quality import BEST_QUALITY, QUALITY, unconfirmed_cells
from processors.strips import in_parallel

# Fewer cells than these decide nothing.
_FEWEST_AGAINST, _FEWEST_MATCHED = 3, 8
# A larger difference between looks is cloud or a moved front, not bias.
_LARGEST_BIAS_K = 1.5


@dataclass(frozen=True)
class Verdicts:
    """For each cell of a look, the bits of the `Evidence` that confirmed it, and of that which refuted it."""

    confirmed: Field
    refuted: Field


def judge_restorals(looks: Sequence[Look], last_night: Patch | None, parameters: CollateParameters) -> list[Verdicts]:
    """The verdicts on the unconfirmed cells of graded looks. They and `last_night` are all on one box."""
    box = looks[0].patch.box
    nothing = Verdicts(*np.zeros((2, *box.shape), np.float32))
    doubted = [unconfirmed_cells(look.patch.layers) for look in looks]
    if not parameters.judge_restorals or not np.any(doubted) or (len(looks) == 1 and last_night is None):
        return [nothing] * len(looks)
    views = _levelled(looks, doubted, parameters)
    earlier = _levelled_to(views, last_night, parameters) if last_night else None

    def judged(view: View) -> Verdicts:
        others = [other for other in views if other is not view]
        return _judged(view, others, earlier, box, parameters) if view.unconfirmed.any() else nothing

    return list(in_parallel(judged, views))


def _judged(
    view: View, others: list[View], last_night: View | None, box: Box, parameters: CollateParameters
) -> Verdicts:
    segments = split_at_fronts(view.sst, view.unconfirmed, box, parameters)
    sea, fog = _counted(votes_of_looks(view, others, box, parameters), segments, parameters)
    sea_before = fog_before = np.zeros_like(fog)
    if last_night:
        sea_before, fog_before = _counted(votes_of_last_night(view, last_night, box, parameters), segments, parameters)
    # Cold that held still tonight but is new since last night may be fresh upwelling or calm fog: it stays in doubt.
    confirmed = (Evidence.OTHER_LOOK * sea + Evidence.LAST_NIGHT * sea_before) * ~(fog | fog_before)
    refuted = np.where(fog, Evidence.OTHER_LOOK, Evidence.LAST_NIGHT * (fog_before & ~sea))
    images = np.zeros((2, *box.shape), np.float32)
    images[:, view.unconfirmed] = confirmed, refuted
    return Verdicts(*images)


def _counted(votes: Votes, segments: Segments, parameters: CollateParameters) -> tuple[Mask, Mask]:
    """The cells that their segment's votes show to be sea, and those that they show to be cloud."""
    compared, against, tested, matched = map(segments.total, votes)
    cloud = against >= np.maximum(_FEWEST_AGAINST, parameters.refute_share * compared)
    sea = matched >= np.maximum(_FEWEST_MATCHED, parameters.confirm_share * tested)
    return sea & ~cloud & ~votes.against, cloud


def _levelled(looks: Sequence[Look], doubted: Sequence[Mask], parameters: CollateParameters) -> list[View]:
    """The looks less their biases, which are measured where no cell is in doubt."""
    fields = [look.patch.layers[SST] for look in looks]
    passed = [np.isfinite(sst) & ~cells for sst, cells in zip(fields, doubted, strict=True)]
    offsets = local_offsets(fields, passed, weighted_mean(fields, [as_field(cells) for cells in passed]), parameters)
    return [
        View(sst - _plausible(offset), look.patch.layers[QUALITY] == BEST_QUALITY, cells, look.time_s)
        for look, sst, offset, cells in zip(looks, fields, offsets, doubted, strict=True)
    ]


def _levelled_to(views: Sequence[View], last_night: Patch, parameters: CollateParameters) -> View:
    """Last night's composite less the day's change. What only the night before it confirmed is not counted as best."""
    layers = last_night.layers
    sst, doubted = layers[SST], unconfirmed_cells(layers)
    tonight = weighted_mean([view.sst for view in views], [as_field(~view.unconfirmed) for view in views])
    change = np.nan_to_num(box_mean(keep_where(~doubted, sst - tonight), parameters.offset_window))
    best = (layers[QUALITY] == BEST_QUALITY) & (bits_of(layers[EVIDENCE]) != Evidence.LAST_NIGHT)
    return View(sst - _plausible(change), best, doubted, np.broadcast_to(np.nan, sst.shape))


def _plausible(bias: Field) -> Field:
    return np.clip(bias, -_LARGEST_BIAS_K, _LARGEST_BIAS_K)
