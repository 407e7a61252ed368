"""What ten times the pixels, the stored granules or the backlog costs for each one; and a whole globe's night."""

import sys
import time
from collections.abc import Iterator, Sequence
from dataclasses import astuple
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.simulated_looks import simulate_looks
from benchmarks.soak import Soak, small_granules
from benchmarks.speed import full_granule
from benchmarks.tables import print_table, verdict
from benchmarks.timing import python_process, seconds
from processors.geometry.tiles import GLOBE, SST, TILE_CELLS, Patch
from processors.l3s.night import Night
from seafront import Settings, api
from seafront.simulator.night import write_observation
from storage.inputs.locations import InputRoots
from storage.netcdf.variables import L3S_VARIABLES
from storage.store.catalog import Product
from storage.store.commands import FileNight
from storage.store.facts import L3sTileFacts
from storage.store.ledger import Ledger, WindowId
from storage.store.opening import open_store
from storage.store.products import L3S, L3S_TILE
from storage.store.tiled import L3sStore
from storage.volumes.folder import Folder
from streams.events.messages import product_messages
from streams.processes.allocator import keep_freed_memory
from streams.stages import filing, fronts
from streams.stages.context import Context

_FEW, _BATCH, _TURNS = 100, 40, 5
_NIGHT = Night.named("2025-06-15")


def seconds_a_megapixel(folder: Path, rows: int) -> float:
    write_observation(folder / "granule.nc", full_granule(rows=rows))

    def products() -> None:
        api.mask(folder / "granule.nc", folder / "masked.nc")
        api.fronts(folder / "masked.nc", folder / "fronts.nc")
        api.grid(folder / "masked.nc", folder / "l3u.nc")

    return seconds(products) / (rows * 3200 / 1e6)


def seconds_a_granule(folder: Path, granules: Sequence[Path]) -> dict[str, list[float]]:
    """Nothing expires. The two sides of a ratio take turns, because a shared machine's speed drifts."""
    young, old = (Soak(folder / name, workers=1, rolling=False) for name in ("young", "old"))

    def cost(soak: Soak, count: int) -> float:
        done, started = len(soak.seen["masked"]), time.monotonic()
        if not soak.feed(granules[done : done + count], done + count, give_up_after_s=1200):
            raise SystemExit("the service did not finish")
        return (time.monotonic() - started) / count

    with young.service(), old.service():
        for soak in (young, old):
            cost(soak, _BATCH)  # to warm it
        before, backlog, after = (cost(old, count) for count in (_FEW, 10 * _FEW, _FEW))
        turns = [[cost(soak, _BATCH) for soak in (young, old)] for _ in range(_TURNS)]
    stored = _BATCH * (_TURNS + 1) // 2
    return {
        f"granules in the store: about {stored} and {stored + 12 * _FEW}": np.mean(turns, axis=0).tolist(),
        f"backlog: {_FEW} and {10 * _FEW}": [(before + after) / 2, backlog],
    }


def global_night(folder: Path) -> Iterator[tuple[object, ...]]:
    """Every tile of the globe has SST, land or not. Collation is by tile, so only these two jobs see it all."""
    context = _context(folder)
    sst = np.pad(simulate_looks(0, 1).sst[0], (0, TILE_CELLS - 400), "reflect")
    layers = {name: sst * 0 + 1 for name in L3S_VARIABLES if "sea_surface" not in name} | {SST: sst}
    for tile in GLOBE.tiles():
        asset = L3sStore(context.volume).write(_NIGHT, tile, Patch(tile.box, layers), Settings().provenance([]))
        facts = L3sTileFacts(
            night=_NIGHT.name,
            tile=tile.name,
            box=astuple(tile.box),
            granules=[],
            state="final",
            revision=1,
            cells=1,
            looks_merged=1,
            looks_screened=1,
            event="",
        )
        context.catalog.mark_done(
            Product(
                kind=L3S_TILE, name=f"{_NIGHT.name}-{tile.name}", version="0", start=_NIGHT.reference_time,
                end=_NIGHT.reference_time, bbox=None, geometry=None, assets={"data": asset},
                facts=facts,
            )
        )  # fmt: skip
    Ledger(context.volume).seal(_NIGHT)  # or filing would ask for these tiles to be built again, from no granules
    for task, work in (("file", "writing the night's file"), ("fronts", "its fronts")):
        cost = python_process("-m", "benchmarks.scaling", task, folder)
        yield work, f"{cost.seconds:.0f} s", f"{cost.peak_mb:.0f} MB", verdict(cost.peak_mb <= 2000)


def main() -> None:
    keep_freed_memory()
    with TemporaryDirectory(prefix="seafront-scaling-") as name:
        folder = Path(name)
        pairs = seconds_a_granule(folder, small_granules(folder, 12 * _FEW + _BATCH * (_TURNS + 1)))
        pairs["pixels: a megapixel of 1.7 and of 17"] = [seconds_a_megapixel(folder, rows) for rows in (544, 5440)]
        print_table(
            "Cost for each unit",
            ("ten times the", "few", "many", "ratio", "at most 1.2"),
            ((of, f"{a:.3f} s", f"{b:.3f} s", f"{b / a:.2f}", verdict(b / a <= 1.2)) for of, (a, b) in pairs.items()),
        )
        print_table("A night of 648 tiles", ("job", "time", "peak", "2 GB"), global_night(folder / "globe"))


def _context(folder: Path) -> Context:
    return Context(Settings(), open_store(Folder(folder), create=True), InputRoots(()))


def _one_job(task: str, context: Context) -> None:
    keep_freed_memory()
    if task == "fronts" and (night := context.catalog.get(L3S, _NIGHT.name)):
        outcome = fronts.run(context, product_messages(night, str, 0)[0])
    else:
        outcome = filing.run(context, FileNight(WindowId(_NIGHT, GLOBE.tiles()[0]), flags=()))
    if not outcome.made or outcome.warnings:
        raise SystemExit(f"the job '{task}' made no whole product: {outcome.warnings}")


if __name__ == "__main__":
    _one_job(sys.argv[1], _context(Path(sys.argv[2]))) if sys.argv[1:] else main()
