"""The chance of a strong front tomorrow, scored on NOAA's real daily composites of the Gulf Stream.

The constants were chosen on the first half of the days (`--tuning`). The second half is reported.
"""

import sys
from collections import defaultdict
from collections.abc import Iterator

import numpy as np
from scipy.ndimage import gaussian_filter

from benchmarks.accuracy import Section, at_least, publish
from benchmarks.real_data import gulf_stream_series
from benchmarks.tables import print_table
from processors.arrays import Field, Mask
from processors.chance.days import STRONG_K_PER_KM, Day, steepness
from processors.chance.forecast import front_chance
from processors.geometry.axes import Axes

_TUNING, _REPORTED = range(14, 57), range(57, 114)
_BEST_PEER, _OURS = "Peer: 0.6 of the second and 0.4 of the first", "Seafront"


def _peers(strong: Mask, seen: Mask) -> Iterator[tuple[str, Field]]:
    """The simple forecasts from some days. Cloud counts neither for a front nor against one."""
    frequency = strong[-30:].sum(axis=0) / np.maximum(seen[-30:].sum(axis=0), 1)
    blurred = gaussian_filter(strong[-1].astype(float), 3) / (gaussian_filter(seen[-1].astype(float), 3) + 1e-9)
    yield "Peer: the frequency over 30 days", frequency
    yield "Peer: today's fronts, blurred by 3 cells", blurred
    yield _BEST_PEER, 0.6 * blurred + 0.4 * frequency


def main(*, tuning: bool) -> None:
    series, todays = gulf_stream_series("L3S"), _TUNING if tuning else _REPORTED
    axes = Axes(series.lat, series.lon)
    days = [Day.of(sst, axes) for sst in series.sst]
    steep = np.array([steepness(sst, axes) for sst in series.sst])
    strong, seen = steep > STRONG_K_PER_KM, np.isfinite(steep)
    errors, cells, bins = defaultdict[str, list[float]](list), 0, np.zeros((3, 10))
    for today in todays:
        so_far, scored, truth = slice(today + 1), seen[today] & seen[today + 1], strong[today + 1]
        forecasts = dict(_peers(strong[so_far], seen[so_far]))
        forecasts["Seafront, with fronts left where they lie"] = front_chance(days[so_far], moving=False)
        forecasts["Seafront, from the last 3 days only"] = front_chance(days[so_far][-3:])
        forecasts[_OURS] = ours = front_chance(days[so_far])
        for name, forecast in forecasts.items():
            errors[name].append(float(np.square(forecast - truth)[scored].sum()))
        cells += int(scored.sum())
        known = seen[today + 1] & np.isfinite(ours)
        tenth = np.minimum(10 * ours[known], 9).astype(int)
        bins += [np.bincount(tenth, weights, 10) for weights in (None, ours[known], truth[known])]

    print_table(
        "Reliability, in all the cells that the next day saw",
        ("mean chance", "share that had a front", "cells"),
        (
            (f"{given / count:.2f}", f"{fronts / count:.2f}", f"{count:,.0f}")
            for count, given, fronts in bins.T
            if count
        ),
    )
    wins = np.less(errors[_OURS], errors[_BEST_PEER]).sum()
    gains = {name: 1 - sum(each) / sum(errors[_BEST_PEER]) for name, each in errors.items()}
    shown = {name: f"{gain:.1%}" for name, gain in gains.items()}
    shown_ours = {_OURS: at_least(gains[_OURS], 0.06, target=0.08, style=".1%")}
    method = (
        f"Brier scores for the next day on {len(todays)} days of NOAA's Gulf Stream composites, in the cells that both "
        f"days saw. The constants were chosen on earlier days. Seafront beats the best peer on {wins} of the days."
    )
    rows = [(name, f"{sum(each) / cells:.4f}", (shown | shown_ours)[name]) for name, each in errors.items()]
    header = ("forecast", "Brier score", "gain on the best peer")
    publish("chance", Section("Tomorrow's chance of a front", "Real", method, header, rows), trial=tuning)


if __name__ == "__main__":
    main(tuning="--tuning" in sys.argv)
