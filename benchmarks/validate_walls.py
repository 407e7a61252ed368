"""The Gulf Stream's north wall, traced on NOAA's real daily composites, against the wall on the US Navy's charts.

The Navy's analysts drew the walls, and Ben Tupper of Bigelow Laboratory curated them. The constants were chosen on
every second date. The others are reported.
"""

import math
from collections import defaultdict
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
from contourpy import contour_generator
from scipy.ndimage import distance_transform_edt

from benchmarks.accuracy import Section, at_least, at_most, publish
from benchmarks.real_data import gulf_stream_series, real_file
from benchmarks.tables import print_table
from processors.arrays import Field
from processors.geometry.axes import Axes
from processors.geometry.nearest_line import nearest_line
from processors.geometry.sphere import distance_km, unit_vectors
from processors.kernels.neighbourhood import gaussian_mean
from processors.walls.corridor import Corridor
from processors.walls.evidence import DAYS_USED, USUAL_WEIGHING, Day, newest
from processors.walls.named_fronts import NAMED_FRONTS
from processors.walls.tracing import trace_wall
from storage.maps.coastlines import land_in
from storage.readers.products.reader import resampled

Line = tuple[Field, Field]

_WEST, _EAST, _OURS = -76.5, -69, "Seafront"
_REPORTED, _TUNING = np.s_[::2], np.s_[1::2]
_WEIGHINGS = {
    "Seafront, with no regard to the warmest water": replace(USUAL_WEIGHING, half_below_core_k=math.inf),
    "Seafront, from each cell's newest day alone": replace(USUAL_WEIGHING, kept_a_day=0.02),
    _OURS: USUAL_WEIGHING,
}


def navy_walls() -> dict[date, Line]:
    """The latitudes and longitudes of the Navy's north wall, by date."""
    table = pd.read_csv(real_file("walls/navy_*"))
    walls = table[table["wall"] == "north"].groupby("date")
    return {date.fromisoformat(day): (wall["lat"].to_numpy(), wall["lon"].to_numpy()) for day, wall in walls}


def distances_km(one: Line, other: Line) -> Field:
    """The distances to each line from every kilometre of the other that lies between 76.5 and 69 W."""
    lines, found = (_every_km(one), _every_km(other)), []
    for (lat, lon), target in (lines, lines[::-1]):
        places, points = unit_vectors(lat, lon)[(lon >= _WEST) & (lon <= _EAST)], unit_vectors(*target)
        found.append(nearest_line(places, points, np.zeros(len(points), int))[0])
    return np.concatenate(found)


def _every_km(line: Line) -> Line:
    lat, lon = line
    along = np.cumsum([0, *distance_km(lat[:-1], lon[:-1], lat[1:], lon[1:])])
    return np.interp(np.arange(along[-1]), along, lat), np.interp(np.arange(along[-1]), along, lon)


def _isotherm(week: Field, axes: Axes) -> Line:
    """The widest contour 3 K below the warmest water of each longitude. Gaps are filled from the week before."""
    sst = newest(list(week[::-1]))
    sst = gaussian_mean(sst[tuple(distance_transform_edt(np.isnan(sst), return_indices=True)[1])], 2)
    below_core = np.quantile(sst[axes.lat > 33], 0.98, axis=0) - sst
    contours = [np.asarray(each) for each in contour_generator(axes.lon, axes.lat, below_core).lines(3)]
    lon, lat = max(contours, key=lambda points: (np.ptp(points[:, 0]).round(), points[:, 1].mean())).T
    return lat, lon


def _summary(by_date: list[Field]) -> tuple[str, str, str]:
    km = np.concatenate(by_date)
    return f"{np.median(km):.1f}", f"{km.mean():.1f}", f"{np.mean(km <= 20):.0%}"


def main() -> None:
    series, navy = gulf_stream_series("L3S"), navy_walls()
    axes, dates = Axes(series.lat, series.lon), [time.date() for time in series.times]
    corridor = Corridor.of(NAMED_FRONTS["gulf-stream"], axes.bounds)
    cells, land = Axes(corridor.box.lat, corridor.box.lon), land_in(corridor.box)
    found, by_date = defaultdict[str, list[Field]](list), []
    for day, drawn in navy.items():
        recent = series.sst[: dates.index(day) + 1][-DAYS_USED:]
        days = [Day.of(resampled(sst, axes, cells), corridor) for sst in recent]
        found["Peer: the isotherm 3 K below the core"].append(distances_km(_isotherm(recent[-8:], axes), drawn))
        for name, weighing in _WEIGHINGS.items():
            wall = trace_wall(days, corridor, land, weighing)
            found[name].append(distances_km((wall.lat, wall.lon), drawn))
        by_date.append((day, len(days), f"{wall.seen.mean():.0%}", *_summary(found[_OURS][-1:])))

    columns = ("median, km", "mean, km", "within 20 km")
    print_table("Seafront's line on each date", ("date", "days of SST", "seen", *columns), by_date)
    print_table("On all the dates", ("line", *columns), ((name, *_summary(km)) for name, km in found.items()))
    ours = found.pop(_OURS)
    reported = np.concatenate(ours[_REPORTED])
    median = at_most(float(np.median(reported)), 7.3, target=7, style=".1f")
    within = at_least(float(np.mean(reported <= 20)), 0.83, target=0.9, style=".0%")
    rows = [
        *((name, *_summary(km[_REPORTED])) for name, km in found.items()),
        (_OURS, median, f"{reported.mean():.1f}", within),
        ("Seafront, on the other dates, which are clearer", *_summary(ours[_TUNING])),
    ]
    method = (
        "Distances both ways, from 76.5 to 69 W, to the wall that the US Navy's analysts drew, as curated by Ben "
        f"Tupper of Bigelow Laboratory. These are {len(ours[_REPORTED])} dates of NOAA's daily composites. The "
        "constants were chosen on the other dates, but the handling of cloud and of short cuts was revised after these "
        "had been seen. The Navy's points are rounded to 0.1 degrees."
    )
    publish("walls", Section("The Gulf Stream's north wall", "Real", method, ("line", *columns), rows))


if __name__ == "__main__":
    main()
