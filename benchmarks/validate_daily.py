"""The warming that is left in a daily composite, on real passes off Cape Hatteras."""

from collections.abc import Sequence
from datetime import date

import numpy as np

from benchmarks.real_looks import hatteras_passes
from benchmarks.tables import print_table
from processors.arrays import Field, keep_where
from processors.geometry.tiles import SST
from processors.l3s.collate import collate
from processors.l3s.looks import Look
from processors.l3s.night import Night
from processors.l3s.parameters import CollateParameters

_DAYS = date(2026, 4, 23), date(2026, 4, 24), date(2026, 4, 25)


def _warming_left(passes: Sequence[Look], day: date, *, remove_warming: bool) -> float:
    """How much warmer the daily composite is than the night's, where both exist and a day's look was merged."""

    def composite(night: Night, remove: bool) -> Field:
        looks = [Look(look.origin, look.patch.only(cells)) for look in passes if (cells := look.cells_in(night)).any()]
        return collate(looks, night.reference_time, CollateParameters(), remove_warming=remove).layers[SST]

    difference = composite(Night(day, "daily"), remove_warming) - composite(Night(day), False)
    return float(np.nanmean(keep_where(np.isfinite(composite(Night(day, "day"), False)), difference)))


def main() -> None:
    passes = hatteras_passes()
    print_table(
        "The daily composite less the night's",
        ("day", "as seen", "with the warming taken off"),
        (
            (day, *(f"{_warming_left(passes, day, remove_warming=remove):+.2f} K" for remove in (False, True)))
            for day in _DAYS
        ),
    )


if __name__ == "__main__":
    main()
