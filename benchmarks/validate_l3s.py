"""The pyramid beside simpler composites, on looks that are all equally sharp, and a real night beside NOAA's L3S."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated

import numpy as np
import typer

import seafront
from benchmarks.accuracy import Section, at_least, at_most, publish
from benchmarks.real_data import DATA, gulf_stream_series
from benchmarks.simulated_looks import Looks, simulate_looks
from benchmarks.tables import print_table
from benchmarks.validate_pyramid import steepness
from processors.arrays import Field, Mask, keep_where
from processors.geometry.tiles import SST, Box, Patch, mosaic
from processors.instruments import FIXED_PLATFORMS
from processors.l3s.collate import collate
from processors.l3s.looks import Look
from processors.l3s.night import Night
from processors.l3s.parameters import CollateParameters
from processors.l3s.screening import debiased_and_screened
from processors.l3s.sources import cells_from
from processors.l3s.weighed import Weighed, weighted_mean, zenith_weight
from processors.l3u.gridding import box_of
from processors.scene import Origin
from seafront.products.l3s import GriddedGranule
from seafront.settings.model import Settings
from storage.readers.file_source import open_source
from storage.readers.options import ReadOptions

TUNING_SEEDS, HELD_OUT_SEEDS = range(6), range(100, 120)
_REAL_NIGHT = date(2026, 4, 23)
_BOUNDS = {6: (0.12, 0.145, 0.05), 3: (0.16, 0.22, 0.017), 2: (0.18, 0.26, 0.013)}
"""For each number of looks: the largest error everywhere and at leaks, and the most of a moving front to lose."""


def _weights(looks: Looks) -> list[Field]:
    return [zenith_weight(np.cos(np.radians(angle)), CollateParameters()) for angle in looks.zenith]


def pyramid(looks: Looks, parameters: CollateParameters | None = None) -> tuple[Field, list[Mask]]:
    """Seafront's composite of the looks, each from a VIIRS of its own at one moment, and the cells taken from each."""
    box, midnight = Box(4000, 9000, *looks.truth.shape), Night(_REAL_NIGHT).reference_time
    granules = [
        Look(
            Origin(platform, "VIIRS", "L3U", midnight, midnight, simulated=True),
            Patch(box, {SST: sst, "satellite_zenith_angle": zenith, "sst_dtime": 0 * sst, "l2p_flags": 0 * sst}),
        ).graded()
        for platform, sst, zenith in zip(FIXED_PLATFORMS[1:], looks.sst, looks.zenith, strict=False)
    ]
    layers = collate(granules, midnight, parameters or CollateParameters()).layers
    return layers[SST], [cells_from(look.origin.platform, layers) for look in granules]


def _fair_peer(looks: Looks) -> Field:
    """The same debiasing and screening, with a weighted mean."""
    screened = debiased_and_screened(list(map(Weighed, looks.sst, _weights(looks))), CollateParameters())
    return weighted_mean([look.sst for look in screened], [look.weight for look in screened])


def _most_recent(looks: Looks) -> Field:
    latest = looks.sst[0]
    for look in looks.sst[1:]:
        latest = np.where(np.isfinite(look), look, latest)
    return latest


METHODS: dict[str, Callable[[Looks], Field]] = {
    "most recent": _most_recent,
    "mean": lambda looks: np.nanmean(looks.sst, axis=0),
    "median": lambda looks: np.nanmedian(looks.sst, axis=0),
    "weighted mean": lambda looks: weighted_mean(looks.sst, _weights(looks)),
    "fair peer": _fair_peer,
    "pyramid": lambda looks: pyramid(looks)[0],
}


@dataclass(frozen=True)
class Score:
    """Errors are root mean squares in kelvin, where some look is clean."""

    error: float
    at_leaks: float
    at_seams: float
    front_gradient: float
    """Over the truth's, in the steepest 2% of cells."""
    coverage: float
    invented: int


def score(method: Callable[[Looks], Field], nights: Sequence[Looks]) -> Score:
    errors, leaks, seams, fronts, true_fronts, covered, invented = [], [], [], [], [], [], 0
    for looks in nights:
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # cells that no look saw
            composite = method(looks)
        error, seen = np.where(looks.clean, composite - looks.truth, np.nan), np.isfinite(looks.sst)
        errors.append(error.ravel())
        leaks.append(error[np.any(looks.leaked, axis=0)])
        seams += [np.diff(error, axis=axis)[np.diff(seen, axis=axis + 1).any(axis=0)] for axis in (0, 1)]
        ours, true = steepness(error + looks.truth), steepness(looks.truth)
        strong = (true > np.quantile(true, 0.98)) & np.isfinite(ours)
        fronts.append(ours[strong])
        true_fronts.append(true[strong])
        covered.append(np.isfinite(composite[looks.clean]))
        invented += int(np.count_nonzero(np.isfinite(composite) & ~seen.any(axis=0)))
    gradient = float(np.concatenate(fronts).sum() / np.concatenate(true_fronts).sum())
    return Score(_rms(errors), _rms(leaks), _rms(seams), gradient, float(np.concatenate(covered).mean()), invented)


def screened_at_fronts(nights: Sequence[Looks], parameters: CollateParameters) -> float:
    """For looks with no leaks: the share of their cells on strong fronts that is screened out all the same."""
    dropped = offered = 0
    for looks in nights:
        slope = steepness(looks.truth)
        on_front = np.isfinite(looks.sst) & (slope > np.quantile(slope, 0.98))
        dropped += int(np.count_nonzero(on_front & ~np.array(pyramid(looks, parameters)[1])))
        offered += int(np.count_nonzero(on_front))
    return dropped / offered


def compare_with_noaa() -> Section:
    """Print a real night's composites less NOAA's, and return the section for the accuracy page."""
    with TemporaryDirectory() as folder:
        passes = sorted((DATA / "l3u" / "hatteras").glob("*.nc"))
        seafront.collate(passes, Path(folder, "night.nc"), night=_REAL_NIGHT.isoformat())
        with open_source(Path(folder, "night.nc"), ReadOptions()) as source:
            ours, looks = source.scene(), source.read("sst_count", source.extent)
    series = gulf_stream_series("L3S")
    rows, columns = (
        np.abs(theirs[:, None] - mine).argmin(axis=0)
        for theirs, mine in ((series.lat, ours.lat), (series.lon, ours.lon))
    )
    day = [time.date() for time in series.times].index(_REAL_NIGHT)
    noaa = np.where(series.clipped[day], np.nan, series.sst[day])[np.ix_(rows, columns)]
    noaa[:, np.abs(series.lon[columns] - ours.lon) > 0.005] = np.nan
    own = _passes_on(box_of(ours.lat, ours.lon), passes)
    mean = weighted_mean(own, [np.ones_like(noaa)] * len(own))
    rows_of = {
        "Seafront, all cells": ours.values,
        "plain mean, all cells": mean,
        "Seafront, where both passes were merged": keep_where(looks == 2, ours.values),
        "plain mean, there": keep_where(looks == 2, mean),
        "the later pass alone, there": keep_where(looks == 2, own[-1]),
    }
    figures = {name: _beside(sst, noaa) for name, sst in rows_of.items()}
    print_table(
        f"The night of {_REAL_NIGHT} less NOAA's daily L3S, in kelvin",
        ("composite", "median", "mean", "standard deviation", "gradients correlate", "over NOAA's"),
        ((name, *(f"{figure:.3f}" for figure in row)) for name, row in figures.items()),
    )
    (median, _, deviation, correlation, _), plain, *_ = figures.values()
    rows = [
        ("Seafront", f"{median:+.2f}", at_most(deviation, 0.26), at_least(correlation, 0.95)),
        ("a plain mean", f"{plain[0]:+.2f}", f"{plain[2]:.2f}", f"{plain[3]:.2f}"),
    ]
    method = (
        f"Two VIIRS passes of {_REAL_NIGHT}, 20 minutes apart, are merged and compared with that day of the Gulf Stream"
        f" series in {np.isfinite(ours.values - noaa).sum():,} cells. This shows that merging does no harm, and not"
        " that it helps."
    )
    header = ("composite less NOAA's", "median (K)", "deviation (K)", "gradients correlate")
    return Section("A composite beside NOAA's", "Real", method, header, rows)


def _passes_on(box: Box | None, paths: Sequence[Path]) -> list[Field]:
    """The SST of those passes that saw the real night."""
    assert box is not None
    granules = []
    for path in paths:
        with open_source(path, ReadOptions()) as source:
            granules.append(GriddedGranule.of(source, Settings()))
    return [mosaic(granule.patches, box).layers[SST] for granule in granules if granule.sees(Night(_REAL_NIGHT))]


def _beside(sst: Field, noaa: Field) -> list[float]:
    difference, slopes = (sst - noaa)[np.isfinite(sst - noaa)], np.stack([steepness(sst), steepness(noaa)])
    slopes = slopes[:, np.isfinite(slopes).all(axis=0)]
    kelvins = (float(figure(difference)) for figure in (np.median, np.mean, np.std))
    return [*kelvins, np.corrcoef(slopes)[0, 1], slopes[0].mean() / slopes[1].mean()]


def main(
    tuning: Annotated[bool, typer.Option(help="Use the seeds that parameters may be chosen on.")] = False,
) -> None:
    seeds, rows = TUNING_SEEDS if tuning else HELD_OUT_SEEDS, []
    for count, (error_bound, leak_bound, lost_bound) in _BOUNDS.items():
        nights = [simulate_looks(seed, count) for seed in seeds]
        scores = {name: score(method, nights) for name, method in METHODS.items()}
        print_table(
            f"{count} looks, {len(seeds)} simulated nights",
            ("method", "error", "at leaks", "at seams", "front gradient", "coverage"),
            (
                (
                    name,
                    *(f"{k:.3f} K" for k in (s.error, s.at_leaks, s.at_seams)),
                    f"{s.front_gradient:.3f}",
                    f"{s.coverage:.1%}",
                )
                for name, s in scores.items()
            ),
        )
        ours, mean = scores["pyramid"], scores["mean"]
        assert not ours.invented, "the composite has cells that no look saw"
        moving = [simulate_looks(seed, count, leak_share=0, drift_cells=2) for seed in seeds[:6]]
        lost, unspared = (screened_at_fronts(moving, CollateParameters(front_drift_cells=cells)) for cells in (2, 0))
        print(f"\nWith no allowance for drift, {unspared:.1%} of a moving front's cells would be screened out.")
        target = 0.35 * mean.error if count == 6 else None
        rows.append(
            (
                f"{count} looks",
                *(f"{scores[peer].error:.3f}" for peer in ("mean", "fair peer")),
                at_most(ours.error, error_bound, target=target, style=".3f"),
                f"{mean.at_leaks:.2f}",
                at_most(ours.at_leaks, leak_bound),
                at_least(ours.coverage, 0.98, style=".0%"),
                at_most(lost, lost_bound, style=".1%"),
            )
        )
    method = (
        f"On {len(seeds)} nights of a still sea, each look has a bias, noise, and leaked cloud in 6% of its clear"
        " cells. The peer is a mean that is debiased and screened as Seafront's composite is, and does as well here."
    )
    header = (
        "night", "RMS error (K): plain mean", "peer", "Seafront", "at leaks: plain mean", "Seafront", "coverage",
        "a moving front's cells screened out",
    )  # fmt: skip
    simulated = Section("Composites of equally sharp looks", "Simulated", method, header, rows)
    publish("l3s", compare_with_noaa(), simulated, trial=tuning)


def _rms(parts: Sequence[Field]) -> float:
    return float(np.sqrt(np.nanmean(np.concatenate(parts) ** 2)))


if __name__ == "__main__":
    typer.run(main)
