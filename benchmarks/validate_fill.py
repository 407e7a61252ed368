"""Cut real cloud out of clear days of the Gulf Stream, fill it from earlier days, and find the fronts."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np
import typer
from scipy import ndimage

from benchmarks.accuracy import Section, at_least, at_most, publish
from benchmarks.real_data import gulf_stream_series
from benchmarks.simple_fills import dineof, last_seen, last_seen_and_residual
from benchmarks.tables import print_table
from processors.arrays import Field, Mask, keep_where
from processors.boasnra.detect import Fronts, detect_fronts
from processors.boasnra.parameters import FrontParameters
from processors.gapfill.fill import Filling, fill_gaps
from processors.gapfill.history import History
from processors.gapfill.parameters import FillParameters
from processors.gapfill.spreading import interpolated
from processors.kernels.neighbourhood import dilate
from processors.mmf.detect import detect_singular_fronts
from processors.mmf.parameters import MmfParameters
from processors.scene import Grid, Origin
from streams.processes.allocator import keep_freed_memory

# Days and clouds before this one were used to choose the parameters; figures are reported on the rest.
_FIRST_HELD_OUT_DAY = 60
_PAST_ONLY = FillParameters(past_only=True)
_FAIR_PEER = "last seen value and today's residual"
_Finder = Callable[[Grid], Fronts]


@dataclass(frozen=True)
class Trial:
    """A clear day with another day's cloud cut out of it, and the days before it."""

    index: int
    truth: Field
    cut: Field
    history: History
    scored: Mask
    """Hidden cells whose truth is known and on the colour scale, and which some earlier day saw."""

    def filled(self, parameters: FillParameters = _PAST_ONLY) -> Filling:
        day = gulf_stream_series("L3S").times[self.index].date()
        return fill_gaps(self.cut, np.zeros(self.cut.shape, bool), day, self.history, parameters)

    def error_k(self, sst: Field) -> float:
        return float(np.sqrt(np.mean((sst - self.truth)[self.scored] ** 2)))


def trials(*, held_out: bool) -> Iterator[Trial]:
    """Yield each day that is 90% clear, under the cloud of one of the days that are 35 to 55% cloudy."""
    series, history = gulf_stream_series("L3S"), History()
    seen = np.isfinite(series.sst)
    clear = seen[:, seen.any(axis=0)].mean(axis=1)
    period = (np.arange(len(clear)) >= _FIRST_HELD_OUT_DAY) == held_out
    clouds = np.flatnonzero(period & (clear >= 0.45) & (clear <= 0.65))
    targets = np.flatnonzero(period & (clear >= 0.9)).tolist()
    for index, (time, sst) in enumerate(zip(series.times, series.sst, strict=True)):
        if index in targets:
            hidden = ~seen[clouds[targets.index(index) % len(clouds)]]
            scored = hidden & seen[index] & ~series.clipped[index] & seen[:index].any(axis=0)
            yield Trial(index, sst, keep_where(~hidden, sst), history, scored)
        history = history.with_days([(time.date(), sst)], _PAST_ONLY)


def front_scores(cases: list[tuple[Trial, Filling]], find: _Finder, reference: _Finder) -> tuple[float, float, float]:
    """Precision and recall in the gaps, within 2 cells; and the density along the seam over the uncut day's."""
    counts = np.zeros((3, 2))
    for trial, filling in cases:
        uncut = reference(_grid(trial.truth, None))
        true, found = uncut.ridges, find(_grid(filling.sst, filling.filled)).ridges
        judged = np.isfinite(uncut.gradient.magnitude)
        gaps, seam = filling.filled & judged, dilate(filling.filled, 1) & dilate(np.isfinite(trial.cut), 1) & judged
        near_true, near_found = (ndimage.distance_transform_edt(~fronts) <= 2 for fronts in (true, found))
        counts += [
            [(found & gaps & near_true).sum(), (found & gaps).sum()],
            [(true & gaps & near_found).sum(), (true & gaps).sum()],
            [(found & seam).sum(), (true & seam).sum()],
        ]
    precision, recall, seam_density = counts[:, 0] / counts[:, 1]
    return precision, recall, seam_density


def mmf(parameters: MmfParameters) -> _Finder:
    return lambda grid: detect_singular_fronts(grid, FrontParameters(), parameters)


def boa(grid: Grid) -> Fronts:
    return detect_fronts(grid, FrontParameters())


def report_errors(cases: list[tuple[Trial, Filling]]) -> dict[str, float]:
    """Print each method's error in the gaps, and return its mean."""
    days = gulf_stream_series("L3S").sst
    methods: dict[str, Callable[[Trial, Filling], Field]] = {
        "last seen value": lambda trial, _: last_seen(days[: trial.index]),
        _FAIR_PEER: lambda trial, _: last_seen_and_residual(days[: trial.index], trial.cut),
        "spatial interpolation": lambda trial, _: interpolated(trial.cut),
        "DINEOF": lambda trial, _: dineof(np.concatenate([days[: trial.index], trial.cut[None]])),
        "the paper's plain analog": lambda _, filling: filling.analog,
        "the analog, moved and corrected": lambda trial, _: trial.filled(replace(_PAST_ONLY, carry_days=0)).sst,
        "Seafront, without drift": lambda trial, _: trial.filled(replace(_PAST_ONLY, follow_drift=False)).sst,
        "Seafront": lambda _, filling: filling.sst,
    }
    errors = {name: np.array([case[0].error_k(method(*case)) for case in cases]) for name, method in methods.items()}
    ratios = {name: error / errors[_FAIR_PEER] for name, error in errors.items()}
    hidden = np.mean([1 - np.isfinite(trial.cut).sum() / np.isfinite(trial.truth).sum() for trial, _ in cases])
    print_table(
        f"RMS error in the gaps: {len(cases)} days, {hidden:.0%} hidden",
        ("method", "mean", "over the fair peer's", "on the worst day"),
        (
            (
                name,
                f"{error.mean():.2f} K",
                f"{error.mean() / errors[_FAIR_PEER].mean():.2f}",
                f"{ratios[name].max():.2f}",
            )
            for name, error in errors.items()
        ),
    )
    sizes = np.concatenate([(np.abs(fill.sst - trial.truth) / fill.error_k)[trial.scored] for trial, fill in cases])
    print(f"\nWithin one `fill_error`: {np.mean(sizes < 1):.0%}; within two: {np.mean(sizes < 2):.0%}")
    return {name: float(error.mean()) for name, error in errors.items()}


def report_fronts(cases: list[tuple[Trial, Filling]]) -> tuple[float, float, float]:
    """Print each method's scores for fronts in the gaps, and return ours."""
    usual = MmfParameters()
    scores = {
        "MMF": front_scores(cases, mmf(usual), mmf(usual)),
        "MMF without enhancement": front_scores(cases, mmf(replace(usual, enhance=False)), mmf(usual)),
        "MMF at the paper's density of 10%": front_scores(cases, mmf(replace(usual, filled_density=0.1)), mmf(usual)),
        "the same without enhancement": front_scores(
            cases, mmf(replace(usual, filled_density=0.1, enhance=False)), mmf(usual)
        ),
        "BOA, against the uncut day's MMF": front_scores(cases, boa, mmf(usual)),
        "BOA, against the uncut day's BOA": front_scores(cases, boa, boa),
    }
    print_table(
        "Fronts in the gaps",
        ("method", "precision", "recall", "F1", "density on the seam"),
        ((name, *(f"{x:.3f}" for x in (p, r, 2 * p * r / (p + r), seam))) for name, (p, r, seam) in scores.items()),
    )
    return scores["MMF"]


def main(
    tuning: Annotated[bool, typer.Option(help="Use the days that parameters may be chosen on.")] = False,
) -> None:
    keep_freed_memory()
    cases = [(trial, trial.filled()) for trial in trials(held_out=not tuning)]
    errors, (precision, recall, seam_density) = report_errors(cases), report_fronts(cases)
    rows = [
        *((f"RMS error (K): {name}", f"{errors[name]:.2f}") for name in ("DINEOF", "last seen value", _FAIR_PEER)),
        ("RMS error (K): Seafront", at_most(errors["Seafront"], 0.53)),
        ("fronts in the gaps that are right", at_least(precision, 0.6, style=".0%")),
        ("true fronts in the gaps that are found", at_least(recall, 0.47, style=".0%")),
        ("fronts along the seam, over the uncut day's", at_most(seam_density, 1.1)),
    ]
    method = (
        f"Real cloud of other days is cut out of {len(cases)} clear days of the Gulf Stream series, which are filled"
        " from earlier days. DINEOF is the usual method. A front is right within two cells of the uncut day's."
    )
    publish("fill", Section("Filled gaps", "Real", method, ("measure", "figure"), rows), trial=tuning)


def _grid(sst: Field, filled: Mask | None) -> Grid:
    series = gulf_stream_series("L3S")
    origin = Origin("other", "other", "L3S", series.times[0], series.times[0])
    return Grid(
        origin=origin, quantity="sst", values=sst, lat=series.lat, lon=series.lon, clear=None,
        land_or_ice=np.zeros(sst.shape, bool), filled=filled,
    )  # fmt: skip


if __name__ == "__main__":
    typer.run(main)
