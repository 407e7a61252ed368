"""Turn a field's ridge pixels into fronts: joined, smooth and measured."""

import statistics
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from processors.arrays import Field, Indices, Mask
from processors.features.front import Front, between
from processors.features.paths import Paths, sums, unit
from processors.features.rings import ring_of
from processors.features.sections import sections
from processors.features.tracing import trace
from processors.geometry.sphere import EARTH_RADIUS_KM, east_and_north, position_of, unit_vectors

_Along = dict[str, NDArray[Any]]
_KEPT_FOR_EACH_POINT = ("lat", "lon", "low", "high", "seen_s", "inferred", "unconfirmed")


@dataclass(frozen=True, kw_only=True)
class Water:
    """The images from which fronts are measured, all of one shape."""

    values: Field
    """SST in kelvin, or the logarithm of chlorophyll."""
    magnitude: Field
    lat: Field
    lon: Field
    filled: Mask
    restored: Mask
    unconfirmed: Mask
    time_s: float
    seconds: Field | None = None
    """When each pixel was seen, from `time_s`."""


def fronts_along(
    ridges: Mask, water: Water, core: tuple[slice, slice], *, min_px: int, cut_at_fill: bool = False
) -> list[Front]:
    """The fronts along the ridges in `core`, the steepest first.

    With `cut_at_fill`, each is wholly inferred or not at all.
    """
    ridge, paths = trace(ridges, core, water.values, water.magnitude, min_px=min_px)
    if not len(ridge):
        return []
    places, along = _measured(ridge, paths, water)
    firsts, lasts = _ends(paths, between(along["inferred"]) if cut_at_fill else None)
    summaries, fronts = _summaries(places, along, firsts, lasts), []
    for index, run in enumerate(map(slice, firsts.tolist(), (lasts + 1).tolist())):
        own: dict[str, Any] = {name: along[name][run] for name in _KEPT_FOR_EACH_POINT}
        own |= {name: column[index] for name, column in summaries.items()}
        water_s, ring = round(statistics.median_low(own["seen_s"].tolist())), ring_of(places[run], own["length_km"])
        fronts.append(Front(**own, time_s=water.time_s, water_s=water_s, ring=ring))
    return fronts


def _measured(ridge: Field, paths: Paths, water: Water) -> tuple[Field, _Along]:
    """The smooth lines as unit vectors, with the higher values on their right, and what holds at each point."""
    points, low, high = sections(water.values, ridge, paths)
    places, upright = _on_sphere(points, ridge, water)
    firsts, lasts = _ends(paths, None)
    closed = (ridge[firsts] == ridge[lasts]).all(axis=1)
    places[lasts[closed]] = places[firsts[closed]]
    # Unless the image is mirrored, its paths have the higher values on the left.
    order = paths.turned_round(np.add.reduceat(upright, firsts) > 0)
    places = unit(paths.smoothed(places, 1))[order]
    on_ridge, on_line = (_nearest(each[order], water.values.shape) for each in (ridge, points))

    def near(image: Mask) -> Mask:
        marked = image[on_ridge] | image[on_line]
        before, after = paths.neighbours(marked)
        return before | marked | after

    lat, lon = position_of(places)
    seconds = np.zeros(len(ridge)) if water.seconds is None else water.seconds[on_ridge].astype(float)
    return places, {
        "lat": lat,
        "lon": _unbroken(lon, water.lon[on_ridge], paths),
        "low": _completed(low[order], paths),
        "high": _completed(high[order], paths),
        "magnitude": _completed(water.magnitude[on_ridge], paths),
        "seen_s": water.time_s + np.nan_to_num(_completed(seconds, paths)),
        "inferred": near(water.filled),
        "restored": near(water.restored),
        "unconfirmed": near(water.unconfirmed),
    }


def _nearest(points: Field, shape: tuple[int, ...]) -> tuple[Indices, Indices]:
    rows, columns = np.clip(np.rint(points), 0, np.array(shape) - 1).astype(int).T
    return rows, columns


def _on_sphere(points: Field, ridge: Field, water: Water) -> tuple[Field, Field]:
    """Points between pixels as unit vectors; and at each, -1 if the image is mirrored there, and 1 if not.

    They are reckoned from the pixels of the `ridge`, whose neighbours are sure to have positions.
    """
    rows, columns = _nearest(ridge - 1, (water.lat.shape[0] - 2, water.lat.shape[1] - 2))

    def pixel(down: int, right: int) -> Field:
        at = rows + 1 + down, columns + 1 + right
        return unit_vectors(water.lat[at], water.lon[at])

    centre, down, right = pixel(0, 0), (pixel(1, 0) - pixel(-1, 0)) / 2, (pixel(0, 1) - pixel(0, -1)) / 2
    places = centre + (points[:, :1] - rows[:, None] - 1) * down + (points[:, 1:] - columns[:, None] - 1) * right
    return places, np.sign(np.sum(np.cross(down, right) * centre, axis=1))


def _unbroken(lon: Field, given: Field, paths: Paths) -> Field:
    """Longitudes that start each path as the image's own do, and never jump."""
    running = np.unwrap(lon, period=360)
    turns = np.rint((given - running)[paths.starts[:-1]] / 360)
    return np.asarray(running + 360 * np.repeat(turns, np.diff(paths.starts)))


def _completed(values: Field, paths: Paths) -> Field:
    """The values, with the mean of the others near it on the same path in place of each NaN."""
    for half in (8, len(values)):
        if np.isnan(values).any():
            values = np.where(np.isnan(values), paths.mean(values, half), values)
    return values


def _ends(paths: Paths, marked_links: Mask | None) -> tuple[Indices, Indices]:
    """The first and last point of each path, or of each run of links that are marked alike."""
    firsts, lasts = paths.starts[:-1], paths.starts[1:] - 1
    if marked_links is None:
        return firsts, lasts
    seams = np.setdiff1d(np.flatnonzero(np.diff(marked_links)) + 1, [firsts, lasts])
    return np.union1d(firsts, seams), np.union1d(lasts, seams)


def _summaries(places: Field, along: _Along, firsts: Indices, lasts: Indices) -> dict[str, list[float]]:
    """The figures of whole fronts. Means and shares are by length."""
    links = np.diff(places, axis=0) * EARTH_RADIUS_KM
    km = np.linalg.norm(links, axis=1)
    length = sums(km, firsts, lasts)

    def mean(of_links: Field | Mask) -> Field:
        return np.asarray(sums(np.nan_to_num(of_links) * km, firsts, lasts) / np.maximum(length, 1e-9))

    strength, cold, warm = (mean(along[name][:-1] + along[name][1:]) / 2 for name in ("magnitude", "low", "high"))
    east, north = (sums(part, firsts, lasts) for part in east_and_north(links, places[:-1]))
    magnitude, inferred = along["magnitude"], between(along["inferred"])
    figures = {
        "length_km": length,
        "strength": strength,
        "max_strength": np.fmax(np.fmax.reduceat(magnitude, firsts), magnitude[lasts]),
        "step": warm - cold,
        "middle": (warm + cold) / 2,
        "width_km": (warm - cold) / np.maximum(strength, 1e-9),
        "high_side_deg": (np.degrees(np.arctan2(east, north)) + 90) % 360,
        "inferred_share": mean(inferred),
        "restored_share": mean(between(along["restored"]) & ~inferred),
    }
    return {name: column.tolist() for name, column in figures.items()}
