"""Confirm or refute each look's restored cells, by the night's other looks and by last night's composite.

From one image, fog is a cold eddy. But fog blows away within hours, while the sea's pattern lasts for days.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from processors.arrays import Field, Mask, as_field, keep_where
from processors.evidence import Evidence
from processors.geometry.tiles import Box, Patch
from processors.kernels.neighbourhood import box_mean
from processors.kernels.strips import in_parallel
from processors.l3s.debiased import DebiasedLook, debiased_last_night, debiased_looks, passed_sst
from processors.l3s.looks import Look
from processors.l3s.parameters import CollateParameters
from processors.l3s.segments import Segments, split_at_fronts
from processors.l3s.witnesses import Votes, votes_of_last_night, votes_of_looks

# Fewer cells than these decide nothing.
_FEWEST_AGAINST, _FEWEST_FOR = 3, 8
# Surroundings are foggy if known fog is this share of their cold cells that were judged, and this share of their area.
_FOGGY_SHARE, _LEAST_FOG_SHARE = 0.25, 0.01


@dataclass(frozen=True)
class LookVerdicts:
    """For each cell of a look, the bits of the `Evidence` that confirmed it, and of that which refuted it."""

    confirmed: Field
    refuted: Field


class _Tally(NamedTuple):
    """What one kind of witness shows of each unconfirmed cell's segment."""

    sea: Mask
    cloud: Mask
    tested: Mask
    """A witness saw enough of it, in a way that could tell fog from sea."""


@dataclass(frozen=True)
class _Judged:
    """A look, with what is known so far. All but `debiased` has a value for each of its unconfirmed cells."""

    debiased: DebiasedLook
    segments: Segments
    cold: Mask
    """Colder than the passed sea around it."""
    tonight: _Tally
    last_night: _Tally

    @property
    def refuted(self) -> Mask:
        # Cold that held still tonight but is new since last night may be fresh upwelling or calm fog.
        return self.tonight.cloud | (self.last_night.cloud & ~self.tonight.sea)

    @property
    def tested(self) -> Mask:
        return self.tonight.tested | self.last_night.tested

    def image(self, values: Mask | Field) -> Field:
        image = np.zeros(self.debiased.sst.shape, np.float32)
        image[self.debiased.unconfirmed] = values
        return image


def judge_restorals(
    looks: Sequence[Look], last_night: Patch | None, parameters: CollateParameters
) -> list[LookVerdicts]:
    """The verdicts on the unconfirmed cells of graded looks. They and `last_night` are all on one box."""
    box, has_witness = looks[0].patch.box, len(looks) > 1 or last_night is not None
    if not (parameters.judge_restorals and has_witness and any(look.is_in_doubt for look in looks)):
        return [LookVerdicts(*np.zeros((2, *box.shape), np.float32))] * len(looks)
    judged = _first_round(debiased_looks(looks, parameters), last_night, box, parameters)
    foggy = _foggy_surroundings(judged, parameters)
    if parameters.second_round:
        judged = _second_round(judged, box, parameters)
    return [_verdicts(look, foggy) for look in judged]


def _first_round(
    looks: list[DebiasedLook], last_night: Patch | None, box: Box, parameters: CollateParameters
) -> list[_Judged]:
    """Split each look's unconfirmed cells into segments, and tally the witnesses' votes over each."""
    passed = passed_sst(looks)
    sea_around = box_mean(passed, parameters.offset_window)
    earlier = debiased_last_night(last_night, passed, parameters) if last_night else None

    def judged(look: DebiasedLook) -> _Judged:
        cells, others = look.unconfirmed, [other for other in looks if other is not look]
        segments = split_at_fronts(look.sst, cells, box, parameters)
        cold = ~(look.sst[cells] > sea_around[cells] - parameters.fog_colder_k)
        tonight = _tally(votes_of_looks(look, others, box, parameters), segments, parameters)
        before = _Tally(*np.zeros((3, len(cold)), bool))
        if earlier:
            before = _tally(votes_of_last_night(look, earlier, box, parameters), segments, parameters)
        return _Judged(look, segments, cold, tonight, before)

    return list(in_parallel(judged, looks))


def _second_round(looks: list[_Judged], box: Box, parameters: CollateParameters) -> list[_Judged]:
    """Vote again without the cells that were refuted, since two looks at one fog bank can confirm each other."""
    if not any(look.refuted.any() for look in looks):
        return looks
    witnesses = [
        replace(
            look.debiased,
            sst=keep_where(look.image(look.refuted) == 0, look.debiased.sst),
            fog_sst=keep_where(look.image(look.refuted & look.cold) > 0, look.debiased.sst),
        )
        for look in looks
    ]

    def judged(index: int) -> _Judged:
        look, others = looks[index], witnesses[:index] + witnesses[index + 1 :]
        tally = _tally(votes_of_looks(look.debiased, others, box, parameters), look.segments, parameters)
        return replace(look, tonight=tally._replace(cloud=tally.cloud | look.tonight.cloud))

    return list(in_parallel(judged, range(len(looks))))


def _tally(votes: Votes, segments: Segments, parameters: CollateParameters) -> _Tally:
    compared, against, tested, matched = map(segments.total, votes)
    cloud = against >= np.maximum(_FEWEST_AGAINST, parameters.refute_share * compared)
    sea = matched >= np.maximum(_FEWEST_FOR, parameters.confirm_share * tested)
    return _Tally(sea & ~cloud & ~votes.against, cloud, tested >= _FEWEST_FOR)


def _foggy_surroundings(looks: Sequence[_Judged], parameters: CollateParameters) -> Field:
    """Where many cold restored cells were refuted, the evidence that refuted most of them; elsewhere 0."""
    if not parameters.refute_untested_in_fog:
        return np.zeros(looks[0].debiased.sst.shape, np.float32)

    def share(chosen: list[Mask]) -> Field:
        counts = np.sum([look.image(cells & look.cold) for look, cells in zip(looks, chosen, strict=True)], axis=0)
        return box_mean(counts, 2 * parameters.segment_reach_cells + 1)

    fog, sea = share([look.refuted for look in looks]), share([look.tested & ~look.refuted for look in looks])
    by_looks = share([look.tonight.cloud for look in looks]) >= fog / 2
    evidence = np.where(by_looks, Evidence.OTHER_LOOK, Evidence.LAST_NIGHT)
    return as_field(evidence * (fog > np.maximum(_FOGGY_SHARE * (fog + sea), _LEAST_FOG_SHARE)))


def _verdicts(look: _Judged, foggy: Field) -> LookVerdicts:
    """Combine a look's tallies. A cold segment that no witness tested is refuted if it mostly lies among fog."""
    tonight, before, around = look.tonight, look.last_night, foggy[look.debiased.unconfirmed]
    size, in_fog = look.segments.total(np.ones_like(look.cold)), look.segments.total(look.cold & (around > 0))
    presumed = ~look.tested & (in_fog > size / 2)
    refuted = np.select(
        [tonight.cloud, look.refuted | (presumed & (around == Evidence.LAST_NIGHT)), presumed],
        [Evidence.OTHER_LOOK, Evidence.LAST_NIGHT, Evidence.OTHER_LOOK],
    )
    undisputed = (refuted == 0) & ~before.cloud
    confirmed = (Evidence.OTHER_LOOK * tonight.sea + Evidence.LAST_NIGHT * before.sea) * undisputed
    return LookVerdicts(look.image(confirmed), look.image(refuted))
