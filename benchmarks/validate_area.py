"""How closely the products of an area agree with a whole granule's, and what keeping to the area saves."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

import numpy as np

import seafront
from benchmarks.accuracy import Section, at_most, publish
from benchmarks.real_data import real_file
from benchmarks.speed import full_granule
from benchmarks.tables import print_table
from benchmarks.timing import whole_process
from processors.arrays import Field
from processors.geometry.regions import Area
from processors.geometry.tiles import SST
from seafront.products import area as area_jobs
from seafront.simulator.night import write_observation
from storage.readers.file_source import open_source
from storage.readers.options import ReadOptions

_MARGINS_PX = (area_jobs.SWATH_MARGIN_PX, 0)
_COMPARED = {
    "clear pixels": ("masked0.nc", "clear_sky", 0),
    "restored pixels": ("masked0.nc", "spt_restored", 0),
    "gradients, by over 0.005 K/km": ("fronts.nc", "grad_mag", 0.005),
    "front pixels": ("fronts.nc", "front_line", 0),
    "composite cells, by over 0.01 K": ("l3s.nc", SST, 0.015),
}
"""Each is a file, an image in it, and its tolerance. SST is stored in steps of 0.01 K."""
_BOUNDS = ((0.001, 0.005), (0.004, 0.02), (0.023, 0.035), (0.07, None), (0.001, 0.007))
"""The largest share of each that may differ, in the simulated granule and in the real ones."""
_REAL = {"Terra": "l2p/SS_MODIS_T-*", "Aqua": "nasa-mask/MODIS_A-*"}


def made_from(granules: Sequence[Path], folder: Path, area: Area | None) -> None:
    """Make every product in a folder: those of the first granule, and the composite of all."""
    folder.mkdir(exist_ok=True)
    settings = seafront.load_settings(overrides={"area": area})
    masked = [folder / f"masked{index}.nc" for index in range(len(granules))]
    for granule, output in zip(granules, masked, strict=True):
        seafront.mask(granule, output, settings=settings)
    seafront.fronts(masked[0], folder / "fronts.nc", settings=settings, lines=False)
    seafront.collate(masked, folder / "l3s.nc", settings=settings)


def values_in(path: Path, name: str, area: Area) -> Field:
    """An image's values in an area: a swath's pixels in their own order, or the cells of the area's grid."""
    with open_source(path, ReadOptions()) as source:
        (lat, lon), values = source.positions(source.extent), source.read(name, source.extent)
    edges = area.bounds
    if lat.ndim == 2:
        # A large fronts file's positions are rounded, which would move pixels across the edge.
        with open_source(path.with_name("masked0.nc"), ReadOptions()) as source:
            lat, lon = source.positions(source.extent)
        return values[(lat > edges.south) & (lat < edges.north) & (lon > edges.west) & (lon < edges.east)]
    cells = np.full(area.box.shape, np.nan, np.float32)
    (_, rows, own_rows), (_, columns, own_columns) = (
        np.intersect1d(np.rint(axis * 100), np.rint(own * 100), return_indices=True)
        for axis, own in ((lat, area.box.lat), (lon, area.box.lon))
    )
    cells[np.ix_(own_rows, own_columns)] = values[np.ix_(rows, columns)]
    return cells


def differences(whole: Path, part: Path, area: Area) -> Iterator[tuple[int, int]]:
    """For each thing compared, how many of its pixels in an area differ between two folders, and of how many."""
    for file, name, tolerance in _COMPARED.values():
        first, second = values_in(whole / file, name, area), values_in(part / file, name, area)
        present = np.isfinite(first) | np.isfinite(second) if tolerance else (first == 1) | (second == 1)
        yield int(np.count_nonzero(present & ~(np.abs(first - second) <= tolerance))), int(np.count_nonzero(present))


def areas_in(granule: Path, side: float) -> list[Area]:
    """Three squares, at the middle of a granule's clear pixels and toward two of its corners."""
    with open_source(granule, ReadOptions()) as source:
        scene = source.scene()
    lat, lon = scene.lat[scene.usable], scene.lon[scene.usable]
    order = np.argsort(lat + lon)
    centres = (order[round(share * len(order))] for share in (0.15, 0.5, 0.85))
    corners = (np.round([float(lon[centre]) - side / 2, float(lat[centre]) - side / 2], 1) for centre in centres)
    return [Area.parse([west, south, west + side, south + side]) for west, south in corners]


def shares_differing(granules: Sequence[Path], side: float, folder: Path) -> dict[int, list[float]]:
    """For each margin, the share of each thing compared that differs, in three areas together."""
    made_from(granules, folder / "whole", None)
    shares = {}
    for margin in _MARGINS_PX:
        counts = np.zeros((len(_COMPARED), 2), int)
        for area in areas_in(granules[0], side):
            with patch.object(area_jobs, "SWATH_MARGIN_PX", margin):
                made_from(granules, folder / "part", area)
            counts += list(differences(folder / "whole", folder / "part", area))
        shares[margin] = [differing / max(of, 1) for differing, of in counts]
    return shares


def main() -> None:
    with TemporaryDirectory(prefix="seafront-area-") as name:
        folder = Path(name)
        granules = [folder / f"{look}.nc" for look in range(2)]
        for look, path in enumerate(granules):
            write_observation(path, full_granule(look=look))
        found = {"simulated VIIRS": shares_differing(granules, 5, folder)}
        for title, pattern in _REAL.items():
            found[f"real {title}"] = shares_differing([real_file(pattern)], 1.5, folder)
        print_table(
            "What differs in three areas",
            ("granules", "margin", *_COMPARED),
            (
                (title, margin, *(f"{share:.2%}" for share in shares))
                for title, by_margin in found.items()
                for margin, shares in by_margin.items()
            ),
        )
        costs = {}
        for area in (None, areas_in(granules[0], 5)[1]):
            flags = ("--area", area) if area else ()
            store = folder / f"store-{area}"
            cost = whole_process("run", granules[0], "--store", store, "--set", "maps.enabled=false", *flags)
            costs[area] = (*cost, sum(path.stat().st_size for path in store.rglob("*") if path.is_file()))
        ratios = [f"{part / whole:.2f}" for whole, part in zip(*costs.values(), strict=True)]
        print_table("`run` on one granule, with the area over without", ("time", "peak memory", "store"), [ratios])
    simulated, *real = (by_margin[area_jobs.SWATH_MARGIN_PX] for by_margin in found.values())
    rows = [
        (
            name,
            *(
                at_most(share, bound, style=".1%") if bound else f"{share:.1%}"
                for share, bound in zip(shares, bounds, strict=True)
            ),
        )
        for name, bounds, *shares in zip(_COMPARED, _BOUNDS, simulated, np.max(real, axis=0), strict=True)
    ]
    method = (
        "These shares of an area's pixels differ from the whole granule's. The real granules have too few front pixels"
        " for that share to have a bound."
    )
    header = ("product", "simulated VIIRS", "the worse of two real MODIS granules")
    publish("area", Section("Keeping to an area", "Partly simulated", method, header, rows))


if __name__ == "__main__":
    main()
