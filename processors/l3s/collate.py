"""Merge a night's looks into a composite: judge restorals, weigh, screen out cloud, and fuse."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from functools import reduce

import numpy as np

from processors.arrays import Field, Mask, as_field, count_of, keep_where, known_or
from processors.evidence import COMPOSITE_EVIDENCE, EVIDENCE, Evidence, RestoralCounts
from processors.flags import DAY_FLAG, MICROWAVE_FLAG, NO_PRODUCER_MASK_FLAG, UNCONFIRMED_FLAG, bits_of
from processors.geometry.tiles import CONFIDENCE, SST, Box, Patch
from processors.kernels.strips import in_parallel
from processors.l3s.adjustment import adjusted_layers
from processors.l3s.looks import Look, join_passes
from processors.l3s.parameters import CollateParameters
from processors.l3s.pyramid import Fused, fuse
from processors.l3s.restorals import LookVerdicts, judge_restorals
from processors.l3s.screening import debiased_and_screened
from processors.l3s.sources import source_layers
from processors.l3s.warming import WARMING, without_warming
from processors.l3s.weighed import Weighed, weigh, weighted_mean
from processors.l3u.subskin import SKIN_ADJUSTMENT
from processors.quality import BEST_QUALITY, FLAGS, QUALITY, RESTORED_FRACTION, confirmed, unconfirmed_cells

_AVERAGED = (
    "sses_bias", "sses_standard_deviation", "satellite_zenith_angle",
    "wind_speed", "sea_ice_fraction", "restored_fraction", CONFIDENCE, WARMING,
)  # fmt: skip
# Small numbers keep float32 precise through the pyramid's many differences.
_FREEZING_K = np.float32(273.15)
WITNESS_LAYERS = (SST, FLAGS, QUALITY, RESTORED_FRACTION, EVIDENCE)
"""What is needed of last night's composite."""


@dataclass(frozen=True)
class Composite(Patch):
    """A night's layers, with the count of the restorals that were judged in making them."""

    restorals: RestoralCounts
    """In cells of looks."""


def collate(
    granules: Sequence[Look],
    reference_time: datetime,
    parameters: CollateParameters,
    *,
    last_night: Patch | None = None,
    counted: Box | None = None,
    remove_warming: bool = False,
) -> Composite:
    """Merge gridded granules, all on one box, into a composite. Gaps are never filled.

    `last_night` is the composite of the night before, on any box, and serves only as evidence about restored cells.
    Restorals are counted within the box `counted`, or everywhere. `remove_warming` takes the day's warming off the
    sunlit cells.

    Here two satellites see a sea of 290 K, and the second has a leak of cloud, which is left out.

    >>> from processors.scene import Origin
    >>> box, midnight = Box(1000, 1000, 40, 40), datetime.fromisoformat("2026-04-23T00:00Z")
    >>> sea = np.full(box.shape, 290, np.float32)
    >>> leaky = sea.copy()
    >>> leaky[18:22, 18:22] -= 3
    >>> clear = {FLAGS: 0 * sea, QUALITY: 0 * sea + 5, EVIDENCE: 0 * sea, "sst_dtime": 0 * sea}
    >>> looks = [
    ...     Look(Origin(platform, "VIIRS", "L3U", midnight, midnight), Patch(box, {SST: sst, **clear}))
    ...     for platform, sst in (("NPP", sea), ("N20", leaky))
    ... ]
    >>> layers = collate(looks, midnight, CollateParameters()).layers
    >>> for cell in ((5, 5), (20, 20)):
    ...     print(f"{layers[SST][cell]:.1f} K from {layers['sst_count'][cell]:.0f}")
    290.0 K from 2
    290.0 K from 1
    """
    looks = join_passes(granules, within=timedelta(minutes=parameters.same_pass_minutes))
    box, looks = looks[0].patch.box, without_warming(looks) if remove_warming else looks
    verdicts = _judge(looks, _witness(last_night, box), parameters)
    judged = [_after(verdict, look) for verdict, look in zip(verdicts, looks, strict=True)]
    weighed = weigh(judged, reference_time, parameters)
    (sst, at_fronts), kept, merged = _screen_and_merge(judged, weighed, parameters)
    resolved = _resolved(looks, merged)
    layers = {SST: sst} | _provenance(looks, kept, merged, resolved)
    layers |= _ancillary(judged, merged, [look.weight for look in weighed], sst)
    seconds = [
        keep_where(used, look.time_s - reference_time.timestamp()) for look, used in zip(looks, resolved, strict=True)
    ]
    layers["sst_dtime"] = weighted_mean(seconds, at_fronts)
    layers |= _grades(judged, resolved, layers[FLAGS]) | adjusted_layers(layers)
    return Composite(box, Patch(box, layers).only(np.isfinite(sst)).layers, _counts(verdicts, box, counted or box))


def screen_and_fuse(
    looks: Sequence[Weighed], parameters: CollateParameters, chosen: Callable[[list[Mask]], list[Mask]] = list
) -> tuple[Fused, list[Mask]]:
    """Screen out leaked cloud and merge the looks. Also returns the cells of each that screening kept.

    `chosen` narrows those cells down to the ones that are merged.
    """
    if len(looks) == 1:
        return Fused(looks[0].sst, [looks[0].weight]), [np.isfinite(looks[0].sst)]
    screened = debiased_and_screened([replace(look, sst=look.sst - _FREEZING_K) for look in looks], parameters)
    kept = [np.isfinite(look.sst) for look in screened]
    merged = [
        replace(look, sst=keep_where(cells, look.sst)) for look, cells in zip(screened, chosen(kept), strict=True)
    ]
    sst, weights = fuse(merged, parameters)
    return Fused(sst + _FREEZING_K, weights), kept


def _screen_and_merge(
    looks: Sequence[Look], weighed: Sequence[Weighed], parameters: CollateParameters
) -> tuple[Fused, list[Mask], list[Mask]]:
    """The composite SST, the cells of each look that were not found to be cloud, and those that were merged.

    An unconfirmed cell can expose another look's leak, but it is not merged with an infrared cell of the best quality.
    """
    best = [(look.patch.layers[QUALITY] == BEST_QUALITY) & (not look.origin.instrument.microwave) for look in looks]
    unconfirmed = [unconfirmed_cells(look.patch.layers) for look in looks]

    def merged(kept: list[Mask]) -> list[Mask]:
        has_best = np.any(np.logical_and(kept, best), axis=0)
        return [cells & ~(doubted & has_best) for cells, doubted in zip(kept, unconfirmed, strict=True)]

    fused, kept = screen_and_fuse(weighed, parameters, merged)
    return fused, kept, merged(kept)


def judged_looks(looks: Sequence[Look], last_night: Patch | None, parameters: CollateParameters) -> list[Look]:
    """Graded looks on one box, with the restorals that they confirm raised, and those that they refute taken out."""
    verdicts = _judge(looks, _witness(last_night, looks[0].patch.box), parameters)
    return [_after(verdict, look) for verdict, look in zip(verdicts, looks, strict=True)]


def _judge(looks: Sequence[Look], last_night: Patch | None, parameters: CollateParameters) -> list[LookVerdicts]:
    """The verdicts on each look. A microwave look would refute every eddy that it blurs, so it takes no part."""
    infrared = [look for look in looks if not look.origin.instrument.microwave]
    verdicts = iter(judge_restorals(infrared, last_night, parameters) if infrared else ())
    none = LookVerdicts(*np.zeros((2, *looks[0].patch.box.shape), np.float32))
    return [none if look.origin.instrument.microwave else next(verdicts) for look in looks]


def _resolved(looks: Sequence[Look], merged: Sequence[Mask]) -> list[Mask]:
    """The merged cells of each look, less a microwave look's cells wherever an infrared look was merged too."""
    microwave = [look.origin.instrument.microwave for look in looks]
    has_infrared = np.any([cells & (not blurred) for cells, blurred in zip(merged, microwave, strict=True)], axis=0)
    return [cells & ~has_infrared if blurred else cells for cells, blurred in zip(merged, microwave, strict=True)]


def _witness(last_night: Patch | None, box: Box) -> Patch | None:
    """Last night's composite on the looks' box, or None if it has no infrared cell there."""
    if last_night is None or SST not in last_night.layers:
        return None
    patch = last_night.on(box)
    infrared = patch.only(bits_of(patch.layers[FLAGS]) & MICROWAVE_FLAG == 0)
    return infrared if np.isfinite(infrared.layers[SST]).any() else None


def _after(verdicts: LookVerdicts, look: Look) -> Look:
    """The look with its confirmed cells raised, and with no SST in its refuted ones."""
    if not (verdicts.confirmed.any() or verdicts.refuted.any()):
        return look
    layers = look.patch.layers
    changed = confirmed(layers, verdicts.confirmed) | {SST: keep_where(verdicts.refuted == 0, layers[SST])}
    return Look(look.origin, Patch(look.patch.box, {**layers, **changed}))


def _counts(verdicts: Sequence[LookVerdicts], box: Box, counted: Box) -> RestoralCounts:
    def count(images: list[Field], kind: Evidence) -> int:
        parts = (image[cells] for image in images for cells, _ in box.overlaps(counted))
        return sum(int(np.count_nonzero(bits_of(part[part > 0]) & kind)) for part in parts)

    return {
        kind.label: {
            "confirmed": count([verdict.confirmed for verdict in verdicts], kind),
            "refuted": count([verdict.refuted for verdict in verdicts], kind),
        }
        for kind in COMPOSITE_EVIDENCE
    }


def _grades(looks: Sequence[Look], merged: Sequence[Mask], flags: Field) -> dict[str, Field]:
    """The best quality among the merged looks, the reasons why it is no better, and their evidence."""
    quality = np.full(flags.shape, np.nan, np.float32)
    reasons, evidence = np.zeros((2, *flags.shape), np.int16)
    for look, used in zip(looks, merged, strict=True):
        np.fmax(quality, keep_where(used, look.patch.layers[QUALITY]), out=quality)
        reasons |= bits_of(look.patch.layers[FLAGS]) * used
        evidence |= bits_of(look.patch.layers[EVIDENCE]) * used
    reasons &= np.int16(UNCONFIRMED_FLAG | NO_PRODUCER_MASK_FLAG) * (quality != BEST_QUALITY)
    evidence *= reasons & UNCONFIRMED_FLAG == 0
    return {QUALITY: quality, FLAGS: flags + reasons, EVIDENCE: as_field(evidence)}


def _provenance(
    looks: Sequence[Look], kept: Sequence[Mask], merged: Sequence[Mask], resolved: Sequence[Mask]
) -> dict[str, Field]:
    flags = np.zeros(kept[0].shape, np.int32)
    for look, used, alone in zip(looks, merged, resolved, strict=True):
        flags |= alone * np.int32(MICROWAVE_FLAG * look.origin.instrument.microwave)
        flags |= (used & ~look.dark) * np.int32(DAY_FLAG)
    offered = count_of(np.isfinite(look.patch.layers[SST]) for look in looks)
    count, screened = count_of(merged), offered - count_of(kept)
    counted = {"sst_count": count, "screened_count": screened, FLAGS: flags}
    sources = source_layers(zip((look.origin.platform for look in looks), merged, strict=True), flags.shape)
    return sources | {name: as_field(layer) for name, layer in counted.items()}


def _ancillary(looks: Sequence[Look], kept: Sequence[Mask], weights: Sequence[Field], sst: Field) -> dict[str, Field]:
    unknown = np.full(sst.shape, np.nan, np.float32)
    weights = [weight * used for weight, used in zip(weights, kept, strict=True)]

    def of_each(name: str) -> list[Field]:
        layers = (look.patch.layers.get(name, unknown) for look in looks)
        return [keep_where(used, layer) for used, layer in zip(kept, layers, strict=True)]

    def mean(name: str) -> Field:
        is_known = any(name in look.patch.layers for look in looks)
        return weighted_mean(of_each(name), weights) if is_known else unknown

    layers = dict(zip(_AVERAGED, in_parallel(mean, _AVERAGED), strict=True))
    if any(SKIN_ADJUSTMENT in look.patch.layers for look in looks):
        added = weighted_mean([known_or(each, 0) for each in of_each(SKIN_ADJUSTMENT)], weights)
        layers[SKIN_ADJUSTMENT] = keep_where(added > 0, added)
    references = [own - anomaly for own, anomaly in zip(of_each(SST), of_each("dt_analysis"), strict=True)]
    counts = of_each("or_number_of_pixels")
    return layers | {
        "dt_analysis": sst - weighted_mean(references, weights),
        "or_number_of_pixels": keep_where(
            count_of(map(np.isfinite, counts)) > 0, as_field(reduce(np.add, (known_or(each, 0) for each in counts)))
        ),
    }
