"""How many of a day's VIIRS granules are asked for, for an area of 6 degrees, and is any pass missed?"""

import importlib

import numpy as np

from benchmarks.tables import print_table
from processors.geometry.footprint import Bounds

_orbits = importlib.import_module("tests.support.orbits")
_SEEDS, _LATITUDES = range(100, 120), (0, 36, 60, 75, 83)


def main() -> None:
    days = [[_orbits.random_orbit(seed).granule(600.0 * index) for index in range(144)] for seed in _SEEDS]
    wests = np.where(np.arange(len(days)) % 2, 177, np.random.default_rng(0).uniform(-180, 170, len(days)))

    def row(latitude: int) -> list[object]:
        areas = [Bounds(west, latitude - 3, west + 6, latitude + 3) for west in wests]
        passes = list(map(_orbits.passes, days, areas))
        cells, missed = [], 0
        for live in (False, True):
            asked = [_orbits.asked_for(day, area, live=live) for day, area in zip(days, areas, strict=True)]
            cells.append(f"{np.mean([*map(len, asked)]):.0f}, at most {max(map(len, asked))}")
            missed += sum(len(wanted - found) for wanted, found in zip(passes, asked, strict=True))
        return [latitude, f"{np.mean([*map(len, passes)]):.1f}", *cells, missed]

    header = ("latitude", "granules over the area", "asked for, of a whole day", "asked for, as they come", "missed")
    print_table(f"Of 144 granules, on {len(days)} simulated orbits", header, map(row, _LATITUDES))


if __name__ == "__main__":
    main()
