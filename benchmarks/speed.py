"""Speed and memory on a full VIIRS granule, as ratios to what was measured beside them in the same run."""

import importlib
import os
import shutil
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import netCDF4
import numpy as np
from scipy import ndimage

from benchmarks.simulated_looks import simulate_looks
from benchmarks.tables import print_table, verdict
from processors.arrays import as_field, keep_where
from processors.boasnra.contextual_median import contextual_median
from processors.boasnra.window_median import window_median
from processors.geometry.tiles import TILE_CELLS, enclosing
from processors.l3s.collate import screen_and_fuse
from processors.l3s.parameters import CollateParameters
from processors.l3u.gridding import grid_scene
from processors.l3u.parameters import GridParameters
from processors.scene import Swath
from seafront.simulator.night import write_observation
from seafront.simulator.overpass import Overpass, observe
from seafront.simulator.plane import Plane
from seafront.simulator.sea import make_sea
from seafront.simulator.sky import Weather

_CLOUD_FOR = {"70% clear": 0.24, "20% clear": 0.76}
_MAX_MB = 2000
_NIGHT_PASS = Overpass(rows=5392, columns=range(3200))


def seconds(work: Callable[[], object], repeats: int = 3) -> float:
    """The best of a few, so that compiling and cold caches do not count."""
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        work()
        times.append(time.perf_counter() - started)
    return min(times)


def read_every_variable(path: Path) -> None:
    with netCDF4.Dataset(path) as dataset:
        dataset.set_auto_maskandscale(False)
        for name, variable in dataset.variables.items():
            if not name.startswith("true_"):  # no real granule has those
                variable[...]


def whole_process(*arguments: object) -> tuple[float, float]:
    """Seconds, and the peak megabytes of the largest process. A small launcher keeps our own out of the peak."""
    launcher = (
        "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True, capture_output=True);"
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    command = [sys.executable, "-S", "-c", launcher, sys.executable, "-m", "seafront", *map(str, arguments)]
    started = time.perf_counter()
    peak_kb = int(subprocess.run(command, check=True, capture_output=True).stdout)
    return time.perf_counter() - started, peak_kb / 1024


def commands(folder: Path, sky: str) -> Iterator[tuple[object, ...]]:
    rng = np.random.default_rng(0)
    sea, granules = make_sea(Plane(10, -140), rng, coast=False), [folder / "first.nc", folder / "second.nc"]
    for path, platform in zip(granules, ("N20", "NPP"), strict=True):
        overpass = replace(_NIGHT_PASS, platform=platform, weather=Weather(ragged=_CLOUD_FOR[sky]))
        write_observation(path, observe(sea, overpass, rng))
    floor_s, masked = seconds(lambda: read_every_variable(granules[0])), folder / "masked.nc"
    yield sky, "the floor", f"{floor_s:.2f} s", "1", "", "", ""

    def row(work: str, taken_s: float, peak_mb: float, target: int) -> tuple[object, ...]:
        met = f"{verdict(taken_s <= target * floor_s)} / {verdict(peak_mb <= _MAX_MB)}"
        return sky, work, f"{taken_s:.1f} s", f"{taken_s / floor_s:.1f}", target, f"{peak_mb:.0f} MB", met

    yield row("`mask`", *whole_process("mask", granules[0], "-o", masked), 6)
    yield row("`fronts`", *whole_process("fronts", masked, "-o", folder / "fronts.nc"), 8)
    yield row("`grid`", *whole_process("grid", masked, "-o", folder / "l3u.nc"), 5)
    service = ("--store", folder / "store", "--set", "maps.enabled=false")
    start_up_s = whole_process("run", _tiny(folder), *service)[0]
    taken_s, peak_mb = whole_process("run", *granules, *service)
    yield row("each of two in the service", (taken_s - start_up_s) / 2, peak_mb, 12)
    shutil.rmtree(folder / "store")


def kernels() -> Iterator[tuple[object, ...]]:
    rng = np.random.default_rng(0)
    sea = make_sea(Plane(10, -140), rng, coast=False)
    swath = observe(sea, Overpass(sensor="MODIS", rows=2030, columns=range(1354)), rng).swath
    sst = keep_where(swath.usable, swath.values)

    def row(work: str, ours_s: float, peer: str, peer_s: float, target: int | None) -> tuple[object, ...]:
        met = verdict(peer_s / ours_s >= target) if target else ""
        return (
            work,
            f"{1000 * ours_s:.0f} ms",
            peer,
            f"{1000 * peer_s:.0f} ms",
            f"{peer_s / ours_s:.1f}",
            target or "",
            met,
        )

    boa = importlib.import_module("fronts_toolbox.filters").boa_numpy
    ours_s = seconds(lambda: contextual_median(sst, margin=0.25, max_passes=1), 10)
    yield row("one BOA pass", ours_s, "fronts-toolbox", seconds(lambda: boa(sst, iterations=1), 2), 30)
    ours_s = seconds(lambda: window_median(sst, 5), 10)
    yield row("one SNRA pass", ours_s, "SciPy", seconds(lambda: ndimage.median_filter(sst, (5, 3))), 20)
    ours_s = seconds(lambda: list(grid_scene(swath, GridParameters())))
    for (name, peer_s), target in zip(_pyresample(swath).items(), (10, None), strict=True):
        yield row("gridding", ours_s, f"pyresample {name}", peer_s, target)


def tile_of_eight_looks_s() -> float:
    parameters = CollateParameters()
    side = TILE_CELLS + 2 * parameters.halo_cells
    looks = [as_field(np.pad(look, (0, side - len(look)), "reflect")) for look in simulate_looks(0, 8).sst]
    return seconds(lambda: screen_and_fuse(looks, [np.ones_like(look) for look in looks], parameters))


def main() -> None:
    print(f"{os.cpu_count()} cores")
    with TemporaryDirectory(prefix="seafront-speed-") as name:
        folder = Path(name)
        whole_process("run", _tiny(folder), "--store", folder / "warm-up")
        header = ("sky", "work", "time", "floors", "target", "peak", "time / memory")
        print_table("5392 x 3200 pixels", header, (row for sky in _CLOUD_FOR for row in commands(folder, sky)))
    print_table("2030 x 1354 pixels, one core", ("work", "ours", "peer", "theirs", "ratio", "target", ""), kernels())
    print(f"\nOne tile of eight looks with its halo: {tile_of_eight_looks_s():.2f} s (target 1 s)")
    print(f"`--help`: {min(whole_process('--help')[0] for _ in range(3)):.2f} s")


def _tiny(folder: Path) -> Path:
    rng = np.random.default_rng(0)
    sea = make_sea(Plane(35, -135, cells=96), rng, coast=False)
    write_observation(folder / "tiny.nc", observe(sea, Overpass(rows=48, columns=range(700, 748)), rng))
    return folder / "tiny.nc"


def _pyresample(swath: Swath) -> dict[str, float]:
    geometry, kd_tree, ewa = (importlib.import_module(f"pyresample.{name}") for name in ("geometry", "kd_tree", "ewa"))
    box = enclosing(patch.box for patch in grid_scene(swath, GridParameters()))
    assert box is not None
    extent = (box.lon[0] - 0.01, box.lat[-1] - 0.01, box.lon[-1] + 0.01, box.lat[0] + 0.01)
    area = geometry.AreaDefinition("l3u", "", "", "EPSG:4326", box.columns, box.rows, extent)
    source = geometry.SwathDefinition(swath.lon.astype(float), swath.lat.astype(float))
    sst = keep_where(swath.usable, swath.values)
    return {
        "Gaussian": seconds(lambda: kd_tree.resample_gauss(source, sst, area, 5000, 2000, fill_value=np.nan), 1),
        "EWA": seconds(lambda: ewa.fornav(*ewa.ll2cr(source, area)[1:], area, sst, rows_per_scan=10), 2),
    }


if __name__ == "__main__":
    main()
