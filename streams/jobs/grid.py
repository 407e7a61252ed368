"""Make L3U."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from processors.geometry.tiles import SST, Patch
from processors.l3u.gridding import grid_scene
from storage.errors import InputError
from storage.readers.source import ANCILLARY, Source
from storage.writers.l3 import L3Header, write_l3
from streams.config import Settings
from streams.jobs.mask import screened


def gridded_patches(source: Source, settings: Settings) -> Iterator[Patch]:
    if source.quantity != "sst":
        raise InputError(source.name, "is chlorophyll; only SST is gridded")
    if source.frame.steps > 1:
        raise InputError(source.name, f"holds {source.frame.steps} times; a granule has one")
    for block in source.blocks():
        yield from grid_scene(screened(source.scene(block.window, layers=ANCILLARY), settings), settings.grid)


def grid_granule(source: Source, output: Path, settings: Settings) -> int:
    """Write one L3U file, and return how many cells hold SST."""
    patches, origin = list(gridded_patches(source, settings)), source.origin()
    header = L3Header("L3U", origin.start, [origin], settings.provenance([Path(source.name).name], "read", "grid"))
    write_l3(output, header, [patch.box for patch in patches], patches, whole_globe=settings.nights.whole_globe)
    return sum(map(cell_count, patches))


def cell_count(patch: Patch) -> int:
    return int(np.isfinite(patch.layers[SST]).sum()) if SST in patch.layers else 0
