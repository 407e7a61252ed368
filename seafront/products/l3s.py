"""Make L3S, a tile at a time."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Self

import numpy as np

from processors.evidence import COMPOSITE_EVIDENCE, RestoralCounts, total_restorals
from processors.geometry.tiles import SST, Box, Patch, Tile, mosaic_within, spanning
from processors.kernels.strips import threads_for
from processors.l3s.collate import Composite, collate
from processors.l3s.looks import Look
from processors.l3s.night import Night, days_ahead
from processors.l3s.parameters import MAX_DRIFT_CELLS, CollateParameters
from processors.scene import Origin
from seafront.products.l3s_file import write_l3s
from seafront.products.l3u import cell_count, gridded_patches
from seafront.settings.model import Settings
from storage.errors import InputError
from storage.readers.source import Source
from storage.writers.l3 import L3Header
from storage.writers.spilling import spill_to_disk

# How long before the looks a composite may have been seen, to count as last night's.
_LAST_NIGHT_HOURS = (10, 40)


def without_halo(made: Composite | None, tile: Tile, area: Box | None) -> Composite | None:
    """Crop a composite to its tile and the area. It is None if it has no cell there, unless all were refuted."""
    kept = area.within(tile.box) if area else tile.box
    if made is None or kept is None or (inside := made.box.within(kept)) is None:
        return None
    if cropped := made.on(inside).trimmed():
        return Composite(cropped.box, cropped.layers, made.restorals)
    refuted = any(counts["refuted"] for counts in made.restorals.values())
    return Composite(tile.box, {}, made.restorals) if refuted else None


def collate_with_halo(
    tile: Tile,
    granules: Iterable[Look],
    night: Night | None,
    reference_time: datetime,
    parameters: CollateParameters,
    *,
    last_night: Patch | None = None,
    area: Box | None = None,
) -> Composite | None:
    """The composite of a tile and its halo, or None if no look reaches them.

    `granules` and `last_night` lie within the tile's box grown by the halo. Restorals are counted in the tile's part
    of the `area`.
    """
    counted, looks = area.within(tile.box) if area else tile.box, []
    if counted is None:
        return None
    night = night and night.shifted(-days_ahead(tile, area))
    for look in (look for look in granules if SST in look.patch.layers):
        patch: Patch | None = look.patch
        if night and not ((cells := look.cells_in(night)) | np.isnan(look.patch.layers[SST])).all():
            patch = look.patch.only(cells)
        if patch := patch and patch.trimmed():
            looks.append(Look(look.origin, patch))
    if not looks:
        return None
    last_night = last_night if any(look.is_in_doubt for look in looks) else None
    # With a margin, because last night's water may have drifted in from beyond tonight's looks.
    box = spanning([look.patch.box for look in looks]).grown(MAX_DRIFT_CELLS if last_night else 0)
    box = box.within(tile.box.grown(parameters.halo_cells)) or box
    cropped = [look if look.patch.box == box else Look(look.origin, look.patch.on(box)) for look in looks]
    daily = night is not None and night.part == "daily"
    with threads_for(box.shape):
        return collate(
            cropped, reference_time, parameters, last_night=last_night, counted=counted, remove_warming=daily
        )


@dataclass(frozen=True)
class GriddedGranule:
    """One input of `seafront collate`, on the global grid."""

    file_name: str
    origin: Origin
    patches: list[Patch]

    @classmethod
    def of(cls, source: Source, settings: Settings) -> Self:
        """Grid an input."""
        return cls(Path(source.name).name, source.origin(), spill_to_disk(gridded_patches(source, settings)))

    def sees(self, night: Night, area: Box | None = None) -> bool:
        """Whether any of its cells belong to a night."""
        local = (night.shifted(-days_ahead(patch.box.tiles()[0], area)) for patch in self.patches)
        return any(
            Look(self.origin, patch).cells_in(each).any() for patch, each in zip(self.patches, local, strict=True)
        )

    def mean_times_s(self) -> dict[Tile, float]:
        """When its cells in each tile were seen."""
        return {patch.box.tiles()[0]: float(np.nanmean(Look(self.origin, patch).time_s)) for patch in self.patches}

    def look(self, box: Box) -> Look:
        """Its cells within a box."""
        return Look(self.origin, mosaic_within(self.patches, box))


def write_composite(
    granules: Sequence[GriddedGranule],
    output: Path,
    night: Night | None,
    settings: Settings,
    *,
    last_night: GriddedGranule | None = None,
) -> tuple[int, RestoralCounts]:
    """Write one L3S file, and return how many cells hold SST and how many restorals were judged."""
    area = settings.area.box if settings.area else None
    if night:
        granules = [granule for granule in granules if granule.sees(night, area)] or granules
    if last_night:
        _check_is_last_night(last_night, granules)
    origins = [granule.origin for granule in granules]
    reference_time = night.reference_time if night else min(origin.start for origin in origins)

    def composite_of(tile: Tile) -> Composite | None:
        box = tile.box.grown(settings.collate.halo_cells)
        looks, earlier = (granule.look(box) for granule in granules), last_night.look(box).patch if last_night else None
        made = collate_with_halo(tile, looks, night, reference_time, settings.collate, last_night=earlier, area=area)
        return without_halo(made, tile, area)

    tiles = sorted({tile for granule in granules for patch in granule.patches for tile in patch.box.tiles()})
    made = spill_to_disk(filter(None, map(composite_of, tiles)), share=0.5)
    patches = {composite.box.tiles()[0]: composite for composite in made if composite.layers}
    provenance = settings.provenance(sorted(granule.file_name for granule in granules), "read", "grid", "collate")
    extra = ({"night": night.name} if night else {}) | ({"last_night": last_night.file_name} if last_night else {})
    header = L3Header("L3S", reference_time, origins, provenance, extra)
    boxes = {tile: patch.box for tile, patch in patches.items()}
    write_l3s(output, header, boxes, lambda tile, _: patches[tile], settings)
    restorals = total_restorals((each.restorals for each in made), COMPOSITE_EVIDENCE)
    return sum(map(cell_count, patches.values())), restorals


def _check_is_last_night(composite: GriddedGranule, granules: Sequence[GriddedGranule]) -> None:
    """Tonight's own composite would confirm its own fog, and an old one would refute water that has moved.

    Times are compared tile by tile, because one night lasts a whole day around the globe.
    """
    tonight = [granule.mean_times_s() for granule in granules]
    gaps_s = [
        times[tile] - then for tile, then in composite.mean_times_s().items() for times in tonight if tile in times
    ]
    least, most = _LAST_NIGHT_HOURS
    if gaps_s and not least <= (hours := float(np.median(gaps_s)) / 3600) <= most:
        raise InputError(
            composite.file_name,
            f"is not last night's composite: it was seen {abs(hours):.0f} hours {'after' if hours < 0 else 'before'} "
            f"these looks, and must be {least} to {most} hours before them",
        )
