"""Run a tiny made-up granule through the kernels, so that the first real one does not wait for the compiler."""

from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime

import numpy as np
from filelock import FileLock, Timeout

from processors.arrays import as_field, keep_where
from processors.geometry.tiles import SST, Box, Patch
from processors.kernels.compile_notice import NotCompiledError, refusing_to_compile
from processors.quality import graded
from processors.scene import Origin, Swath
from seafront.settings.model import Settings

_Exercise = Callable[[Swath, Settings], None]
_done: set[_Exercise] = set()


def warm_up(stages: Collection[str]) -> None:
    """Load, or compile, the kernels that these stages use. Processes that start together share the compiling."""
    from processors.kernels.kernel_cache import writable_folder

    for exercise in _left_to_do(stages):
        if folder := writable_folder():
            with suppress(Timeout, OSError), FileLock(folder / f"{exercise.__name__}.lock", blocking=False):
                _do(exercise)
    # No waiting for another process, which may have been stopped. What it has compiled by now is loaded.
    for exercise in _left_to_do(stages):
        _do(exercise)


def load_compiled(stages: Collection[str]) -> None:
    """Load the kernels that these stages use, as far as that needs no compiling."""
    for exercise in _left_to_do(stages):
        with suppress(NotCompiledError), refusing_to_compile():
            _do(exercise)


def _left_to_do(stages: Collection[str]) -> list[_Exercise]:
    return list(dict.fromkeys(each for stage in stages for each in _EXERCISES.get(stage, ()) if each not in _done))


def _do(exercise: _Exercise) -> None:
    exercise(_tiny_swath(), Settings())
    _done.add(exercise)


def _files(swath: Swath, settings: Settings) -> None:
    from processors.geometry.strays import stray_positions
    from processors.kernels.packed_image import PackedImage
    from storage.netcdf import cutting  # noqa: F401, jobs import it and h5py only when they first need them
    from storage.netcdf.deflate import deflated, inflated

    stray_positions(swath.lat, swath.lon, geostationary=False)
    for image in (np.zeros((2, 2), np.uint8), np.zeros((2, 2), np.uint16)):
        PackedImage(image, swath.values[0])[:]
    for dtype in map(np.dtype, ("i2", "f4")):
        inflated(deflated(np.zeros(2, dtype)), dtype, (2,), shuffled=True)


def _bow_tie(swath: Swath, settings: Settings) -> None:
    from processors.geometry.bowtie import scan_order

    scan_order(swath).continuous(swath.values)


def _restoral(swath: Swath, settings: Settings) -> None:
    from processors.spt.bands import EVIDENCE_LAYERS, judge_by_bands
    from processors.spt.restore import restore_clear_sky

    restoral = restore_clear_sky(swath, np.full_like(swath.values, 290), settings.spt)
    with_bands = replace(swath, layers=dict.fromkeys(EVIDENCE_LAYERS, swath.values))
    judge_by_bands(with_bands, replace(restoral, restored=~swath.usable), settings.spt)


def _fronts(swath: Swath, settings: Settings) -> None:
    from processors.boasnra.detect import detect_fronts

    detect_fronts(swath, settings.fronts)
    detect_fronts(replace(swath, values=keep_where(swath.usable, swath.values)), settings.fronts)  # bridged


def _gridding(swath: Swath, settings: Settings) -> None:
    from processors.l3u.gridding import grid_scene

    list(grid_scene(swath, settings.grid))
    import zarr  # noqa: F401, the store imports it only when it first writes


def _collation(swath: Swath, settings: Settings) -> None:
    from processors.l3s.collate import collate
    from processors.l3s.looks import Look

    zero = swath.values * 0
    layers = {SST: swath.values, "sst_dtime": zero, "l2p_flags": zero, "restored_fraction": zero + ~swath.usable}
    patch = Patch(Box(0, 0, *zero.shape), layers | graded(layers))
    looks = [Look(replace(swath.origin, platform=platform), patch) for platform in ("NPP", "N20")]
    collate(looks, swath.origin.start, settings.collate)


_EXERCISES: dict[str, tuple[_Exercise, ...]] = {
    "mask": (_files, _bow_tie, _restoral),
    "fronts": (_files, _bow_tie, _fronts),
    "grid": (_files, _bow_tie, _gridding),
    "collate": (_collation,),
}


def _tiny_swath() -> Swath:
    """Three overlapping scans across a front, with their ends deleted."""
    rows, columns = np.mgrid[:48, :48]
    scans, detectors = np.divmod(rows, 16)
    sst = keep_where(detectors % 15 > 0, 289 + 2 * np.tanh((columns - 24) / 3))
    time = datetime(2025, 1, 1, tzinfo=UTC)
    return Swath(
        origin=Origin("NPP", "VIIRS", "L2P", time, time),
        quantity="sst",
        values=sst,
        lat=as_field(0.007 * (16 * scans + 1.3 * detectors)),
        lon=as_field(0.01 * columns),
        clear=np.abs(sst - 289) > 1,
        land_or_ice=np.zeros(sst.shape, bool),
    )


if __name__ == "__main__":
    warm_up(_EXERCISES)
