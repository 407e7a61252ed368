"""Our kernels beside those of fronts-toolbox, SciPy and pyresample. Each side may use every core."""

import importlib
import warnings
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import ndimage

from benchmarks.simulated_looks import simulate_looks
from benchmarks.speed import SKIES, granule_files
from benchmarks.tables import print_table, verdict
from benchmarks.timing import seconds
from processors.arrays import as_field, keep_where
from processors.boasnra.contextual_median import contextual_median
from processors.boasnra.window_median import window_median
from processors.geometry.tiles import TILE_CELLS, enclosing
from processors.kernels.strips import THREADS
from processors.l3s.collate import screen_and_fuse
from processors.l3s.parameters import CollateParameters
from processors.l3s.weighed import Weighed
from processors.l3u.gridding import grid_scene
from processors.l3u.parameters import GridParameters
from processors.scene import Swath
from seafront.settings.model import usable_cores
from seafront.simulator.overpass import Overpass, observe
from seafront.simulator.plane import Plane
from seafront.simulator.sea import make_sea
from storage.readers.file_source import open_source
from storage.readers.options import ReadOptions
from streams.processes.allocator import keep_freed_memory


def kernels() -> Iterator[tuple[object, ...]]:
    """Time each kernel and its peer, and yield the rows of the table."""

    def row(work: str, ours_s: float, peer: str, peer_s: float, target: int | None) -> tuple[object, ...]:
        met = verdict(peer_s / ours_s >= target) if target else ""
        return work, f"{ours_s:.3f} s", peer, f"{peer_s:.2f} s", f"{peer_s / ours_s:.1f}", target or "", met

    rng = np.random.default_rng(0)
    sea = make_sea(Plane(10, -140), rng, coast=False)
    modis = observe(sea, Overpass(sensor="MODIS", rows=2030, columns=range(1354)), rng).swath
    sst = keep_where(modis.usable, modis.values)
    boa = importlib.import_module("fronts_toolbox.filters").boa_numpy
    ours_s = seconds(lambda: contextual_median(sst, margin=0.25, max_passes=1), 10)
    yield row("one BOA pass, MODIS", ours_s, "fronts-toolbox", seconds(lambda: boa(sst, iterations=1), 2), 30)
    ours_s = seconds(lambda: window_median(sst, 5), 10)
    yield row("one SNRA pass, MODIS", ours_s, "SciPy", seconds(lambda: ndimage.median_filter(sst, (5, 3))), 20)
    with open_source(granule_files(SKIES[0])[0], ReadOptions()) as source:
        viirs = source.scene()
    assert isinstance(viirs, Swath)
    for swath in (viirs, modis):
        ours_s, peers_s = _gridding_s(replace(swath, layers={}, reference=None))
        for (name, peer_s), target in zip(peers_s.items(), (10, 1), strict=True):
            yield row(f"gridding, {swath.origin.sensor}", ours_s, f"pyresample {name}", peer_s, target)


def tile_of_eight_looks_s() -> float:
    """Time the collation of one tile, with its halo, from eight looks."""
    parameters = CollateParameters()
    side = TILE_CELLS + 2 * parameters.halo_cells
    looks = [as_field(np.pad(look, (0, side - len(look)), "reflect")) for look in simulate_looks(0, 8).sst]
    return seconds(lambda: screen_and_fuse([Weighed(look, np.ones_like(look)) for look in looks], parameters))


def main() -> None:
    keep_freed_memory()
    alone_s = tile_of_eight_looks_s()
    THREADS.set(usable_cores())
    tile_s = tile_of_eight_looks_s()
    print(f"A tile of eight looks with its halo: {tile_s:.2f} s, {verdict(tile_s <= 1)}; on one core {alone_s:.2f} s")
    print_table(f"{usable_cores()} cores", ("work", "ours", "peer", "theirs", "ratio", "target", ""), kernels())


def _gridding_s(swath: Swath) -> tuple[float, dict[str, float]]:
    geometry, kd_tree, ewa = (importlib.import_module(f"pyresample.{name}") for name in ("geometry", "kd_tree", "ewa"))
    box = enclosing(patch.box for patch in grid_scene(swath, GridParameters()))
    assert box is not None
    extent = (box.lon[0] - 0.01, box.lat[-1] - 0.01, box.lon[-1] + 0.01, box.lat[0] + 0.01)
    area = geometry.AreaDefinition("l3u", "", "", "EPSG:4326", box.columns, box.rows, extent)
    source = geometry.SwathDefinition(swath.lon.astype(float), swath.lat.astype(float))
    sst, rows_per_scan = keep_where(swath.usable, swath.values), swath.sensor.rows_per_scan
    with warnings.catch_warnings(action="ignore"):  # that it looks at only 8 neighbours
        return seconds(lambda: list(grid_scene(swath, GridParameters()))), {
            "Gaussian": seconds(lambda: kd_tree.resample_gauss(source, sst, area, 5000, 2000, fill_value=np.nan), 2),
            "EWA": seconds(lambda: ewa.fornav(*ewa.ll2cr(source, area)[1:], area, sst, rows_per_scan=rows_per_scan), 2),
        }


if __name__ == "__main__":
    main()
