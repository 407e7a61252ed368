"""Confirm or refute each look's restored cells, by the night's other looks and by last night's composite.

From one image, fog is a cold eddy. But fog blows away within hours, while the sea's pattern lasts for days.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from processors.arrays import Field, Mask, as_field, keep_where
from processors.evidence import EVIDENCE, Evidence
from processors.flags import bits_of
from processors.geometry.tiles import SST, Box, Patch
from processors.l3s.looks import Look
from processors.l3s.parameters import CollateParameters
from processors.l3s.pyramid import weighted_mean
from processors.l3s.screening import local_offsets
from processors.l3s.segments import Segments, split_at_fronts, unsplit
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
    touching = unsplit(view.unconfirmed, box, parameters)
    tonight = _tally(votes_of_looks(view, others, box, parameters), segments, touching, parameters)
    before = _Tally(*np.zeros((4, len(tonight.sea)), bool))
    if last_night:
        before = _tally(votes_of_last_night(view, last_night, box, parameters), segments, touching, parameters)
    unseen = ~(tonight.seen | before.seen) & parameters.refute_unseen_beside_cloud
    cloud_tonight, cloud_before = (tally.cloud | (tally.beside_cloud & unseen) for tally in (tonight, before))
    # Cold that held still tonight but is new since last night may be fresh upwelling or calm fog: it stays in doubt.
    confirmed = (Evidence.OTHER_LOOK * tonight.sea + Evidence.LAST_NIGHT * before.sea) * ~(cloud_tonight | cloud_before)
    refuted = np.where(cloud_tonight, Evidence.OTHER_LOOK, Evidence.LAST_NIGHT * (cloud_before & ~tonight.sea))
    images = np.zeros((2, *box.shape), np.float32)
    images[:, view.unconfirmed] = confirmed, refuted
    return Verdicts(*images)


class _Tally(NamedTuple):
    """What one kind of witness shows of each unconfirmed cell's segment."""

    sea: Mask
    cloud: Mask
    seen: Mask
    beside_cloud: Mask
    """Together with the segments that it touches, it would be cloud."""


def _tally(votes: Votes, segments: Segments, touching: Segments, parameters: CollateParameters) -> _Tally:
    def cloud_in(groups: Segments) -> Mask:
        needed = np.maximum(_FEWEST_AGAINST, parameters.refute_share * groups.total(votes.compared))
        return np.asarray(groups.total(votes.against) >= needed)

    needed = np.maximum(_FEWEST_MATCHED, parameters.confirm_share * segments.total(votes.tested))
    sea, cloud = (segments.total(votes.matched) >= needed) & ~votes.against, cloud_in(segments)
    return _Tally(sea & ~cloud, cloud, segments.total(votes.compared) >= _FEWEST_MATCHED, cloud_in(touching))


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
