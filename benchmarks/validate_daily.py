"""The warming that is left in a daily composite, on real passes off Cape Hatteras."""

from collections.abc import Sequence
from datetime import date

import numpy as np

from benchmarks.accuracy import Section, at_most, publish
from benchmarks.real_looks import hatteras_passes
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
    seen, corrected = (
        max(abs(_warming_left(passes, day, remove_warming=remove)) for day in _DAYS) for remove in (False, True)
    )
    method = (
        f"On {len(_DAYS)} days off Cape Hatteras, the daily composite's mean is compared with the night's. Those days"
        " had little warming, so strong warming has been tested only in simulation."
    )
    rows = [("as seen", f"{seen:.2f}"), ("with the warming taken off", at_most(corrected, 0.06))]
    publish("daily", Section("The day's warming", "Real", method, ("composite", "largest difference (K)"), rows))


if __name__ == "__main__":
    main()
