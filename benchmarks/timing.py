"""Time a function, or a whole `seafront` process."""

import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import netCDF4

_OF_THE_FLOOR = ("lat", "lon", "sea_surface_temperature", "quality_level", "l2p_flags", "sst_dtime", "dt_analysis")
# A small launcher keeps our own memory out of the child's peak.
_LAUNCHER = (
    "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL);"
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
)


class Cost(NamedTuple):
    """The wall time and peak memory of a command."""

    seconds: float
    peak_mb: float
    """The peak memory of its largest process."""


def seconds(work: Callable[[], object], repeats: int = 3) -> float:
    """Time `work`, as the best of a few runs, so that compiling and cold caches do not count."""
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        work()
        times.append(time.perf_counter() - started)
    return min(times)


def read_floor_s(granule: Path) -> float:
    """The seconds that netCDF4 needs to read the variables that every product needs, as they are stored."""

    def read() -> None:
        with netCDF4.Dataset(granule) as dataset:
            dataset.set_auto_maskandscale(False)
            for name in _OF_THE_FLOOR:
                dataset[name][...]

    return seconds(read)


def python_process(*arguments: object, repeats: int = 1) -> Cost:
    """The cost of running Python with these arguments, in the quickest of `repeats` runs."""

    def once() -> Cost:
        started = time.perf_counter()
        command = [sys.executable, "-S", "-c", _LAUNCHER, sys.executable, *map(str, arguments)]
        done = subprocess.run(command, capture_output=True, text=True)
        if done.returncode:
            raise SystemExit(done.stderr)
        return Cost(time.perf_counter() - started, int(done.stdout) / 1024)

    return min(once() for _ in range(repeats))


def whole_process(*arguments: object, repeats: int = 1) -> Cost:
    """The cost of a `seafront` command, start-up included."""
    return python_process("-m", "seafront", *arguments, repeats=repeats)
