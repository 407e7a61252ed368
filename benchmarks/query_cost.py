"""What `extract` and `mean` cost on a year of nights, beside `xarray.open_mfdataset` on the nights' files.

Give a folder to keep the store in, and later runs reuse it.
"""

import sys
from collections.abc import Callable, Sequence
from datetime import date
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

import seafront
from benchmarks.tables import print_table, verdict
from benchmarks.timing import Cost, python_process, seconds, whole_process
from benchmarks.year_store import AREA, DAYS, build
from processors.geometry.regions import Area

_POINTS, _FEW_NIGHTS = 100_000, 36
# In the Gulf Stream, where fronts are densest.
_PLACE = 36.01, -73.51
_POINT_S, _TRACK_S, _MEAN_MB = 1, 15, 500

# The peer gets the options that make it fastest, and gives only the SST: no error, gradient or front.
_OPENED = """
import glob, numpy, pandas, xarray
paths, name = sorted(glob.glob({files!r})), "sea_surface_temperature"
others = [each for each in xarray.open_dataset(paths[0], decode_cf=False).data_vars if each != name]
sst = xarray.open_mfdataset(
    paths, combine="nested", concat_dim="time", data_vars="minimal", coords="minimal", compat="override",
    join="override", drop_variables=others,
)[name]
"""
_PEER_POINT = "sst.sel(lat={}, lon={}, method='nearest').to_series().to_csv({output!r})"
_PEER_TRACK = """
track = pandas.read_csv({track!r}, parse_dates=["time"])
at = {{key: xarray.DataArray(track[key].to_numpy(), dims="row") for key in ("time", "lat", "lon")}}
at["time"] = at["time"] - numpy.timedelta64(6, "h")
track.assign(sst=sst.sel(at, method="nearest").values).to_csv({output!r})
"""
_PEER_MEAN = (
    "xarray.Dataset(dict(m=sst.mean('time'), s=sst.std('time', ddof=1), n=sst.count('time'))).to_netcdf({output!r})"
)


def write_track(path: Path, days: Sequence[date], *, scattered: bool) -> None:
    """A ship's track that criss-crosses the area at about 12 knots, or as many points anywhere in it."""
    bounds, random = Area.parse(AREA).bounds, np.random.default_rng(0)
    days_out = np.linspace(0, len(days) - 1, _POINTS)
    east, north = random.random((2, _POINTS)) if scattered else np.abs(np.outer((0.9, 0.53), days_out) % 2 - 1)
    track = {
        "time": (pd.Timestamp(days[0]) + pd.to_timedelta(days_out + 0.25, "D")).strftime("%Y-%m-%dT%H:%M:%S"),
        "lat": bounds.south + north * (bounds.north - bounds.south),
        "lon": bounds.west + east * (bounds.east - bounds.west),
    }
    pd.DataFrame(track).to_csv(path, index=False, float_format="%.5f")


def measure(store: Path, scratch: Path) -> None:
    table, grid = str(scratch / "out.csv"), str(scratch / "out.nc")
    tracks = {name: scratch / f"{name}.csv" for name in ("track", "scattered", "short")}
    for name, path in tracks.items():
        write_track(path, DAYS[:_FEW_NIGHTS] if name == "short" else DAYS, scattered=name == "scattered")

    def ours(*arguments: object, repeats: int = 1) -> Cost:
        return whole_process(*arguments, "--store", store, repeats=repeats)

    def peer(code: str) -> Cost:
        return python_process("-c", _OPENED.format(files=str(store / "l3s/*.nc")) + code)

    at, tenth = ("--at", "{},{}".format(*_PLACE)), ("--to", DAYS[_FEW_NIGHTS - 1])
    point_s = seconds(lambda: seafront.extract(store, at=_PLACE))
    costs = {
        "A point's year": (
            ours("extract", *at, "-o", table, repeats=2),
            ours("extract", *at, *tenth, "-o", table),
            peer(_PEER_POINT.format(*_PLACE, output=table)),
        ),
        f"A track of {_POINTS:,} points": (
            ours("extract", "--points", tracks["track"], "-o", table),
            ours("extract", "--points", tracks["short"], "-o", table),
            peer(_PEER_TRACK.format(track=str(tracks["track"]), output=table)),
        ),
        "A year's mean": (
            ours("mean", "-o", grid),
            ours("mean", *tenth, "-o", grid),
            peer(_PEER_MEAN.format(output=grid)),
        ),
    }
    scattered = ours("extract", "--points", tracks["scattered"], "-o", table)
    (point, *_), (track, *_), (mean, *_) = costs.values()

    def shown(cost: Cost) -> str:
        return f"{cost.seconds:.1f} s, {cost.peak_mb:.0f} MB"

    def growth(many: Cost, few: Cost) -> str:
        ratios = many.seconds / few.seconds, many.peak_mb / few.peak_mb
        return "{:.1f} times the time, {:.1f} times the memory: ".format(*ratios) + verdict(max(ratios) <= 10)

    print_table(
        f"Whole commands, on {len(DAYS)} nights of 10 degrees",
        ("question", "Seafront", "open_mfdataset, SST only", "its time over ours", f"against {_FEW_NIGHTS} nights"),
        [
            (name, shown(many), shown(theirs), f"{theirs.seconds / many.seconds:.1f}", growth(many, few))
            for name, (many, few, theirs) in costs.items()
        ],
    )
    targets = (
        ("A point's year, as a function or a route", point_s, _POINT_S, "s"),
        ("The same as a command, with Python's start", point.seconds, _POINT_S, "s"),
        ("The track", track.seconds, _TRACK_S, "s"),
        ("As many points, scattered over the whole area", scattered.seconds, _TRACK_S, "s"),
        ("The mean's memory", mean.peak_mb, _MEAN_MB, "MB"),
        (
            "A point's ten times the nights, without the start",
            _tenfold(seafront.extract, store, at=_PLACE),
            10,
            "times",
        ),
        ("A mean's ten times the nights, without the start", _tenfold(seafront.mean, store), 10, "times"),
    )
    print_table(
        "Targets",
        ("what", "measured", "target", ""),
        [(name, f"{got:.3g} {unit}", f"{most} {unit}", verdict(got <= most)) for name, got, most, unit in targets],
    )


def _tenfold(question: Callable[..., object], store: Path, **arguments: object) -> float:
    """How many times as long a function takes on ten times the nights."""
    few, many = (
        partial(question, store, end=DAYS[count - 1], **arguments) for count in (_FEW_NIGHTS, 10 * _FEW_NIGHTS)
    )
    return seconds(many) / seconds(few)


def main() -> None:
    with TemporaryDirectory(prefix="seafront-queries-") as name:
        store = Path(sys.argv[1] if sys.argv[1:] else name, "store")
        build(store)
        measure(store, Path(name))


if __name__ == "__main__":
    main()
