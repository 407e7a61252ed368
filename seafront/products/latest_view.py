"""Make the latest clear view from a store's gridded granules, a tile at a time."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cached_property
from pathlib import Path
from typing import Self

import numpy as np

from processors.boasnra.lines import FrontLine, trace_lines
from processors.geometry.footprint import Bounds
from processors.geometry.regions import Area
from processors.geometry.tiles import Box, Patch, Tile, enclosing
from processors.instruments import OTHER
from processors.l3s.front_layers import FRONT_HALO_CELLS, FRONT_POSITION, GRADIENT
from processors.l3s.looks import Look, join_passes
from processors.latest.parameters import LatestParameters
from processors.latest.view import AGE, CARRIED, latest_view, newest_first, with_fronts
from processors.scene import Origin
from seafront.products.l3u import cell_count
from seafront.settings.model import Settings
from storage.netcdf.variables import LATEST_VARIABLES
from storage.readers.file_source import open_source
from storage.readers.options import ReadOptions
from storage.store.ledger import digest
from storage.store.recent import Granule, granules_between, tiles_of
from storage.store.tiled import L3uStore
from storage.volumes.volume import Volume
from storage.writers.discovery import timestamp
from storage.writers.front_lines import write_front_lines
from storage.writers.l3 import L3Header, write_l3
from storage.writers.provenance import Provenance

_DESCRIPTION = {
    "title": "The latest clear view of the sea surface temperature, on a 0.02 degree grid",
    "summary": "The newest clear look at each place, by day or night, with its age. Gaps are not filled.",
    "references": "Perez, Gangnet and Blake (2003), Poisson Image Editing, ACM Transactions on Graphics 22",
}


@dataclass(frozen=True)
class ViewInputs:
    """Everything that one view is made from."""

    store: L3uStore
    granules: Sequence[Granule]
    at: datetime
    region: Bounds | None
    parameters: LatestParameters

    @classmethod
    def of(cls, volume: Volume, at: datetime, region: Bounds | None, parameters: LatestParameters) -> Self:
        """Look up the granules of the days before `at`."""
        granules = granules_between(volume, at - timedelta(days=parameters.days), at, region)
        return cls(L3uStore(volume), granules, at, region, parameters)

    @property
    def version(self) -> str:
        """A digest that changes whenever the view would."""
        return digest([self.at, self.parameters, *((granule.name, granule.version) for granule in self.granules)])

    @cached_property
    def origins(self) -> dict[str, Origin]:
        """The origin of each granule, by its name."""
        return {granule.name: self.store.origin(granule.name) for granule in self.granules}


@dataclass(frozen=True)
class WrittenView:
    """What a view's file holds."""

    box: Box
    cells: int
    oldest_hours: float
    front_lines: int


def write_latest(inputs: ViewInputs, output: Path, lines_output: Path, settings: Settings) -> WrittenView:
    """Write the view of at least one granule, and its front lines. With a region, the file covers all of that."""
    area = Area.parse(inputs.region.bbox).box if inputs.region else None
    tiles = sorted(set[Tile]().union(*map(tiles_of, inputs.granules)))
    parts = filter(None, (area.within(tile.box) if area else tile.box for tile in tiles))
    patches = list(filter(None, (_view_of(part, inputs, settings) for part in parts)))

    sections = {"latest": inputs.parameters, "fronts": settings.fronts}
    provenance = Provenance(sorted(inputs.origins), sections, settings.producer)
    extra = _DESCRIPTION | {"at": timestamp(inputs.at), "days": inputs.parameters.days}
    header = L3Header("L3S", inputs.at, list(inputs.origins.values()), provenance, extra, LATEST_VARIABLES)
    boxes = [patch.box for patch in patches]
    extent = write_l3(output, header, boxes, patches, whole_globe=settings.nights.whole_globe, area=area)
    lines = list(_lines_in(output, inputs.at, settings.fronts.min_line_px))
    write_front_lines(lines_output, lines, "sst", provenance)
    return WrittenView(
        box=area or enclosing(boxes, cross_date_line=True) or extent,
        cells=sum(map(cell_count, patches)),
        oldest_hours=round(max((float(np.nanmax(patch.layers[AGE])) for patch in patches), default=0), 2),
        front_lines=len(lines),
    )


def _view_of(part: Box, inputs: ViewInputs, settings: Settings) -> Patch | None:
    """The view of a box within one tile, with its fronts, or None if no look has a cell there."""
    box = part.grown(max(inputs.parameters.halo_cells, FRONT_HALO_CELLS))
    passes = _passes_over(box, inputs, timedelta(minutes=settings.collate.same_pass_minutes))
    view = latest_view(passes, box, inputs.at, inputs.parameters)
    # Its fronts are found as those of one infrared image, whichever sensors saw it.
    return with_fronts(view, Origin(OTHER, OTHER, "L3S", inputs.at, inputs.at), settings.fronts).on(part).trimmed()


def _passes_over(box: Box, inputs: ViewInputs, same_pass: timedelta) -> Iterator[Look]:
    """Read the passes that reach a box, newest first and one at a time, so that many days need no more memory."""
    near = {each.name: inputs.origins[each.name] for each in inputs.granules if tiles_of(each) & set(box.tiles())}
    for names in newest_first(near, same_pass):
        granules = (inputs.store.cells(name, box, ("sst_dtime", *CARRIED)) for name in names)
        on_box = [Look(look.origin, look.patch.on(box)) for look in granules if look.patch.layers]
        yield from (look.graded() for look in reversed(join_passes(on_box, within=same_pass)))


def _lines_in(path: Path, at: datetime, min_px: int) -> Iterator[tuple[datetime, FrontLine]]:
    """Trace the fronts in the finished file, so that a line runs on from one tile into the next."""
    with open_source(path, ReadOptions()) as source:
        for block in source.blocks():
            ridges, (lat, lon) = source.read(FRONT_POSITION, block.cutout) == 1, source.positions(block.cutout)
            if ridges.any():
                magnitude, (lon, lat) = source.read(GRADIENT, block.cutout), np.meshgrid(lon, lat, copy=False)
                lines = trace_lines(
                    ridges, np.zeros_like(ridges), np.zeros_like(ridges), magnitude, lat, lon, min_px=min_px
                )
                yield from ((at, line) for line in lines)
