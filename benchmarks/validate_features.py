"""Fronts as features: how truly their step and line are measured, and how surely they are followed.

python -m benchmarks.validate_features [--tuning]
"""

import sys
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date, timedelta

import numpy as np

from benchmarks.accuracy import Row, Section, at_least, at_most, publish
from benchmarks.feature_scenes import SHAPES, KnownFront
from benchmarks.real_data import gulf_stream_series
from benchmarks.real_looks import series_day
from processors.boasnra.detect import detect_fronts
from processors.boasnra.parameters import FrontParameters
from processors.features.following import MEMORY_DAYS, Sighting, followed
from processors.features.front import Front
from processors.features.matching import FrontSet
from processors.l3s.front_layers import patch_fronts
from storage.maps.coastlines import near_land

Day = tuple[date, list[Front]]
_SIZES = ((0.5, 2), (0.5, 5), (0.5, 15), (1, 10), (1, 15), (2, 15), (8, 2), (8, 15))
_BOUNDS, _BOUNDS_OF_GENTLE = (0.08, 0.4), {(0.5, 15): (0.42, 4.2), (1, 15): (0.2, 1.2)}
_HEADINGS = 24
_STEPS = {"under 1 K": (0, 1), "1 to 3 K": (1, 3), "over 3 K": (3, np.inf)}


def measuring_rows() -> Iterator[Row]:
    random = np.random.default_rng(2026)
    for step, width in _SIZES:
        # A front that is gentler than the threshold is no line, unless the user lowers that.
        lowered = FrontParameters(sst_line_k_per_km=0.7 * step / width)
        drawn, step_errors, misplacements = 0, [], []
        for seed in range(_HEADINGS):
            known = KnownFront(step, width, random.uniform(0, 360), list(SHAPES)[seed % 3], meander_km=10 * (seed % 2))
            lines = detect_fronts(grid := known.grid(seed=100 + seed), FrontParameters()).lines
            drawn += bool(lines)
            line = max(lines or detect_fronts(grid, lowered).lines, key=lambda line: line.length_km)
            step_errors.append(abs(line.step / step - 1))
            misplacements.append(np.sqrt(np.mean(known.misplacement_cells(line) ** 2)))
        most_error, most_cells = _BOUNDS_OF_GENTLE.get((step, width), _BOUNDS)
        yield (
            f"{step:g} K over {width} km",
            drawn,
            at_most(max(step_errors), most_error, target=0.15, style=".0%"),
            at_most(max(misplacements), most_cells, target=0.5),
        )


def real_days(indices: range) -> list[Day]:
    looks = map(series_day, indices)
    return [
        (look.origin.start.date(), patch_fronts(look.patch, look.origin, FrontParameters(), near_land).lines)
        for look in looks
    ]


def chain(days: Sequence[Day]) -> list[Day]:
    sightings, result = list[Sighting](), []
    for day, fronts in days:
        result.append((day, followed(fronts, day, sightings[-MEMORY_DAYS:])))
        sightings.append(Sighting(day, FrontSet(result[-1][1])))
    return result


def following_rows(days: Sequence[Day]) -> Iterator[Row]:
    days = chain(days)
    sightings = [Sighting(day, FrontSet(fronts)) for day, fronts in days]
    as_they_are, after_cloud, by_chance = [], [], []
    for index, (day, fronts) in list(enumerate(days))[MEMORY_DAYS:]:
        earlier = sightings[index - MEMORY_DAYS : index]
        as_they_are += fronts
        after_cloud += followed(fronts, day, [each for each in earlier if each.day < day - timedelta(days=3)])
        by_chance += followed([replace(front, lon=front.lon + 1, lat=front.lat - 1) for front in fronts], day, earlier)
    for (name, (low, high)), least in zip(_STEPS.items(), (0.62, 0.8, 0.87), strict=True):

        def continued(fronts: list[Front], low: float = low, high: float = high) -> float:
            chosen = [front for front in fronts if low <= front.step < high]
            lengths = [front.length_km for front in chosen]
            return float(np.average([bool(front.past and front.past.age_days) for front in chosen], weights=lengths))

        ages = [front.past.age_days for front in as_they_are if front.past and low <= front.step < high]
        yield (
            name,
            at_least(continued(as_they_are), least, style=".0%"),
            f"{continued(after_cloud):.0%}",
            at_most(continued(by_chance), 0.2, style=".0%"),
            f"{np.median(ages):.0f}",
        )


def main() -> None:
    tuning, count = "--tuning" in sys.argv, len(gulf_stream_series("L3S").times)
    days = real_days(range(count // 2) if tuning else range(count // 2, count))
    following = Section(
        "Following fronts",
        "Real",
        f"The share of fronts, by length, that continue an earlier one, on {len(days)} days of the Gulf Stream that "
        "served for no tuning. Nobody has labelled which are the same, so the last test moves each day's fronts by a "
        "degree to the south and east: whatever still matches does so by chance.",
        ("step", "continued", "with the last three days hidden", "by chance", "median age, days"),
        list(following_rows(days)),
    )
    measuring = Section(
        "A front's step and line",
        "Simulated",
        f"The worst of {_HEADINGS} straight or meandering fronts of each size, in three shapes and at random headings, "
        "with 0.05 K of noise. One too gentle to be drawn was measured with `fronts.sst_line_k_per_km` lowered.",
        ("front", "drawn by default", "error of the step", "RMS distance from the true line, cells"),
        list(measuring_rows()),
    )
    publish("features", following, measuring, trial=tuning)


if __name__ == "__main__":
    main()
