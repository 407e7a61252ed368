"""Speed and memory on a full VIIRS granule, as ratios to the read floor of the same run."""

import hashlib
import shutil
from collections.abc import Iterator
from dataclasses import replace
from datetime import timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.soak import small_granules
from benchmarks.tables import print_table, verdict
from benchmarks.timing import Cost, read_floor_s, whole_process
from seafront.settings.model import usable_cores
from seafront.simulator.night import simulate_night, write_observation
from seafront.simulator.overpass import Observation, Overpass, observe
from seafront.simulator.plane import Plane
from seafront.simulator.sea import make_sea
from seafront.simulator.sky import Weather
from storage.volumes.atomic import replacing

_CLOUD_FOR = {"70% clear": 0.24, "20% clear": 0.76}
SKIES = tuple(_CLOUD_FOR)
MAX_MB = 1200
HEADER = ("sky", "work", "time", "floors", "target", "", f"largest process, of {MAX_MB} MB")
_ROOT = Path(__file__).parent.parent
_KEPT = _ROOT / ".benchmark_cache"


def full_granule(sky: str = "70% clear", *, look: int = 0, rows: int = 5392) -> Observation:
    """Simulate a full VIIRS granule. Each further `look` sees the same sea, later that night."""
    overpass = Overpass(rows=rows, columns=range(3200), weather=Weather(ragged=_CLOUD_FOR[sky]))
    overpass = replace(overpass, start=overpass.start + timedelta(minutes=50 * look))
    return observe(
        make_sea(Plane(10, -140), np.random.default_rng(0), coast=False), overpass, np.random.default_rng(look)
    )


def granule_files(sky: str) -> list[Path]:
    """Three full granules of one night. They are slow to simulate, so they are kept until the simulator changes."""
    sources = b"".join(path.read_bytes() for path in sorted((_ROOT / "seafront" / "simulator").glob("*.py")))
    folder = _KEPT / hashlib.sha256(sources).hexdigest()[:12]
    for outdated in set(_KEPT.glob("*")) - {folder}:
        shutil.rmtree(outdated)
    paths = [folder / f"{sky[:2]}-{look}.nc" for look in range(3)]
    for look, path in enumerate(paths):
        if not path.exists():
            with replacing(path) as partial:
                write_observation(partial, full_granule(sky, look=look))
    return paths


def row(sky: str, work: str, cost: Cost, floor_s: float, target: int | None) -> tuple[object, ...]:
    """A row of a table whose columns are `HEADER`."""
    met = verdict(cost.seconds <= target * floor_s) if target else ""
    peak = f"{cost.peak_mb:.0f} MB, {verdict(cost.peak_mb <= MAX_MB)}" if cost.peak_mb else ""
    return sky, work, f"{cost.seconds:.2f} s", f"{cost.seconds / floor_s:.1f}", target or "", met, peak


def commands(folder: Path, sky: str, model: Path) -> Iterator[tuple[object, ...]]:
    """Time each command on full granules under one sky, and yield the rows of the table."""
    granules, masked = granule_files(sky), folder / "masked.nc"
    floor_s = read_floor_s(granules[0])
    yield row(sky, "the floor", Cost(floor_s, 0), floor_s, None)

    scoring = whole_process("mask", granules[0], "-o", masked, "--model", model)
    masking = whole_process("mask", granules[0], "-o", masked, repeats=2)
    yield row(sky, "`mask`", masking, floor_s, 5)
    yield row(sky, "what `--model` adds", Cost(scoring.seconds - masking.seconds, scoring.peak_mb), floor_s, None)
    for command, target in (("fronts", 6), ("grid", 4)):
        cost = whole_process(command, masked, "-o", folder / f"{command}.nc", repeats=2)
        yield row(sky, f"`{command}`", cost, floor_s, target)


def main() -> None:
    print(f"{usable_cores()} cores")
    with TemporaryDirectory(prefix="seafront-speed-") as name:
        folder = Path(name)
        [tiny] = small_granules(folder, 1)
        whole_process("run", tiny, "--store", folder / "warm-up")
        whole_process("train", *simulate_night(folder / "training", varied=True), "-o", folder / "model.nc")
        print_table(
            "5392 x 3200 pixels", HEADER, (row for sky in SKIES for row in commands(folder, sky, folder / "model.nc"))
        )
    print(f"\n`--help`: {whole_process('--help', repeats=5).seconds:.2f} s (target 0.3 s)")


if __name__ == "__main__":
    main()
