"""A named front on one day, as one line."""

from dataclasses import dataclass

import numpy as np

from processors.arrays import Field, Mask
from processors.geometry.nearest_line import nearest_line
from processors.geometry.sphere import distance_km, unit_vectors


@dataclass(frozen=True)
class Wall:
    """A line from where a front enters to where it leaves. Each array has an entry for each of its even points."""

    lat: Field
    lon: Field
    """It runs on past 180 degrees, without a jump."""
    seen: Mask
    """Where the day's own measurements show the front."""
    age_days: Field
    """How old the newest day is that shows it there. Where none does, the line is a guess, and this is NaN."""

    @property
    def length_km(self) -> float:
        return float(distance_km(self.lat[:-1], self.lon[:-1], self.lat[1:], self.lon[1:]).sum())

    def moved_km(self, before: "Wall") -> float | None:
        """The mean distance from what was seen of it to an earlier line. None if the two have no such stretch.

        Places where the earlier line was a guess, or had ended, do not count.
        """
        places, points = unit_vectors(self.lat, self.lon)[self.seen], unit_vectors(before.lat, before.lon)
        km, nearest = nearest_line(places, points, np.zeros(len(points), int))
        counted = np.isfinite(before.age_days[nearest]) & (nearest > 0) & (nearest < len(points) - 1)
        return float(km[counted].mean()) if counted.any() else None
