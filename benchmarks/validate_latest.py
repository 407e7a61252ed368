"""The latest view's estimate under real cloud, against what the newest look saw there, and against buoys."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Annotated
from unittest.mock import patch

import numpy as np
import pandas as pd
import typer

from benchmarks.accuracy import Row, Section, at_least, at_most, publish
from benchmarks.foggy_nights import FOG_K, Conditions, simulate_foggy_night
from benchmarks.real_data import gulf_stream_series, real_file
from benchmarks.real_looks import goes_frames, hatteras_passes, series_day, view_of
from benchmarks.tables import print_table
from processors.arrays import Mask, as_field, known_or
from processors.estimates import ESTIMATE, ESTIMATE_ERROR
from processors.gapfill.spreading import blurred
from processors.geometry.tiles import SST
from processors.kernels.neighbourhood import box_extreme
from processors.l3s.looks import Look
from processors.l3s.sources import cells_from
from processors.latest.trust import without
from seafront.simulator import sky

# The method was developed under the cloud of the series' first half, and of the passes themselves.
_FIRST_HELD_OUT_DAY = 60
_FOGGY_SEEDS = range(200, 212)
_ABLATIONS = {
    "without the day's warming": ("processors.latest.analysis._WARMING_GAIN", 0.0),
    "without drift": ("processors.latest.analysis._DRIFT_GAIN", 0.0),
    "without blurring old water": ("processors.latest.analysis._DAILY_BLUR_CELLS", 0.0),
    "with corrections that cross fronts": ("processors.gapfill.spreading._FRONT_STEP_K", 1e6),
    "believing every surprise": ("processors.latest.analysis._ENOUGH_COMPANY", 1e-6),
}


@dataclass(frozen=True)
class Case:
    """Some looks, and a cloud that is laid over the last of them."""

    looks: Sequence[Look]
    cloud: Mask


@cache
def held_out_clouds() -> list[Mask]:
    """The cloud of the series' half-cloudy days, over its open sea, cut to the size of the passes."""
    rows, columns = hatteras_passes()[0].patch.box.shape
    cloud = np.isnan(gulf_stream_series("L3S").sst[_FIRST_HELD_OUT_DAY:, -rows:, -columns:])
    return [day for day in cloud if 0.3 < day.mean() < 0.7]


def cases(looks: Sequence[Look], clouds_each: int) -> Iterator[Case]:
    """Each look but the first that saw a tenth of the box, under several clouds."""
    clouds = held_out_clouds()
    for last in range(1, len(looks)):
        if np.isfinite(looks[last].patch.layers[SST]).mean() >= 0.1:
            yield from (
                Case(looks[: last + 1], clouds[(last * clouds_each + k) % len(clouds)]) for k in range(clouds_each)
            )


def hidden_errors(trials: Iterable[Case]) -> pd.DataFrame:
    """For each hidden cell that an earlier look saw: each method's error, `analysis_error`, and the range around it."""
    tables = []
    for case in trials:
        *earlier, newest = case.looks
        truth, covered = newest.patch.layers[SST], without(newest, case.cloud)
        view, last_seen = view_of([*earlier, covered]).layers, np.full(truth.shape, np.nan, np.float32)
        for look in earlier:
            last_seen = np.where(np.isnan(look.patch.layers[SST]), last_seen, look.patch.layers[SST])
        change = covered.patch.layers[SST] - last_seen
        spread = blurred(known_or(change, 0), 10) / (blurred(as_field(np.isfinite(change)), 10) + 0.02)
        columns = {
            "last seen": last_seen - truth,
            "peer": last_seen + spread - truth,
            "ours": view[ESTIMATE] - truth,
            "error": view[ESTIMATE_ERROR],
            "range": box_extreme(np.fmax, truth, 7, 7) - box_extreme(np.fmin, truth, 7, 7),
        }
        scored = case.cloud & np.isfinite(columns["last seen"] + columns["ours"])
        tables.append(pd.DataFrame({name: image[scored] for name, image in columns.items()}))
    return pd.concat(tables)


def scores(errors: pd.DataFrame, method: str = "ours") -> dict[str, float]:
    """A method's errors, also as shares of the last seen value's, and how often ours are within one error."""
    size, last_seen, within = errors[method].abs(), errors["last seen"].abs(), errors["ours"].abs() <= errors["error"]
    return {
        "rms": float(np.sqrt((size**2).mean())),
        "rms share": float(np.sqrt((size**2).sum() / (last_seen**2).sum())),
        "over 2 K share": float((size > 2).sum() / max((last_seen > 2).sum(), 1)),
        "within at fronts": float(within[errors["range"] > 2].mean()),
        "within in quiet water": float(within[errors["range"] < 1].mean()),
    }


def fog_shares(conditions: Conditions, seeds: Iterable[int]) -> tuple[float, float]:
    """The share of the view's measured cells that are fog: after one foggy night, and after two.

    The first of two nights is not scored where it still shows, because the simulator keeps no truth of it.
    """
    counts = np.zeros((2, 2))
    for night in (simulate_foggy_night(seed, conditions) for seed in seeds):
        looks, land = [look.graded() for look in night.looks], np.zeros(night.looks[0].patch.box.shape, bool)
        for index, earlier in enumerate(([], [look.graded() for look in night.last_nights_looks])):
            view = view_of([*earlier, *looks], land=land).layers
            for look, truth in zip(looks, night.truths, strict=True):
                shown = cells_from(look.origin.platform, view) & (view["age"] < 12)
                counts[index] += (shown & (truth.layers[FOG_K] >= sky.CLOUD_K)).sum(), shown.sum()
    one, two = counts[:, 0] / counts[:, 1]
    return one, two


def against_buoys() -> pd.DataFrame:
    """The estimate, the last seen value and NOAA's analysis less each buoy's daily mean, on days when cloud hid it."""
    reports = pd.read_csv(real_file("in-water/ndbc_*.csv"), parse_dates=["time"], dtype={"station": str})
    reports = reports[reports["station"].str.isdigit()]  # the others are gauges on the shore
    noon = reports["time"].dt.floor("D") + pd.Timedelta(hours=12)
    means = reports.groupby(["station", noon])[["lat", "lon", "water_c"]].mean().reset_index()
    series, blended, rows = gulf_stream_series("L3S"), gulf_stream_series("Blended"), []
    means = means[means["lat"].between(*sorted(series.lat[[0, -1]])) & means["lon"].between(*series.lon[[0, -1]])]
    for day, time in enumerate(series.times):
        if (buoys := means[means["time"] == time]).empty:
            continue
        view = view_of([series_day(index) for index in range(day - 7, day + 1)]).layers
        for lat, lon, water_c in buoys[["lat", "lon", "water_c"]].to_numpy():
            here, there = (
                (np.abs(each.lat - lat).argmin(), np.abs(each.lon - lon).argmin()) for each in (series, blended)
            )
            if np.isnan(series.sst[day][here]):
                noaa = blended.sst[blended.times.index(time)][there]
                found = {"Seafront": view[ESTIMATE][here], "last seen": view[SST][here], "NOAA's Blended": noaa}
                rows.append({name: kelvin - 273.15 - water_c for name, kelvin in found.items()})
    return pd.DataFrame(rows).dropna()


def _row(name: str, scored: dict[str, float]) -> list[str]:
    return [name, *(f"{value:.2f}" for value in scored.values())]


def main(ablate: Annotated[bool, typer.Option(help="Also show what each part of the method buys.")] = False) -> None:
    sets = {"VIIRS": list(cases(hatteras_passes(), 6)), "GOES": list(cases(goes_frames(), 3))}
    found = {
        name: {method: scores(table, method) for method in ("last seen", "peer", "ours")}
        for name, trials in sets.items()
        for table in [hidden_errors(trials)]
    }
    rows = [_row(f"{name}, {method}", scored) for name, each in found.items() for method, scored in each.items()]
    for name, (constant, value) in _ABLATIONS.items() if ablate else ():
        with patch(constant, value):
            rows.append(_row(f"VIIRS, {name}", scores(hidden_errors(sets["VIIRS"]))))
    print_table("Hidden cells of real looks", ("estimate", *found["VIIRS"]["ours"]), rows)
    publish("latest", _hidden_cells_section(found), _buoys_section(), _fog_section())


def _hidden_cells_section(found: dict[str, dict[str, dict[str, float]]]) -> Section:
    def row(name: str, title: str, rms_bound: float, gross_bound: float, most_within: float) -> Row:
        ours = found[name]["ours"]
        return (
            title,
            *(f"{found[name][method]['rms']:.2f}" for method in ("last seen", "peer")),
            at_most(ours["rms"], rms_bound),
            at_most(ours["over 2 K share"], gross_bound),
            at_least(ours["within at fronts"], 0.6, style=".0%"),
            at_most(ours["within in quiet water"], most_within, target=0.8, style=".0%"),
        )

    method = (
        "Real cloud of other days hides part of the newest look, and the estimate is compared with what that look saw."
        " The peer spreads the change in the clear cells over the last seen value. The method was developed on the"
        " VIIRS passes under other clouds, so GOES is the independent test. Between 60 and 80% of errors should lie"
        " within one `analysis_error`."
    )
    header = (
        "looks", "RMS error (K): last seen value", "peer", "Seafront", "errors over 2 K, over the last seen value's",
        "within one error: at fronts", "in quiet water",
    )  # fmt: skip
    rows = [row("VIIRS", "VIIRS off Cape Hatteras", 0.58, 0.4, 0.8), row("GOES", "hourly GOES-19", 0.24, 0.32, 0.85)]
    return Section("The latest view under cloud", "Real", method, header, rows)


def _buoys_section() -> Section:
    buoys = against_buoys()
    rms = np.sqrt((buoys**2).mean())
    rows = [
        (name, f"{less.median():+.2f}", at_most(rms[name], 1.65) if name == "Seafront" else f"{rms[name]:.2f}")
        for name, less in buoys.items()
    ]
    method = (
        f"On {len(buoys)} buoy-days when the Gulf Stream series had cloud over a buoy, a view of that series is"
        " compared with the buoy's daily mean. NOAA's Blended analysis is gap-free, and comes a day later."
    )
    return Section("The latest view beside buoys", "Real", method, ("less the buoy", "median (K)", "RMS (K)"), rows)


def _fog_section() -> Section:
    shares = np.array([fog_shares(Conditions(mask=mask), _FOGGY_SEEDS) for mask in ("acspo", "nasa", "held_out")])
    method = (
        f"These are the {len(_FOGGY_SEEDS)} nights of [fog with no bands](#fog-with-no-bands), under the worst of three"
        " masks. One rule was widened after six of them had been seen."
    )
    rows = [("measured cells", *(at_most(share, 0.007, style=".1%") for share in shares.max(axis=0)))]
    return Section("Fog in the latest view", "Simulated", method, ("fog in", "after one night", "after two"), rows)


if __name__ == "__main__":
    typer.run(main)
