"""A store of 365 nights of 10 degrees. A few are made by the service from the real series, and the rest copy those."""

import os
import shutil
from datetime import UTC, date, datetime, time, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

import netCDF4
import numpy as np
from numcodecs import Blosc

import seafront
from benchmarks.real_data import gulf_stream_series
from benchmarks.real_looks import look_of
from benchmarks.timing import whole_process
from processors.geometry.regions import Area
from processors.geometry.tiles import Patch
from processors.l3s.night import Night
from storage.netcdf.variables import TIME_EPOCH_S
from storage.writers.l3 import L3Header, write_l3

AREA = "-77.5,29,-67.5,39"
"""It lies in four tiles, as most areas of its size do."""
DAYS = [date(2025, 1, 1) + timedelta(days=index) for index in range(365)]
_DISTINCT = 8
_OF_A_NIGHT = ("l3s.zarr/{}", "catalog/l3s-tile/{}", "catalog/l3s/{}", "catalog/fronts/{}", "fronts/{}")


def build(store: Path) -> None:
    """Make the store, unless an earlier run has."""
    if (store / "catalog/l3s" / str(DAYS[-1])).exists():
        return
    with TemporaryDirectory(prefix="seafront-year-") as passes:
        _write_passes(Path(passes))
        whole_process("run", passes, "--store", store, "--area", AREA, "--set", "maps.enabled=false")
    for index in range(_DISTINCT, len(DAYS)):
        _copy_night(store, DAYS[index % _DISTINCT], DAYS[index])


def _write_passes(folder: Path) -> None:
    """One pass a night, of days from all through the series. Its times and errors vary, so they cost time to read."""
    series, box, random = gulf_stream_series("L3S"), Area.parse(AREA).box, np.random.default_rng(0)
    for day, sst in zip(DAYS[:_DISTINCT], series.sst[:: len(series.sst) // _DISTINCT], strict=False):
        sst = np.pad(sst, [(0, size - held) for size, held in zip(box.shape, sst.shape, strict=True)], "reflect")
        look = look_of("N21", "VIIRS", datetime.combine(day, time(6), UTC), box, sst)
        varied = {
            "sst_dtime": 0 * sst + np.add.outer(np.arange(box.rows) / 3, np.arange(box.columns) / 15),
            "sses_standard_deviation": 0 * sst + random.uniform(0.25, 0.45, box.shape),
        }
        header = L3Header("L3U", look.origin.start, [look.origin], seafront.Settings().provenance([]))
        write_l3(folder / f"{day}.nc", header, [box], [Patch(box, {**look.patch.layers, **varied})])


def _copy_night(store: Path, source: date, target: date) -> None:
    """Copy a night's Zarr group, file, front lines and records, under another date."""

    def redated(text: str) -> str:
        return text.replace(str(source), str(target)).replace(f"{source:%Y%m%d}", f"{target:%Y%m%d}")

    seconds = round(Night(target).reference_time.timestamp()) - TIME_EPOCH_S
    files = (path for folder in _OF_A_NIGHT for path in (store / folder.format(source)).rglob("*") if path.is_file())
    for path in (*files, *store.glob(f"l3s/{source:%Y%m%d}*")):
        if "L3U" in path.name:
            continue
        copy = store / redated(str(path.relative_to(store)))
        copy.parent.mkdir(parents=True, exist_ok=True)
        if path.suffix == ".json":
            copy.write_text(redated(path.read_text()))
        elif path.match("time/0"):
            copy.write_bytes(Blosc().encode(np.array([seconds], "i8")))
        elif path.parent.name == "l3s":
            shutil.copy(path, copy)
            with netCDF4.Dataset(copy, "a") as file:
                file["time"][0] = seconds
        else:
            os.link(path, copy)
