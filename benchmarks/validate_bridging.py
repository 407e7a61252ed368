"""Bridged fronts against the uncut day, where ribbons are cut out of real days as cloud masks cut them."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np
import typer
from scipy import ndimage

from benchmarks.accuracy import Section, at_least, publish
from benchmarks.real_data import gulf_stream_series
from benchmarks.tables import print_table
from benchmarks.validate_cloud_edges import UNBRIDGED
from processors.arrays import Field, Mask, as_field, keep_where
from processors.boasnra.detect import Fronts, detect_fronts
from processors.boasnra.parameters import FrontParameters
from processors.kernels.neighbourhood import box_extreme, dilate, dilate_round, gaussian_mean
from processors.scene import Grid, Origin
from storage.maps.coastlines import near_land

# The gradient of the fronts around which ribbons of a set width are cut. It is a 3 x 3 range of about 2 K.
_STRONG_K_PER_KM = 0.4
_CLEAR_SHARE = 0.8


@dataclass(frozen=True)
class Day:
    """A real day, and its fronts before anything is cut."""

    grid: Grid
    fronts: Fronts


def clear_days(*, for_tuning: bool = False) -> list[int]:
    """The clearest days of the series' second half. Bridging was designed on those of its first."""
    sst = gulf_stream_series("L3S").sst
    clear = np.flatnonzero(np.isfinite(sst).mean(axis=(1, 2)) >= _CLEAR_SHARE)
    return [int(day) for day in clear if (day < len(sst) // 2) == for_tuning]


@cache
def day_of(index: int) -> Day:
    series = gulf_stream_series("L3S")
    time, sst = series.times[index], series.sst[index]
    grid = Grid(
        origin=Origin("other", "other", "L3S", time, time), quantity="sst", values=sst, lat=series.lat, lon=series.lon,
        clear=None, land_or_ice=np.zeros(sst.shape, bool),
    )  # fmt: skip
    return Day(grid, detect_fronts(grid, UNBRIDGED))


def by_range(day: Day, threshold_k: float) -> Mask:
    sst = day.grid.values
    return np.asarray(box_extreme(np.fmax, sst, 3, 3) - box_extreme(np.fmin, sst, 3, 3) > threshold_k)


def by_width(day: Day, cells: int, flank: int = 0) -> Mask:
    """A ribbon along the strong fronts: centred, or from their line into the cold (-1) or the warm (1) flank."""
    strong = day.fronts.ridges & (day.fronts.gradient.magnitude >= _STRONG_K_PER_KM)
    distance, nearest = ndimage.distance_transform_edt(~strong, return_indices=True)
    if not flank:
        return np.asarray(distance <= cells / 2)
    return np.asarray((distance < cells) & (flank * (day.grid.values - day.grid.values[tuple(nearest)]) >= 0))


def among_clouds(day: Day) -> Mask:
    """A ribbon among small clouds, which hide a tenth of the sea."""
    noise = np.random.default_rng(day.grid.origin.start.toordinal()).normal(size=day.grid.values.shape)
    puffs = ndimage.gaussian_filter(noise, 2)
    return np.asarray(by_range(day, 2) | (puffs > np.quantile(puffs, 0.9)))


CUTS: dict[str, Callable[[Day], Mask]] = {
    **{f"3 x 3 range over {k:g} K": partial(by_range, threshold_k=k) for k in (1.5, 2, 3)},
    **{f"{cells} cells wide": partial(by_width, cells=cells) for cells in (2, 4, 6, 10)},
    **{f"cold flank, {cells} cells": partial(by_width, cells=cells, flank=-1) for cells in (3, 6, 10)},
    "warm flank, 6 cells": partial(by_width, cells=6, flank=1),
    "range over 2 K, among small clouds": among_clouds,
}


def ours(grid: Grid) -> Fronts:
    return detect_fronts(grid, FrontParameters(), coast=near_land)


def nearest_neighbour(grid: Grid) -> Fronts:
    """The peer: each gap takes its nearest cell's value, and is smoothed twice."""
    gaps = np.isnan(grid.values)
    distance, nearest = ndimage.distance_transform_edt(gaps, return_indices=True)
    sst = keep_where(distance <= 7, grid.values[tuple(nearest)])
    for _ in range(2):
        sst = np.where(gaps, gaussian_mean(sst, 0.85), sst)
    return detect_fronts(replace(grid, values=as_field(sst)), UNBRIDGED)


def scores(method: Callable[[Grid], Fronts], cut: Callable[[Day], Mask], days: Iterable[int]) -> dict[str, float]:
    """The shares of hidden line cells found and of drawn ones right, and the step and peak over the uncut day's."""
    counts, steps, peaks = np.zeros(6), [], []
    for day in map(day_of, days):
        truth, gap = day.fronts, cut(day) & np.isfinite(day.grid.values)
        found = method(replace(day.grid, values=keep_where(~gap, day.grid.values)))
        # The uncut day has holes of its own, beside which it cannot say where a line belongs.
        judged = gap & ~dilate(np.isnan(day.grid.values), 3) & ~_wider_than_a_ribbon(gap)
        hidden, drawn = truth.ridges & judged, found.ridges & judged
        met, strong = hidden & dilate(found.ridges, 2), truth.gradient.magnitude >= _STRONG_K_PER_KM
        counts += (
            met.sum(),
            hidden.sum(),
            (drawn & dilate(truth.ridges, 2)).sum(),
            drawn.sum(),
            (met & strong).sum(),
            (hidden & strong).sum(),
        )
        steps.append((_step(found.filtered) / _step(truth.filtered).clip(0.1))[met])
        peaks.append((_peak(found) / _peak(truth).clip(0.01))[met])
    step, peak = (float(np.nanmedian(np.concatenate(each))) if counts[0] else np.nan for each in (steps, peaks))
    return {
        "found": counts[0] / counts[1],
        "strong": counts[4] / counts[5],
        "right": counts[2] / max(counts[3], 1),
        "step": step,
        "peak": peak,
    }


def _wider_than_a_ribbon(gap: Mask) -> Mask:
    """Where the cuts of neighbouring fronts have run together into a gap of over 12 cells."""
    return dilate_round(~dilate_round(~gap, 6), 6)


def _step(sst: Field) -> Field:
    return box_extreme(np.fmax, sst, 7, 7) - box_extreme(np.fmin, sst, 7, 7)


def _peak(fronts: Fronts) -> Field:
    return box_extreme(np.fmax, fronts.gradient.magnitude, 5, 5)


def main() -> None:
    days = clear_days()
    methods = {"bridged": ours, "nearest neighbour": nearest_neighbour}
    table = {name: [scores(method, cut, days) for method in methods.values()] for name, cut in CUTS.items()}
    print_table(
        f"{len(days)} real days: line cells found / strong ones found / drawn cells right / step / peak gradient",
        ("cut", *methods),
        (
            (
                name,
                *("{found:.0%} / {strong:.0%} / {right:.0%} / {step:.2f} / {peak:.2f}".format(**each) for each in row),
            )
            for name, row in table.items()
        ),
    )
    shares = np.array([[(each["found"], each["right"]) for each in row] for row in table.values()])
    bridged, peer = np.stack([shares.mean(axis=0), shares.min(axis=0)], axis=-1).reshape(len(methods), -1)
    bounds = (0.9, 0.66, 0.95, 0.8)
    rows = [
        ("Seafront", *(at_least(share, bound, style=".0%") for share, bound in zip(bridged, bounds, strict=True))),
        ("the peer", *(f"{share:.0%}" for share in peer)),
    ]
    method = (
        f"Ribbons of {len(CUTS)} kinds, up to 10 cells wide, are cut along the fronts of {len(days)} clear days of the"
        " Gulf Stream series. A line cell is right within two cells of the uncut day's. The peer fills each gap from"
        " its nearest cell, with no rule against land, wide cloud or cold fringes."
    )
    header = ("method", "hidden line found", "in the worst kind", "drawn line right", "in the worst kind")
    publish("bridging", Section("Fronts through a masked ribbon", "Real", method, header, rows))


if __name__ == "__main__":
    typer.run(main)
