"""Soak the service: many small granules over many simulated days, on the embedded broker, with random kills."""

import random
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated

import numpy as np
import psutil
import typer

from benchmarks.tables import print_table, verdict
from seafront.simulator.night import write_observation
from seafront.simulator.overpass import Overpass, observe
from seafront.simulator.plane import Plane
from seafront.simulator.sea import make_sea
from storage.volumes.folder import Folder

_PER_DAY, _BATCH = 20, 20
_SETTINGS = {
    "maps.enabled": "false",
    "nights.quiet_s": 0.5,
    "nights.coalesce_s": 0,
    "watcher.settle_s": 0.1,
}
_ROLLING = {"kafka.embedded_max_events": 1000, "retention.grace_hours": 0, "retention.check_every_s": 2}


def small_granules(folder: Path, count: int, per_day: int = _PER_DAY) -> list[Path]:
    """Write `count` granules of 48 x 48 pixels, spread evenly through each day and night."""
    rng, paths = np.random.default_rng(0), []
    sea = make_sea(Plane(35, -135, cells=96), rng, coast=False)
    for index in range(count):
        start = datetime(2024, 1, 1, tzinfo=UTC) + timedelta(days=index / per_day)
        paths.append(folder / f"{index:05}.nc")
        write_observation(paths[-1], observe(sea, Overpass(start=start, rows=48, columns=range(700, 748)), rng))
    return paths


class Soak:
    """A store and a watched folder on which to run the service, feed it granules and note its products."""

    def __init__(self, folder: Path, workers: int, *, rolling: bool) -> None:
        """Make the watched folder. With `rolling`, products expire and the broker is renewed far more often."""
        kept = {f"retention.{kind}_days": 3 if rolling else 0 for kind in ("l2", "fronts", "l3u", "l3s")}
        self._settings = _SETTINGS | kept | (_ROLLING if rolling else {})
        self._inbox, self._store, self._workers = folder / "inbox", Folder(folder / "store"), workers
        self._log = folder / "service.log"
        self._inbox.mkdir(parents=True)
        self.seen: dict[str, set[str]] = {"masked": set(), "fronts": set(), "l3u": set(), "l3s": set()}
        self._whole_days: set[str] = set()

    @contextmanager
    def service(self) -> Iterator[psutil.Popen]:
        """Run `seafront serve` for the length of the block. It always ends by kill -9."""
        command = [sys.executable, "-m", "seafront", "serve", "--port", "0", "--workers", str(self._workers)]
        command += ["--store", self._store.uri(), "--watch", str(self._inbox)]
        command += [f"--set={key}={value}" for key, value in self._settings.items()]
        with self._log.open("a") as log:
            process = psutil.Popen(command, stderr=log, stdin=subprocess.DEVNULL)
        try:
            yield process
        finally:
            process.kill()
            process.wait()

    def feed(self, granules: Sequence[Path], total: int, *, give_up_after_s: float) -> bool:
        """Put granules in the watched folder, and return whether `total` had all their products in time.

        Products are noted before they expire.
        """
        for granule in granules:
            (self._inbox / granule.name).hardlink_to(granule)
        deadline = time.monotonic() + give_up_after_s
        while time.monotonic() < deadline:
            self._note_products()
            if min(len(self.seen[kind]) for kind in ("masked", "fronts", "l3u")) >= total:
                return True
            time.sleep(0.1)
        return False

    def sample(self, service: psutil.Popen) -> tuple[float, ...]:
        """Megabytes of the service, its largest job, the broker and the store."""
        jobs, broker = [0], 0
        for child in service.children(recursive=True):
            with suppress(psutil.NoSuchProcess):
                if child.name().startswith("tansu"):
                    broker = child.memory_info().rss
                else:
                    jobs.append(child.memory_info().rss)
        store = sum(entry.size for entry in self._store.entries(""))
        return tuple(size / 1e6 for size in (service.memory_info().rss, max(jobs), broker, store))

    @property
    def dead_letters(self) -> int:
        return len(self._store.entries("dead-letters"))

    def _note_products(self) -> None:
        """Add the products that are in the catalog now to `seen`.

        Whole days are not listed again, or watching would take ever more of the cores that it measures.
        """
        for kind, names in self.seen.items():
            for day in {f"catalog/{kind}/{day}" for day in self._store.folders(f"catalog/{kind}")} - self._whole_days:
                found = [entry.name for entry in self._store.entries(day) if "L3S" not in entry.name]
                names.update(found)
                if len(found) == (1 if kind == "l3s" else _PER_DAY):
                    self._whole_days.add(day)


def granules_per_second(folder: Path, granules: Sequence[Path], workers: int) -> float:
    """Measure how fast a service that is already warm clears a backlog."""
    soak = Soak(folder, workers, rolling=False)
    with soak.service():
        soak.feed(granules[:_BATCH], _BATCH, give_up_after_s=120)
        started = time.monotonic()
        soak.feed(granules[_BATCH:], len(granules), give_up_after_s=600)
        return (len(granules) - _BATCH) / (time.monotonic() - started)


def main(
    granules: Annotated[int, typer.Option(min=400)] = 2000,
    kills: Annotated[int, typer.Option(help="All fall in the first third, so that the rest shows any leak.")] = 8,
) -> None:
    rng = random.Random(0)
    with TemporaryDirectory(prefix="seafront-soak-") as name:
        folder = Path(name)
        paths = small_granules(folder, granules)
        batches = [
            (paths[start : start + _BATCH], min(start + _BATCH, granules)) for start in range(0, granules, _BATCH)
        ]
        batches_to_kill, samples = set(rng.sample(range(len(batches) // 3), kills)), []
        soak = Soak(folder / "soak", 2, rolling=True)
        queue = list(enumerate(batches))
        while queue:
            with soak.service() as service:
                while queue:
                    index, (batch, total) = queue.pop(0)
                    if index in batches_to_kill:
                        soak.feed(batch, total - rng.randrange(1, _BATCH), give_up_after_s=120)
                        break
                    if not soak.feed(batch, total, give_up_after_s=120):
                        queue.clear()
                    samples.append((total, *soak.sample(service)))
        quarters = np.array_split(np.array([sample for sample in samples if sample[0] > granules / 3]), 4)
        print_table(
            f"{granules} granules over {granules // _PER_DAY} days, {kills} kills. Peaks in MB, after the last kill",
            ("up to granule", "service", "largest job", "broker", "store"),
            ([f"{peak:.0f}" for peak in quarter.max(axis=0)] for quarter in quarters if len(quarter)),
        )
        counts = {kind: len(names) for kind, names in soak.seen.items()}
        whole = all(counts[kind] == granules for kind in ("masked", "fronts", "l3u")) and not soak.dead_letters
        print(f"\nProducts seen: {counts}; dead letters: {soak.dead_letters}. Nothing lost: {verdict(whole)}")
        for workers in (1, 2):
            rate = granules_per_second(folder / str(workers), paths[:400], workers)
            print(f"{workers} worker(s): {rate:.1f} granules a second")
    raise typer.Exit(0 if whole else 1)


if __name__ == "__main__":
    typer.run(main)
