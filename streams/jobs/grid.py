"""Make L3U: a granule's clear SST on the 0.02 degree grid."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from processors.evidence import EVIDENCE
from processors.geometry.tiles import SST, Patch
from processors.l3u.gridding import grid_scene
from processors.l3u.subskin import SKIN_ADJUSTMENT
from storage.errors import InputError
from storage.readers.source import Source
from storage.writers.in_memory import l3_source
from storage.writers.l3 import L3Header, write_l3
from streams.config import Settings
from streams.jobs.calibrate import calibrated
from streams.jobs.mask import screened

ANCILLARY = (
    "sst_dtime", "satellite_zenith_angle", "sses_bias", "sses_standard_deviation", "wind_speed",
    "sea_ice_fraction", "quality_level", "or_number_of_pixels", "restored_fraction", "clear_sky_confidence",
    EVIDENCE, SKIN_ADJUSTMENT,
)  # fmt: skip
"""The layers that go onto the grid beside the SST."""


def gridded_patches(source: Source, settings: Settings) -> Iterator[Patch]:
    """Yield a granule's cells, one patch for each tile that gets data."""
    if source.quantity != "sst":
        raise InputError(source.name, "is chlorophyll; only SST is gridded")
    if source.steps > 1:
        raise InputError(source.name, f"holds {source.steps} times; a granule has one")
    for block in source.blocks():
        scene = screened(source.scene(block.cutout, layers=ANCILLARY), settings)
        patches = grid_scene(scene, settings.grid)
        yield from calibrated(
            patches, scene.origin, cool_skin_k=settings.grid.cool_skin_k, reference=settings.reference
        )


def grid_granule(source: Source, output: Path, settings: Settings) -> int:
    """Write one L3U file, and return how many cells hold SST."""
    patches, header = list(gridded_patches(source, settings)), _header(source, settings)
    write_l3(output, header, [patch.box for patch in patches], patches, whole_globe=settings.nights.whole_globe)
    return sum(map(cell_count, patches))


def gridded_source(source: Source, settings: Settings) -> Source:
    """Grid a granule in memory, for a job that would otherwise read the SST of its L3U file."""
    patches = list(gridded_patches(source, settings))
    return l3_source(source.name, _header(source, settings), patches)


def cell_count(patch: Patch) -> int:
    """How many cells of a patch hold SST."""
    return int(np.isfinite(patch.layers[SST]).sum()) if SST in patch.layers else 0


def _header(source: Source, settings: Settings) -> L3Header:
    origin = source.origin()
    return L3Header("L3U", origin.start, [origin], settings.provenance([Path(source.name).name], "read", "grid"))
