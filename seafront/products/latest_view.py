"""Make the latest view from a store's gridded granules."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cached_property
from pathlib import Path
from typing import Self

import numpy as np

from processors.estimates import AGE
from processors.features.front import Front
from processors.geometry.footprint import Bounds
from processors.geometry.regions import Area
from processors.geometry.tiles import SST, Box, Patch, Tile, enclosing
from processors.l3s.front_layers import FRONT_HALO_CELLS
from processors.l3s.looks import Look, join_passes
from processors.latest.batches import Batch, plan_batches
from processors.latest.measurements import CARRIED
from processors.latest.parameters import LatestParameters
from processors.latest.trust import WEIGHED_BY
from processors.latest.view import LatestView, Scope, latest_view
from processors.scene import Origin
from seafront.products.calibrate import reference_on
from seafront.products.reference import reference_location, reference_name
from seafront.settings.model import Settings
from storage.maps.coastlines import land_in, near_land
from storage.netcdf.variables import LATEST_VARIABLES
from storage.readers.reference import MAX_AGE, Analysis, nearest_analysis
from storage.store.ledger import digest
from storage.store.recent import Granule, granules_between, tiles_of
from storage.store.tiled import L3uStore
from storage.volumes.volume import Volume
from storage.writers.discovery import timestamp
from storage.writers.front_lines import write_front_lines
from storage.writers.l3 import L3Header, write_l3
from storage.writers.provenance import Provenance

_DESCRIPTION = {
    "title": "The latest view of the sea surface temperature, on a 0.02 degree grid",
    "summary": "sea_surface_temperature is the newest trusted measurement of each place, with its age. analysed_sst is "
    "the estimate of all the sea at the view's time, with its standard error in analysis_error.",
    "references": "Min et al. (2014), Fast Global Image Smoothing, IEEE Transactions on Image Processing 23",
}
# The estimate starts from the fullest granules of a few more days, which may have seen what is now long under cloud.
_EARLIER_DAYS, _EARLIER_GRANULES = 4, 4
# A larger view is made tile by tile, to bound its memory.
_MOST_CELLS_AT_ONCE = 4_000_000


@dataclass(frozen=True)
class ViewInputs:
    """Everything that one view is made from."""

    store: L3uStore
    granules: Sequence[Granule]
    """Those of the view's own days."""
    earlier: Sequence[Granule]
    at: datetime
    region: Bounds | None
    parameters: LatestParameters

    @classmethod
    def of(cls, volume: Volume, at: datetime, region: Bounds | None, parameters: LatestParameters) -> Self:
        """Look up the granules of the days before `at`. Only if none was observed is the newest analysis taken."""
        first = at - timedelta(days=parameters.days)
        found = granules_between(volume, first, at, region)
        if not (granules := [each for each in found if not each.facts.analysis]):
            newest = max((each.facts.night or "" for each in found), default="")
            return cls(
                L3uStore(volume), [each for each in found if each.facts.night == newest], [], at, region, parameters
            )
        before = granules_between(volume, first - timedelta(days=_EARLIER_DAYS), first, region)
        fullest = sorted(
            (each for each in before if each not in granules and not each.facts.analysis),
            key=lambda each: (-each.facts.cells, each.name),
        )
        return cls(L3uStore(volume), granules, fullest[:_EARLIER_GRANULES], at, region, parameters)

    @property
    def all_granules(self) -> list[Granule]:
        return [*self.earlier, *self.granules]

    @property
    def is_analysis(self) -> bool:
        """Whether the view is another producer's analysis, and so has no measurements."""
        return any(granule.facts.analysis for granule in self.granules)

    @property
    def version(self) -> str:
        """A digest that changes whenever the view would."""
        return digest([self.at, self.parameters, *((granule.name, granule.version) for granule in self.all_granules)])

    @cached_property
    def origins(self) -> dict[str, Origin]:
        """The origin of each granule of the view's own days, by its name."""
        return {granule.name: self.store.origin(granule.name) for granule in self.granules}


@dataclass(frozen=True)
class WrittenView:
    """What a view's file holds."""

    box: Box
    patches: Sequence[Patch]
    cells: int
    """Those with a measurement."""
    oldest_hours: float
    front_lines: int


def write_latest(
    inputs: ViewInputs,
    output: Path,
    lines_output: Path,
    settings: Settings,
    follow: Callable[[list[Front]], list[Front]] = list,
) -> WrittenView:
    """Write the view of at least one granule, and its front lines. With a region, the file covers all of that.

    `follow` may give the fronts their past.
    """
    area = Area.parse(inputs.region.bbox).box if inputs.region else None
    location = reference_location(settings, inputs.at)
    reference = nearest_analysis(location, inputs.at) if location else None
    patches, lines = [], []
    for part in _parts(area, inputs.granules):
        if view := _view_of(part, inputs, reference, settings):
            patches.append(view.on(part))
            lines += view.lines

    sections = {"latest": inputs.parameters, "fronts": settings.fronts}
    provenance = Provenance(sorted(each.name for each in inputs.all_granules), sections, settings.producer)
    extra = _DESCRIPTION | {"at": timestamp(inputs.at), "days": inputs.parameters.days}
    if location:
        stale = f"none: {reference_name(settings)} has no analysis within {MAX_AGE.days} days"
        extra["seafront_reference"] = reference.path.name if reference else stale
    header = L3Header("L3S", inputs.at, list(inputs.origins.values()), provenance, extra, LATEST_VARIABLES)
    boxes = [patch.box for patch in patches]
    extent = write_l3(output, header, boxes, patches, whole_globe=settings.nights.whole_globe, area=area)
    write_front_lines(lines_output, follow(lines), "sst", provenance.attributes())
    return WrittenView(
        box=area or enclosing(boxes, cross_date_line=True) or extent,
        patches=patches,
        cells=sum(int(np.count_nonzero(np.isfinite(patch.layers[SST]))) for patch in patches),
        oldest_hours=round(max((float(np.nanmax(patch.layers[AGE], initial=0)) for patch in patches), default=0), 2),
        front_lines=len(lines),
    )


def _parts(area: Box | None, granules: Sequence[Granule]) -> list[Box]:
    """The boxes in which the view is made: the area or all that was seen, or if that is too large, its tiles."""
    seen = (Area.parse(granule.bbox).box for granule in granules if granule.bbox)
    whole = area or enclosing(seen, cross_date_line=True)
    if whole is None or whole.rows * whole.columns <= _MOST_CELLS_AT_ONCE:
        return [whole] if whole else []
    return [part for tile in sorted(set[Tile]().union(*map(tiles_of, granules))) if (part := whole.within(tile.box))]


def _view_of(part: Box, inputs: ViewInputs, reference: Analysis | None, settings: Settings) -> LatestView | None:
    box = part.grown(FRONT_HALO_CELLS)
    scope = Scope(
        box, inputs.at, land_in(box), near_land, reference_on(box, reference) if reference else None, part,
        inputs.parameters, settings.fronts, settings.collate,
    )  # fmt: skip
    return latest_view(_batches_over(box, inputs, timedelta(minutes=settings.collate.same_pass_minutes)), scope)


def _batches_over(box: Box, inputs: ViewInputs, same_pass: timedelta) -> Iterator[Batch]:
    """Read the passes that reach a box, a batch at a time, so that many days need no more memory."""
    near = (each.name for each in inputs.all_granules if tiles_of(each) & set(box.tiles()))
    origins = {name: inputs.origins.get(name) or inputs.store.origin(name) for name in near}

    def read(names: list[str]) -> list[Look]:
        granules = (inputs.store.cells(name, box, ("sst_dtime", *WEIGHED_BY, *CARRIED)) for name in names)
        on_box = [Look(look.origin, look.patch.on(box)) for look in granules if look.patch.layers]
        return join_passes(on_box, within=same_pass)

    batches, separate_from_s = plan_batches(origins, float(box.lon.mean()), same_pass)
    return (Batch([look for names in batch for look in read(names)], separate_from_s) for batch in batches)
