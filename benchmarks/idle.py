"""What a service costs while it has nothing to do, how soon it wakes, and how many tiny granules it takes a second."""

import time
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import psutil

from benchmarks.soak import Soak, small_granules
from benchmarks.tables import print_table, verdict
from benchmarks.watched import watched_service

_SETTLE_S, _IDLE_S = 65, 25
_AREA = "-140,30,-130,40"
_FEW, _MANY = 20, 100


def idle(folder: Path, granule: Path) -> Iterator[tuple[object, ...]]:
    """The service has an area, so that it runs the latest view too."""
    with watched_service(folder, f"--area={_AREA}") as service:
        time.sleep(_SETTLE_S)
        before = _cpu_s(family := service.family())
        time.sleep(_IDLE_S)
        share = 100 * (_cpu_s(family) - before) / _IDLE_S
        held_mb = sum(process.memory_full_info().pss for process in family) / 1e6
        woken_s = service.deliver(granule).seconds["fronts"]
    yield "share of a core, with its broker", f"{share:.1f}%", "2%", verdict(share <= 2)
    yield (
        f"memory in all, {_SETTLE_S + _IDLE_S} s after its last job",
        f"{held_mb:.0f} MB",
        "400 MB",
        verdict(held_mb <= 400),
    )
    yield "then, from a tiny granule's arrival to its fronts", f"{woken_s:.1f} s", "5 s", verdict(woken_s <= 5)


def tiny_granules(folder: Path, granules: list[Path]) -> tuple[object, ...]:
    soak = Soak(folder, workers=1, rolling=False)
    with soak.service():
        soak.feed(granules[:_FEW], _FEW, give_up_after_s=300)
        started = time.monotonic()
        if not soak.feed(granules[_FEW:], len(granules), give_up_after_s=300):
            raise SystemExit("the service did not finish")
        rate = _MANY / (time.monotonic() - started)
    return f"tiny granules a second, of a backlog of {_MANY}", f"{rate:.1f}", 5.3, verdict(rate >= 5.3)


def main() -> None:
    with TemporaryDirectory(prefix="seafront-idle-") as name:
        folder = Path(name)
        granules = small_granules(folder, _FEW + _MANY)
        rows = [*idle(folder / "idle", granules[5]), tiny_granules(folder / "tiny", granules)]
        print_table("Between passes", ("measure", "figure", "target", ""), rows)


def _cpu_s(family: list[psutil.Process]) -> float:
    return sum(sum(process.cpu_times()[:2]) for process in family)


if __name__ == "__main__":
    main()
