"""Speed and memory on a full VIIRS granule, as ratios to the read floor of the same run."""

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
from seafront.simulator.night import simulate_night, write_observation
from seafront.simulator.overpass import Observation, Overpass, observe
from seafront.simulator.plane import Plane
from seafront.simulator.sea import make_sea
from seafront.simulator.sky import Weather
from streams.config import usable_cores

_CLOUD_FOR = {"70% clear": 0.24, "20% clear": 0.76}
_MAX_MB = 2000
_NO_MAPS = ("--set", "maps.enabled=false")


def full_granule(sky: str = "70% clear", *, look: int = 0, rows: int = 5392) -> Observation:
    """Simulate a full VIIRS granule. Each further `look` sees the same sea, later that night."""
    overpass = Overpass(rows=rows, columns=range(3200), weather=Weather(ragged=_CLOUD_FOR[sky]))
    overpass = replace(overpass, start=overpass.start + timedelta(minutes=50 * look))
    return observe(
        make_sea(Plane(10, -140), np.random.default_rng(0), coast=False), overpass, np.random.default_rng(look)
    )


def commands(folder: Path, sky: str, model: Path) -> Iterator[tuple[object, ...]]:
    """Time each command on full granules under one sky, and yield the rows of the table."""
    granules, masked = [folder / f"{look}.nc" for look in range(3)], folder / "masked.nc"
    for look, path in enumerate(granules):
        write_observation(path, full_granule(sky, look=look))
    floor_s = read_floor_s(granules[0])
    yield sky, "the floor", f"{floor_s:.2f} s", 1, "", "", ""

    def row(work: str, cost: Cost, target: int | None) -> tuple[object, ...]:
        met = verdict(cost.seconds <= target * floor_s and cost.peak_mb <= _MAX_MB) if target else ""
        floors = f"{cost.seconds / floor_s:.1f}"
        return sky, work, f"{cost.seconds:.1f} s", floors, target or "", f"{cost.peak_mb:.0f} MB", met

    def in_the_service(*inputs: Path, options: tuple[str, ...]) -> Cost:
        shutil.rmtree(folder / "store", ignore_errors=True)
        return whole_process("run", *inputs, "--store", folder / "store", *options)

    scoring = whole_process("mask", granules[0], "-o", masked, "--model", model, repeats=3)
    masking = whole_process("mask", granules[0], "-o", masked, repeats=3)
    yield row("`mask`", masking, 6)
    yield row("what `--model` adds", Cost(scoring.seconds - masking.seconds, scoring.peak_mb), 4)
    yield row("`fronts`", whole_process("fronts", masked, "-o", folder / "fronts.nc", repeats=3), 8)
    yield row("`grid`", whole_process("grid", masked, "-o", folder / "l3u.nc", repeats=3), 5)
    for work, options, target in (
        ("each further granule in the service", _NO_MAPS, 12),
        ("the same, with maps", (), None),
    ):
        one, three = in_the_service(granules[0], options=options), in_the_service(*granules, options=options)
        yield row(work, Cost((three.seconds - one.seconds) / 2, three.peak_mb), target)
        if not target:
            sizes = {part.name: _megabytes(part) / 3 for part in (folder / "store").iterdir() if part.is_dir()}
            print("Stored for each granule, MB:", {name: round(size) for name, size in sizes.items() if size > 1})


def main() -> None:
    print(f"{usable_cores()} cores")
    with TemporaryDirectory(prefix="seafront-speed-") as name:
        folder = Path(name)
        [tiny] = small_granules(folder, 1)
        whole_process("run", tiny, "--store", folder / "warm-up")
        whole_process("train", *simulate_night(folder / "training", varied=True), "-o", folder / "model.nc")
        rows = [row for sky in _CLOUD_FOR for row in commands(folder, sky, folder / "model.nc")]
    print_table("5392 x 3200 pixels", ("sky", "work", "time", "floors", "target", "peak", ""), rows)
    print(f"\n`--help`: {whole_process('--help', repeats=5).seconds:.2f} s (target 0.3 s)")


def _megabytes(folder: Path) -> float:
    return sum(path.stat().st_size for path in folder.rglob("*") if path.is_file()) / 1e6


if __name__ == "__main__":
    main()
