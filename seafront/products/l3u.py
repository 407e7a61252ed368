"""Make L3U: a granule's clear SST on the 0.02 degree grid."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from processors.evidence import EVIDENCE
from processors.geometry.footprint import Bounds
from processors.geometry.tiles import SST, Patch
from processors.l3u.gridding import box_of, grid_scene
from processors.l3u.subskin import SKIN_ADJUSTMENT
from seafront.products.area import in_area
from seafront.products.calibrate import calibrated
from seafront.products.masked import analysis_for, screened
from seafront.products.reference import reference_location
from seafront.settings.model import Settings
from storage.errors import InputError
from storage.netcdf.steps import joining_steps
from storage.readers.cutouts import Cutout, square_of, zones_of
from storage.readers.file_source import FileSource
from storage.readers.granules import granules_in
from storage.readers.source import Source
from storage.readers.timing import coverage_of
from storage.writers.in_memory import l3_source
from storage.writers.l3 import L3Header, write_l3
from storage.writers.spilling import spill_to_disk

ANCILLARY = (
    "sst_dtime", "satellite_zenith_angle", "sses_bias", "sses_standard_deviation", "wind_speed",
    "sea_ice_fraction", "quality_level", "or_number_of_pixels", "restored_fraction", "clear_sky_confidence",
    EVIDENCE, SKIN_ADJUSTMENT,
)  # fmt: skip
"""The layers that go onto the grid beside the SST."""
_RESAMPLING_HALO = 8


def gridded_patches(source: Source, settings: Settings) -> Iterator[Patch]:
    """Yield a granule's cells, one patch for each tile that gets data."""
    if source.quantity != "sst":
        raise InputError(source.name, "is chlorophyll; only SST is gridded")
    if source.steps > 1:
        raise InputError(source.name, f"holds {source.steps} times; grid it first")
    if reference := reference_location(settings, source.origin().start):
        analysis_for(source.origin().start, reference, source.notes)
    for cutout, within in _parts(source):
        scene = screened(source.scene(cutout, layers=ANCILLARY), settings, source.notes)
        patches = grid_scene(scene, settings.grid, within=within)
        patches = in_area(patches, settings.area, halo_cells=settings.collate.halo_cells)
        yield from calibrated(patches, scene.origin, cool_skin_k=settings.grid.cool_skin_k, reference=reference)


def grid_granule(source: FileSource, output: Path, settings: Settings) -> int:
    """Write one L3U file, with a time axis as long as the source's, and return how many cells hold SST."""
    steps = [
        (
            spill_to_disk(in_area(gridded_patches(granule, settings), settings.area), share=1 / source.steps),
            _header(granule, settings),
        )
        for granule in granules_in(source)
    ]
    boxes = [patch.box for patches, _ in steps for patch in patches]
    write = partial(
        write_l3, whole_globe=settings.nights.whole_globe, area=settings.area.box if settings.area else None
    )
    with joining_steps(output, "time", coverage_of(source.origins())) as next_path:
        for patches, header in steps:
            write(output if len(steps) == 1 else next_path(), header, boxes, patches)
    return sum(cell_count(patch) for patches, _ in steps for patch in patches)


def gridded_source(source: Source, settings: Settings) -> Source:
    """Grid a granule in memory, for a job that would otherwise read the SST of its L3U file."""
    patches = [Patch(patch.box, {SST: patch.layers[SST]}) for patch in gridded_patches(source, settings)]
    return l3_source(source.name, _header(source, settings), patches)


def cell_count(patch: Patch) -> int:
    """How many cells of a patch hold SST."""
    return int(np.isfinite(patch.layers[SST]).sum()) if SST in patch.layers else 0


def _parts(source: Source) -> Iterator[tuple[Cutout, Bounds | None]]:
    """The cutouts in which a source is read. Where they overlap, each comes with the bounds of its own tiles."""
    lat, lon = source.positions(source.extent)
    has_other_cells = not source.is_swath and box_of(lat, lon) is None
    blocks = list(source.blocks(halo=_RESAMPLING_HALO * has_other_cells))
    if len(blocks) > 1 and source.is_swath:
        return zones_of(lat)
    if len(blocks) > 1 and has_other_cells:
        return ((block.cutout, square_of(lat[block.place[0]], lon[block.place[1]])) for block in blocks)
    return ((block.cutout, None) for block in blocks)


def _header(source: Source, settings: Settings) -> L3Header:
    origin = source.origin()
    provenance = settings.provenance([Path(source.name).name], "read", "grid")
    return L3Header("L3U", origin.start, [origin], provenance, source.noted())
