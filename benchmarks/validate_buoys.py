"""Pair NOAA's daily composite of the Gulf Stream with real buoys, by `matchup` and by plain indexing.

The composite goes into a store as one look a day, at noon UTC, so this tests the reading and the pairing. It says
nothing of Seafront's own masks or composites.
"""

import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
import xarray

import seafront
from benchmarks.accuracy import Section, at_most, publish
from benchmarks.real_data import gulf_stream_series, real_file
from benchmarks.tables import print_table
from processors.geometry.tiles import CELL_DEGREES, SST
from processors.matchup.pairing import PairingLimits
from processors.matchup.statistics import Differences

# No point of a cell is farther from its centre, at these latitudes.
_OWN_CELL_KM = 1.5
_AGREEMENT_K = 0.03


def main() -> None:
    reports = pd.read_csv(real_file("in-water/ndbc_*.csv"), parse_dates=["time"], dtype={"station": str})
    noon = reports["time"].dt.floor("D") + pd.Timedelta(hours=12)
    means = reports.groupby(["station", noon])[["lat", "lon", "water_c"]].mean().reset_index()
    with TemporaryDirectory(prefix="seafront-") as scratch:
        store = _store_of_series(Path(scratch), means["time"])
        at_defaults, daily = _matched(store, reports), _matched(store, means, max_km=_OWN_CELL_KM)
    differences = {
        "Buoys' daily means, in their own cell": _of_buoys(daily),
        "The same, by plain indexing": _of_buoys(pd.Series(*_indexed(means))),
        "Buoys' reports near 12:00 UTC, at the defaults": _of_buoys(at_defaults),
        "Shore gauges' daily means, in their own cell": daily[~daily.index.str.isdigit()],
    }
    rows = {name: Differences("", "", "clear", np.array(each)).statistics() for name, each in differences.items()}
    print_table(
        f"NOAA's composite less {len(reports):,} real reports of {reports['station'].nunique()} stations (K)",
        ("pairs", "count", "mean", "median", "deviation", "robust deviation"),
        ((name, row["count"], *(f"{value:.2f}" for value in list(row.values())[1:])) for name, row in rows.items()),
    )
    matched, indexed, *_ = (np.array([row["median"], row["deviation"]]) for row in rows.values())
    by_buoy = _of_buoys(daily).groupby(level=0).std()
    print("\nEach buoy's deviation (K):", ", ".join(f"{name} {k:.2f}" for name, k in by_buoy.sort_values().items()))
    method = (
        "`matchup` pairs the Gulf Stream series with buoys' daily means, and must agree with plain indexing. This tests"
        " the pairing, and not Seafront's own composites."
    )
    header = ("pairs", "median (K)", "deviation (K)", "from plain indexing (K)")
    figures = (f"{matched[0]:+.2f}", f"{matched[1]:.2f}", at_most(np.abs(matched - indexed).max(), _AGREEMENT_K))
    publish("buoys", Section("Pairing with buoys", "Real", method, header, [(len(_of_buoys(daily)), *figures)]))


def _of_buoys(differences: pd.Series) -> pd.Series:
    """Those of the stations with a WMO number. The others are gauges on the shore."""
    return differences[differences.index.str.isdigit()]


def _store_of_series(folder: Path, days: pd.Series) -> Path:
    """A store of the series on the buoys' days, without the cells that ran off its colour scale."""
    with xarray.open_dataset(real_file("series/*L3S*")) as series:
        during = series.sel(time=slice(days.min().tz_localize(None), days.max().tz_localize(None)))
        looks = during[[SST]].where(during["clipped"] == 0)
        looks.assign_attrs(processing_level="L3C").to_netcdf(folder / "series.nc")
    command = [sys.executable, "-m", "seafront", "run", folder / "series.nc", "--store", folder / "store"]
    subprocess.run([*map(str, command), "--set", "maps.enabled=false"], check=True, stdout=subprocess.DEVNULL)
    return folder / "store"


def _matched(store: Path, reports: pd.DataFrame, max_km: float = PairingLimits.max_km) -> pd.Series:
    """The difference of each of `matchup`'s pairs, by station."""
    table, path = store.with_name("reports.csv"), store.with_name("pairs.csv")
    reports.to_csv(table, index=False)
    seafront.matchup(store, table, pairs=path, max_km=max_km)
    pairs = pd.read_csv(path, dtype={"platform": str}).set_index("platform")
    return pairs["product_k"] - pairs["in_situ_k"]


def _indexed(means: pd.DataFrame) -> tuple[list[float], list[str]]:
    """The series less each daily mean, in the cell over its station, by none of `matchup`'s code; and the stations."""
    series, differences, stations = gulf_stream_series("L3S"), [], []
    for mean in means.itertuples():
        north, east = np.abs(series.lat - mean.lat), np.abs(series.lon - mean.lon)
        if mean.time in series.times and max(north.min(), east.min()) <= CELL_DEGREES / 2 + 1e-4:
            cell = series.times.index(mean.time), north.argmin(), east.argmin()
            if np.isfinite(series.sst[cell]) and not series.clipped[cell]:
                differences.append(float(series.sst[cell]) - 273.15 - mean.water_c)
                stations.append(mean.station)
    return differences, stations


if __name__ == "__main__":
    main()
