"""Make L3S, a tile at a time."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Self

from processors.geometry.tiles import SST, Box, Patch, Tile, mosaic_within, spanning
from processors.l3s.collate import collate
from processors.l3s.looks import Look, nocturnal_cells
from processors.l3s.night import Night
from processors.l3s.parameters import CollateParameters
from processors.scene import Origin
from storage.readers.source import Source
from storage.writers.l3 import L3Header, write_l3
from streams.config import Settings
from streams.jobs.grid import cell_count, gridded_patches


def collate_tile(
    tile: Tile, granules: Iterable[Look], night: Night | None, reference_time: datetime, parameters: CollateParameters
) -> Patch | None:
    """`granules` lie within the tile's box grown by the halo. None if the tile has no SST."""
    looks = []
    for look in (look for look in granules if SST in look.patch.layers):
        if patch := (look.patch.only(nocturnal_cells(look, night)) if night else look.patch).trimmed():
            looks.append(Look(look.origin, patch))
    if not looks:
        return None
    box = spanning([look.patch.box for look in looks])
    cropped = [Look(look.origin, look.patch.on(box)) for look in looks]
    inside = box.within(tile.box)
    return collate(cropped, reference_time, parameters).on(inside).trimmed() if inside else None


@dataclass(frozen=True)
class GriddedGranule:
    file_name: str
    origin: Origin
    patches: list[Patch]

    @classmethod
    def of(cls, source: Source, settings: Settings) -> Self:
        return cls(Path(source.name).name, source.origin(), list(gridded_patches(source, settings)))

    def sees(self, night: Night) -> bool:
        return any(nocturnal_cells(Look(self.origin, patch), night).any() for patch in self.patches)

    def look(self, box: Box) -> Look:
        return Look(self.origin, mosaic_within(self.patches, box))


def collate_granules(granules: Sequence[GriddedGranule], output: Path, night: Night | None, settings: Settings) -> int:
    """Write one L3S file, and return how many cells hold SST."""
    if night:
        granules = [granule for granule in granules if granule.sees(night)] or granules
    origins = [granule.origin for granule in granules]
    reference_time = night.reference_time if night else min(origin.start for origin in origins)
    patches = []
    for tile in sorted({tile for granule in granules for patch in granule.patches for tile in patch.box.tiles()}):
        looks = (granule.look(tile.box.grown(settings.collate.halo_cells)) for granule in granules)
        if composite := collate_tile(tile, looks, night, reference_time, settings.collate):
            patches.append(composite)
    provenance = settings.provenance(sorted(granule.file_name for granule in granules), "read", "grid", "collate")
    header = L3Header("L3S", reference_time, origins, provenance, {"night": night.name} if night else {})
    write_l3(output, header, [patch.box for patch in patches], patches, whole_globe=settings.nights.whole_globe)
    return sum(map(cell_count, patches))
