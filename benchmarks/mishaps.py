"""Soak the service in random mishaps, and compare its store with that of an undisturbed run.

Each round has every kind of mishap once, in a seeded order, between the granules of one day.
"""

import asyncio
import importlib
import json
import os
import random
import shutil
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated, Any

import typer
from aiokafka import AIOKafkaProducer

from benchmarks.soak import small_granules
from benchmarks.tables import verdict
from storage.store.products import MASKED
from storage.store.summary import note_change
from storage.volumes.folder import Folder

_commands, _pipeline, _stores, _kafkas, _servers = (
    importlib.import_module(f"tests.support.{name}")
    for name in ("commands", "pipeline", "stores", "apache_kafka", "feed_servers")
)
_HARMED = (
    "catalog/masked/*/*.json", "catalog/fronts/*/*.json", "catalog/l3u/*/*.json", "catalog/l3s-tile/*/*.json",
    "catalog/l3s/*/*.json", "catalog/summary.json", "pending/*/2*.json", "windows/clock.json", "dead-letters/*.json",
)  # fmt: skip
_LOST = ("l3s.zarr/2*/sst_count/0.*", "l3u.zarr/2*/2*/sea_surface_temperature/0.*", "fronts/2*/2*.nc", "l3s/2*.nc")
_STRAYED_INTO = ("fronts", "l3s.zarr", "catalog/l3u", "pending/grid", "windows/open", "windows/inputs", "dead-letters")


class Site:
    """A service with its store, its watched folder and its feed. Each method but `start` is a mishap."""

    def __init__(self, folder: Path, rng: random.Random, options: list[str], topic: str, stack: ExitStack) -> None:
        self.store, self.inbox = folder / "store", folder / "inbox"
        self._folder, self._rng, self._options, self._topic, self._stack = folder, rng, options, topic, stack
        self.inbox.mkdir()
        self._server: Any = stack.enter_context(_servers.Site())
        self._server.put("/sst/README", b"")
        self._starts = 0
        self.start()

    def start(self, *more: str, env: dict[str, str] | None = None) -> None:
        self._starts += 1
        feed = ("--feed", f"{self._server.url}/sst/", "--set=inputs.poll_s=1")
        options = ["--watch", self.inbox, *feed, *self._options, *more]
        serving = _commands.serving(self._folder, *options, name=self._starts, env=env)
        self.service: Any = self._stack.enter_context(serving)
        self.service.ready()

    def kill_and_damage(self) -> None:
        family = self.service.family()
        self.service.process.kill()
        _commands.until(lambda: _commands.all_ended(family))
        self.damage_records()
        self.start()

    def misconfigure(self) -> None:
        """Restart for a while with no fronts, a wrong clock, and a retention that only such a clock would reach."""
        self.service.stop()
        wrong_clock = _commands.with_clock_off_by(self._rng.choice([-100, 100]), self._folder)
        hasty = ("--set=retention.l2_days=30", "--set=retention.grace_hours=0", "--set=retention.check_every_s=0.1")
        self.start(*hasty, "--stages=mask,grid,collate", env=wrong_clock)
        time.sleep(self._rng.uniform(0.5, 1))
        self.service.stop()
        self.start()

    def stall(self) -> None:
        """Freeze the service for longer than its groups wait, as a busy host does."""
        self.service.process.suspend()
        time.sleep(4.5)
        self.service.process.resume()
        if "keepalive" in self.service.ready().log:
            raise RuntimeError("a stall was logged as an error")

    def break_a_chore(self) -> None:
        """Put a folder where the index belongs, until the chore that writes it has failed."""
        (page := self.store / "catalog/catalog.json").unlink(missing_ok=True)
        page.mkdir(parents=True)
        note_change(Folder(self.store), [(MASKED, date(2024, 1, 1))])
        self.service.wait_for(lambda: self.service.metric("seafront_chore_failures_total", chore="index"))
        page.rmdir()

    def break_the_feed(self) -> None:
        """Offer a granule again through a feed that first gives a wrong page for its listing, and then for the file."""

        def wait_for(state: str, taken: int) -> None:
            def is_so(feed: dict[str, Any]) -> bool:
                return (feed["state"], feed["files"]["taken"]) == (state, taken)

            self.service.wait_for(lambda: any(map(is_so, self.service.status()["feeds"])))

        server, before = self._server, len(self._server.files) - 1
        server.faults["/sst/"] += [self._rng.choice([_servers.MAINTENANCE, _servers.LOGIN_PAGE])] * 999
        server.faults[path := f"/sst/{before}.nc"].append(_servers.LOGIN_PAGE)
        server.put(path, min((self._folder / "granules").rglob("*.nc")))
        wait_for("failing", before)
        server.faults["/sst/"].clear()
        wait_for("ok", before + 1)

    def damage_records(self) -> None:
        for path in self._some_of(_HARMED):
            with suppress(FileNotFoundError):
                data = path.read_bytes()
                path.write_bytes(self._rng.choice([data[: len(data) // 2], bytes(len(data)), b""]))

    def lose_files(self) -> None:
        for path in self._some_of(_LOST):
            path.unlink(missing_ok=True)

    def leave_strays(self) -> None:
        for folder in _STRAYED_INTO:
            (self.store / folder / self._rng.choice([".ipynb_checkpoints", "2025-02-01.bak"])).mkdir(
                parents=True, exist_ok=True
            )

    def send_bad_records(self) -> None:
        async def send() -> None:
            codec = self._rng.choice(["lz4", "snappy", "zstd"]) if "--broker" in self._options else None
            async with AIOKafkaProducer(bootstrap_servers=self.service.broker, compression_type=codec) as producer:
                for body in (self._rng.randbytes(900_000), b"{", json.dumps({"uri": "/elsewhere.nc"}).encode()):
                    await producer.send_and_wait(self._topic, body)

        asyncio.run(send())

    def unmount_the_store(self) -> None:
        away = self.store.rename(self._folder / "away")
        self.store.mkdir(exist_ok=True)
        time.sleep(self._rng.uniform(1, 2))
        # A write that was already under way may have made its folder, but none may have left a file.
        if written := [path for path in self.store.rglob("*") if path.is_file()]:
            raise RuntimeError(f"{written[0]} was written into the bare mount point")
        shutil.rmtree(self.store)
        away.rename(self.store)

    def replace_the_inbox(self) -> None:
        old = self.inbox.rename(self._folder / "old-inbox")
        shutil.copytree(old, self.inbox)
        shutil.rmtree(old)

    def _some_of(self, patterns: tuple[str, ...]) -> list[Path]:
        found = [paths for pattern in patterns if (paths := sorted(self.store.glob(pattern)))]
        return [self._rng.choice(paths) for paths in self._rng.sample(found, min(3, len(found)))]


MISHAPS: tuple[Callable[[Site], None], ...] = (
    Site.kill_and_damage, Site.damage_records, Site.lose_files, Site.leave_strays, Site.send_bad_records,
    Site.unmount_the_store, Site.replace_the_inbox, Site.misconfigure, Site.stall, Site.break_a_chore,
    Site.break_the_feed,
)  # fmt: skip


def soak_with_mishaps(folder: Path, *, seed: int, rounds: int, broker: str | None, prefix: str) -> list[str]:
    """Run the soak, and return the names of whatever differs from an undisturbed run."""
    rng, per_round = random.Random(seed), len(MISHAPS) + 1
    (folder / "granules").mkdir()
    granules = small_granules(folder / "granules", rounds * per_round, per_day=per_round)
    options = [*_commands.LEAN, f"--set=kafka.topic_prefix={prefix}", "--set=kafka.session_timeout_s=4"]
    options += [f"--set=retention.{kind}_days=0" for kind in ("l2", "fronts", "l3u", "l3s")]
    options += ["--broker", broker] if broker else ["--set=kafka.embedded_max_events=200"]
    with ExitStack() as stack:
        site = Site(folder, rng, options, f"{prefix}granules.arrived", stack)
        mishaps = [mishap for _ in range(rounds) for mishap in (None, *rng.sample(MISHAPS, len(MISHAPS)))]
        for granule, mishap in zip(granules, mishaps, strict=True):
            name = os.fsdecode(rng.choice([b"", b"caf\xe9-"])) + granule.name  # some are named in Latin-1
            shutil.copy(granule, site.inbox / name)
            if mishap is None:
                site.service.idle_with(l3u=1)
            else:
                time.sleep(rng.uniform(0.3, 1.2))
                mishap(site)
        site.service.wait_for(lambda: len(list(site.store.glob("l2/2*/2*.nc"))) == len(granules))
        site.service.idle_with()
        if not broker:
            _commands.seafront("verify", "--repair", "--store", site.store, *options)
        site.service.stop()
    if broker:
        _commands.seafront("verify", "--repair", "--store", site.store, *options)
    # A batch closes the last night, which event time leaves open.
    _commands.seafront("run", granules[-1], "--store", site.store, *options)
    _commands.seafront("verify", "--store", site.store, *options)
    shutil.rmtree(site.store / "dead-letters")  # of the bad records
    expected = _stores.contents(_pipeline.Pipeline(folder / "undisturbed").feed(*granules, close="all").volume.root)
    found = _stores.contents(site.store)
    return sorted(name for name in {*expected, *found} if expected.get(name) != found.get(name))


def main(
    seeds: Annotated[int, typer.Option(help="How many soaks to run on each broker.")] = 3,
    rounds: Annotated[int, typer.Option(help="How many days each lasts.")] = 5,
) -> None:
    all_equal = True
    with TemporaryDirectory(prefix="seafront-mishaps-") as name:
        kafka = _kafkas.ApacheKafka(Path(name))
        kafka.start()
        try:
            for seed in range(seeds):
                for title, broker in (("embedded", None), ("Apache Kafka", kafka.address)):
                    (folder := Path(name, f"{seed}-{title}")).mkdir()
                    differ = soak_with_mishaps(folder, seed=seed, rounds=rounds, broker=broker, prefix=f"s{seed}.")
                    print(f"seed {seed}, {title}, {rounds * len(MISHAPS)} mishaps: {verdict(not differ)}", *differ)
                    all_equal &= not differ
        finally:
            kafka.kill()
    raise typer.Exit(0 if all_equal else 1)


if __name__ == "__main__":
    typer.run(main)
