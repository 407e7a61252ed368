"""Sort looks into the batches in which a view takes them, so that its cost hardly grows with their number."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import timedelta
from itertools import groupby

import numpy as np

from processors.arrays import as_field, keep_where, known_or
from processors.boasnra.detect import Fronts
from processors.geometry.tiles import SST
from processors.kernels.neighbourhood import box_extreme, box_mean
from processors.l3s.looks import Look, continues_pass
from processors.l3s.weighed import weighted_mean
from processors.latest.analysis import Observation
from processors.scene import Origin

# So many of the newest passes correct the estimate one by one. Older ones do so as the mean of their night or day.
_SEPARATE_PASSES = 6
# A batch is in memory all at once, and a geostationary imager looks many times a night.
_MOST_IN_A_BATCH = 8
BIAS_WINDOW = 63
"""A look's bias is its mean difference from other water over this many cells."""


@dataclass(frozen=True)
class Batch:
    """The looks of one night or one day, oldest first."""

    looks: Sequence[Look]
    separate_from_s: float = 0.0
    """Looks that start before this time are averaged."""

    def grouped(self, looks: Sequence[Look]) -> Iterator[list[Look]]:
        """Some of its looks, in the groups that correct the estimate together. Microwave looks are kept apart."""
        looks = [look for look in looks if np.isfinite(look.patch.layers[SST]).any()]
        old = [look for look in looks if look.origin.start.timestamp() < self.separate_from_s]
        for microwave in (True, False):
            if alike := [look for look in old if look.origin.instrument.microwave == microwave]:
                yield alike
        yield from ([look] for look in looks[len(old) :])


def plan_batches(
    origins: Mapping[str, Origin], lon: float, same_pass: timedelta
) -> tuple[list[list[list[str]]], float]:
    """Group the names of granules into passes, and those by the night or day at a longitude, all oldest first.

    Also returns the time from which passes are taken separately.
    """
    passes = sorted(_passes(origins, same_pass), key=lambda names: (origins[names[0]].start, names))
    starts = [origins[names[0]].start.timestamp() for names in passes]

    def half_day(names: list[str]) -> float:
        return (origins[names[0]].start.timestamp() / 3600 + lon / 15 - 6) // 12

    half_days = (list(alike) for _, alike in groupby(passes, half_day))
    batches = [each[at : at + _MOST_IN_A_BATCH] for each in half_days for at in range(0, len(each), _MOST_IN_A_BATCH)]
    return batches, min(starts[-_SEPARATE_PASSES:], default=0)


def mean_of(observations: Sequence[Observation]) -> Observation:
    """Average observations by their errors. Each is first brought to the level of the later ones, so no seam shows."""
    *earlier, mean = observations
    for seen in reversed(earlier):
        sst = seen.sst + known_or(box_mean(mean.sst - seen.sst, BIAS_WINDOW), 0)
        weights = [keep_where(np.isfinite(each.sst), 1 / each.variance, otherwise=0) for each in (mean, seen)]
        # The sea moves between looks, so their mean is no surer than the best of them.
        variance = 1 / np.maximum(np.maximum(*weights), np.float32(1e-3))
        mean = replace(mean, sst=weighted_mean([mean.sst, sst], weights), variance=variance)
    return replace(mean, time_s=float(np.mean([seen.time_s for seen in observations])))


def with_bridges(seen: Observation, fronts: Fronts) -> Observation:
    """An observation with its narrow gaps bridged. A bridge is the less sure, the more the water around it varies."""
    sst = np.where(fronts.filled, fronts.filtered, seen.sst)
    range_k = box_extreme(np.fmax, sst, 5, 5) - box_extreme(np.fmin, sst, 5, 5)
    from_banks = 1 - box_mean(as_field(~fronts.filled), 7)
    variance = 0.1 + (from_banks * (0.8 + 0.5 * range_k)) ** 2
    return replace(seen, sst=sst, variance=as_field(np.where(fronts.filled, variance, seen.variance)))


def _passes(origins: Mapping[str, Origin], within: timedelta) -> Iterator[list[str]]:
    names: list[str] = []
    for name in sorted(
        origins, key=lambda name: (origins[name].platform, origins[name].sensor, origins[name].start, name)
    ):
        if names and not continues_pass(origins[names[-1]], origins[name], within):
            yield names
            names = []
        names.append(name)
    if names:
        yield names
