"""The time from a full granule's arrival in a watched folder to its products, and its cost in a batch."""

import shutil
from collections.abc import Iterator, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated

import typer

from benchmarks.speed import HEADER, SKIES, granule_files, row
from benchmarks.tables import print_table, verdict
from benchmarks.timing import Cost, read_floor_s, whole_process
from benchmarks.watched import watched_service

AREA = "-145,5,-135,15"
"""Ten degrees square, under the middle of the swath, where pixels are smallest. It lies across four tiles."""
_MAX_STORED_MB = 200


def arrivals(folder: Path, granules: Sequence[Path], options: Sequence[str]) -> Iterator[tuple[str, Cost, int | None]]:
    """Deliver a night's three granules one by one. Yields each measure, its cost and its target in floors."""
    for where, area, to_data, to_third in (("", (), 10, 11), (", with an area", (f"--area={AREA}",), 4, None)):
        with watched_service(folder / "service", *area, *options) as service:
            first, _, third = map(service.deliver, granules)
        measures = [
            ("to the masked L2", first.seconds["mask"], None if area else 4),
            ("to the last of fronts and tiles", first.data_s, to_data),
            *([("to the latest view", first.seconds["latest"], 7)] if area else []),
            ("to the last map", first.seconds["maps"], None),
        ]
        yield from ((name + where, Cost(seconds, first.peak_mb), target) for name, seconds, target in measures)
        yield f"the third look, to fronts and tiles{where}", Cost(third.data_s, third.peak_mb), to_third


def further_granule(store: Path, granules: Sequence[Path], options: Sequence[str]) -> Cost:
    """Half the difference between a `run` of three looks, which is left in the `store`, and a `run` of one."""
    one = whole_process("run", granules[0], "--store", store, *options)
    shutil.rmtree(store)
    three = whole_process("run", *granules, "--store", store, *options)
    return Cost((three.seconds - one.seconds) / 2, three.peak_mb)


def main(
    cloudy: Annotated[bool, typer.Option(help="Take a sky that is 20% clear, and not 70%.")] = False,
    setting: Annotated[list[str] | None, typer.Option("--set", help="Change a setting, as KEY=VALUE.")] = None,
) -> None:
    sky, options = SKIES[cloudy], [f"--set={each}" for each in setting or ()]
    granules = granule_files(sky)
    floor_s = read_floor_s(granules[0])
    with TemporaryDirectory(prefix="seafront-latency-") as name:
        measures = [("the floor", Cost(floor_s, 0), None), *arrivals(Path(name), granules, options)]
        store = Path(name, "store")
        measures.append(("each further granule of a batch", further_granule(store, granules, options), 9))
        print_table("From arrival", HEADER, (row(sky, work, cost, floor_s, target) for work, cost, target in measures))
        sizes = {part.name: _megabytes(part) / len(granules) for part in sorted(store.iterdir()) if part.is_dir()}
    total = sum(sizes.values())
    parts = ", ".join(f"{name} {size:.0f}" for name, size in sizes.items() if size > 1)
    print(
        f"\nOn disk for each granule: {total:.0f} MB ({parts}); the input is {granules[0].stat().st_size / 1e6:.0f} MB"
    )
    print(f"Target {_MAX_STORED_MB} MB: {verdict(total <= _MAX_STORED_MB)}")


def _megabytes(folder: Path) -> float:
    return sum(path.stat().st_size for path in folder.rglob("*") if path.is_file()) / 1e6


if __name__ == "__main__":
    typer.run(main)
