"""The peak memory of each command on a simulated full disc, and the holes that gridding leaves in it."""

from datetime import UTC, datetime
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.speed import full_granule
from benchmarks.tables import print_table, verdict
from benchmarks.timing import whole_process
from processors.geometry.tiles import SST
from storage.netcdf.definitions import create, define, define_time
from storage.netcdf.variables import L3U_VARIABLES, Spec
from storage.readers.file_source import open_source
from storage.readers.options import ReadOptions

_SIDE, _STEP_RAD, _BELOW = 5500, 55.89e-6, 140.7
_MAX_MB = 2000
_HIMAWARI = {
    "grid_mapping_name": "geostationary", "perspective_point_height": 35785863.0, "sweep_angle_axis": "y",
    "semi_major_axis": 6378137.0, "semi_minor_axis": 6356752.3, "longitude_of_projection_origin": _BELOW,
}  # fmt: skip


def write_disc(path: Path, *, all_clear: bool = False) -> None:
    """Write an L2P on Himawari's fixed grid. Its sea and cloud are a simulated swath's, mirrored over and over."""
    swath = full_granule(rows=1104).swath
    assert swath.reference is not None
    middle = np.s_[:, 1050:2150]
    images = {name: layer[middle] for name, layer in swath.layers.items()} | {
        SST: swath.values[middle],
        "dt_analysis": (swath.values - swath.reference)[middle],
        "quality_level": np.where(swath.usable[middle] | all_clear, 5.0, 1.0),
        "l2p_flags": np.zeros(swath.values[middle].shape),
    }
    angles = (np.arange(_SIDE) - (_SIDE - 1) / 2) * _STEP_RAD
    in_space = np.hypot(angles[:, None], angles) > 0.1515
    with create(path) as dataset:
        define_time(dataset, [datetime(2025, 6, 15, 14, tzinfo=UTC)])
        dataset.createVariable("geostationary", "i4").setncatts(_HIMAWARI)
        for name, axis in (("nj", -angles), ("ni", angles)):
            dataset.createDimension(name, _SIDE)
            dataset.createVariable(name, "f8", (name,)).units = "radians"
            dataset[name][:] = axis
        for name, image in images.items():
            spec = L3U_VARIABLES.get(name) or Spec("i2", name, "K", 0.01, 273.15)
            whole = np.pad(image.astype(np.float32), [(0, _SIDE - size) for size in image.shape], mode="symmetric")
            whole[in_space] = np.nan
            define(dataset, name, spec, ("time", "nj", "ni")).grid_mapping = "geostationary"
            dataset[name][0] = spec.pack(whole)
        dataset.setncatts({"platform": "Himawari-9", "sensor": "AHI", "processing_level": "L2P"})


def holes(l3u: Path, degrees: float) -> tuple[int, int]:
    """The empty cells, and all the cells, within some degrees of arc of the point below the satellite."""
    empty = cells = 0
    with open_source(l3u, ReadOptions()) as source:
        for block in source.blocks():
            lat, lon = map(np.radians, source.positions(block.cutout))
            near = np.outer(np.cos(lat), np.cos(lon - np.radians(_BELOW))) > np.cos(np.radians(degrees))
            empty, cells = empty + int(np.isnan(source.values(block.cutout))[near].sum()), cells + int(near.sum())
    return empty, cells


def main() -> None:
    with TemporaryDirectory() as scratch:
        disc, clear, masked, out = (Path(scratch, f"{name}.nc") for name in ("disc", "clear", "masked", "out"))
        write_disc(disc)
        write_disc(clear, all_clear=True)
        work = {
            "mask": ("mask", disc, "-o", masked),
            "fronts": ("fronts", masked, "-o", out),
            "collate": ("collate", masked, "-o", out),
            "grid, all clear": ("grid", clear, "-o", out),
        }
        costs = ((name, whole_process(*arguments)) for name, arguments in work.items())
        rows = (
            (name, f"{cost.seconds:.0f} s", f"{cost.peak_mb:.0f} MB", verdict(cost.peak_mb <= _MAX_MB))
            for name, cost in costs
        )
        print_table(f"A full disc of {_SIDE} x {_SIDE} pixels", ("work", "time", "memory", "within 2 GB"), rows)
        counts = ((degrees, *holes(out, degrees)) for degrees in (60, 70))
        print_table("Holes in the clear disc", ("within degrees", "empty cells", "cells"), counts)


if __name__ == "__main__":
    main()
