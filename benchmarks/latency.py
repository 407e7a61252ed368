"""The time from a full granule's arrival in a watched folder to its products, at the default settings."""

from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.speed import HEADER, SKIES, granule_files, row
from benchmarks.tables import print_table
from benchmarks.timing import Cost, read_floor_s
from benchmarks.watched import watched_service

AREA = "-145,5,-135,15"
"""Ten degrees square, under the middle of the swath, where pixels are smallest. It lies across four tiles."""


def latencies(folder: Path, sky: str) -> Iterator[tuple[object, ...]]:
    """Deliver a night's three granules one by one, and yield the rows of the table."""
    granules = granule_files(sky)
    floor_s = read_floor_s(granules[0])
    yield row(sky, "the floor", Cost(floor_s, 0), floor_s, None)
    for where, options, to_masked, to_data in (
        ("", (), 6, 16),
        (", decoded by each stage", ("--set=jobs.scratch_mb=0",), None, None),
        (", with an area", (f"--area={AREA}",), None, 6),
    ):
        with watched_service(folder / "service", *options) as service:
            first, _, third = map(service.deliver, granules)
        for product, seconds, target in (
            ("masked L2", first.seconds["mask"], to_masked),
            ("L3U", first.seconds["grid"], None),
            ("fronts", first.seconds["fronts"], to_data),
            ("last composite tile", first.seconds["collate"], to_data),
            ("last map", first.seconds["maps"], None),
        ):
            yield row(sky, f"to its {product}{where}", Cost(seconds, first.peak_mb), floor_s, target)
        yield row(
            sky, f"the third look, to its fronts and tiles{where}", Cost(third.data_s, third.peak_mb), floor_s, to_data
        )


def main() -> None:
    with TemporaryDirectory(prefix="seafront-latency-") as name:
        print_table("From arrival", HEADER, (row for sky in SKIES for row in latencies(Path(name), sky)))


if __name__ == "__main__":
    main()
