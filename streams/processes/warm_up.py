"""Run a tiny made-up granule through the kernels, so that the first real one does not wait for the compiler."""

from collections.abc import Collection
from dataclasses import replace
from datetime import UTC, datetime

import numpy as np

from processors.arrays import as_field, keep_where
from processors.geometry.tiles import SST, Box, Patch
from processors.scene import Origin, Swath
from streams.config import Settings


def warm_up(stages: Collection[str]) -> None:
    """Load, or compile, the kernels that these stages use."""
    swath, settings = _tiny_swath(), Settings()
    if "mask" in stages:
        from processors.spt.restore import restore_clear_sky

        restore_clear_sky(swath, np.full_like(swath.values, 290), settings.spt)
    if "fronts" in stages:
        from processors.boasnra.detect import detect_fronts

        detect_fronts(swath, settings.fronts)
    if "grid" in stages:
        from processors.l3u.gridding import grid_scene

        list(grid_scene(swath, settings.grid))
    if "collate" in stages:
        from processors.l3s.collate import collate
        from processors.l3s.looks import Look

        zero = swath.values * 0
        layers = {SST: swath.values, "sst_dtime": zero, "l2p_flags": zero, "restored_fraction": zero + ~swath.usable}
        patch = Patch(Box(0, 0, *zero.shape), layers)
        looks = [Look(replace(swath.origin, platform=platform), patch) for platform in ("NPP", "N20")]
        collate(looks, swath.origin.start, settings.collate)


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
