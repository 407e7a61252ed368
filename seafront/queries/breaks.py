"""The fronts of the latest view that are within reach of a place."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from os import PathLike
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from processors.features.front import Front
from processors.features.nearby import Break, Reach, breaks_within
from processors.geometry.axes import Axes
from processors.geometry.footprint import Bounds
from processors.geometry.sphere import distance_km
from seafront.queries.fronts import FrontMemory
from seafront.settings.model import Settings
from seafront.settings.places import Place, reach_of
from storage.errors import InputError
from storage.maps.coastlines import land_on
from storage.readers.front_lines import read_fronts
from storage.readers.products.netcdf import open_product
from storage.readers.products.reader import MEASURED, ProductReader
from storage.readers.units import ZERO_CELSIUS_K
from storage.store.area import stored_area
from storage.store.catalog import AnyProduct, Catalog
from storage.store.facts import BreakFacts
from storage.store.opening import open_store, volume_at
from storage.store.products import LATEST
from storage.store.recent import latest_observation
from storage.volumes.folder import Folder
from storage.volumes.volume import Volume
from storage.writers.discovery import timestamp

if TYPE_CHECKING:
    import pandas as pd

# A front is followed by its whole line, so a view that is made for one answer reaches this much further.
_MARGIN_KM = 200
_MOSTLY = 0.5

Reason = Literal["quiet", "cloud", "land", "outside"]
_SAID: dict[Reason | None, str] = {
    None: "The view measured {share:.0%} of the sea in reach.",
    "quiet": "The water is quiet: the view measured {share:.0%} of the sea in reach, and has no such front there.",
    "cloud": "Cloud may hide fronts: the view measured only {share:.0%} of the sea in reach.",
    "land": "There is no sea in reach.",
    "outside": "The store has no data of the sea in reach.",
}


@dataclass(frozen=True)
class Breaks:
    """The breaks in reach, the biggest first, and how much of the sea there the view could see."""

    rows: list[BreakFacts]
    at: datetime | None
    """The view's time. None if there is no view."""
    measured_share: float = 0
    empty: Reason | None = None
    """Why there are none."""

    @property
    def summary(self) -> str:
        return _SAID[self.empty].format(share=self.measured_share)

    def as_json(self) -> list[dict[str, Any]]:
        return [row.model_dump(mode="json") for row in self.rows]


def breaks(
    store: str | PathLike[str],
    near: Place,
    within: str = "60nm",
    *,
    least_step_k: float = 0,
    settings: Settings | None = None,
) -> "pd.DataFrame":
    """List the fronts of the latest view in reach of a place, a row for each, with the biggest step first.

    `near` is a latitude and a longitude, or a text such as "35 47 N 75 32 W". `within` is in `nm`, `km` or `mi`. The
    table's `attrs` have the view's time as `at`, the `measured_share` of the sea in reach, and a `summary`. If there
    are none, `empty` says why: for "cloud", "quiet" water, "land", or a place "outside" the data.
    """
    import pandas as pd  # slow to import

    found = breaks_in(open_store(volume_at(str(store))), reach_of(near, within), least_step_k, settings or Settings())
    table = pd.DataFrame([dict(row) for row in found.rows], columns=list(BreakFacts.model_fields))
    table.attrs = {name: getattr(found, name) for name in ("at", "measured_share", "empty", "summary")}
    return table


def breaks_in(volume: Volume, reach: Reach, least_step_k: float, settings: Settings) -> Breaks:
    """Find the breaks of the view that the service keeps of that sea, or else of one that is made for the purpose."""
    area = stored_area(volume)
    wanted = reach.bounds.within(area.bounds) if area else reach.bounds
    if wanted is None or (at := latest_observation(volume, wanted)) is None:
        return Breaks([], None, empty="outside")
    around = Reach(reach.lat, reach.lon, reach.km + _MARGIN_KM).bounds
    if stored := _stored_view(volume, wanted, at):
        opened = _opened(volume, stored)
    else:
        opened = _made(volume, (area and around.within(area.bounds)) or around, at, settings)
    with opened as (view, fronts, at):
        axes = Axes.covering(reach.bounds)
        in_reach = distance_km(np.array(reach.lat), np.array(reach.lon), axes.lat[:, None], axes.lon) <= reach.km + 1.5
        sea = in_reach & ~land_on(axes.lat, axes.lon)
        share = float(np.isfinite(view.read(MEASURED, axes))[sea].sum() / max(sea.sum(), 1))
    rows = [break_facts(each, at) for each in breaks_within(reach, fronts, least_step_k)]
    empty: Reason = "land" if not sea.any() else "cloud" if share < _MOSTLY else "quiet"
    return Breaks(rows, at, share, None if rows else empty)


def break_facts(found: Break, at: datetime) -> BreakFacts:
    """A break of the view of some time, as tables, routes and alerts give it."""
    front, (cold_c, warm_c) = found.front, (np.array([found.cold, found.warm]) - ZERO_CELSIUS_K).round(2).tolist()
    assert front.past
    return BreakFacts(
        id=front.past.id,
        lat=round(found.lat, 4),
        lon=round(found.lon, 4),
        range_km=round(found.range_km, 2),
        bearing_deg=round(found.bearing_deg, 1) % 360,
        step_k=round(warm_c - cold_c, 2),
        warm_c=warm_c,
        cold_c=cold_c,
        water_time=datetime.fromtimestamp(round(found.seen_s), UTC),
        water_age_hours=round(max(at.timestamp() - found.seen_s, 0) / 3600, 1),
        age_days=front.past.age_days,
        inferred_share=round(found.inferred_share, 2),
        unconfirmed_share=round(found.unconfirmed_share, 2),
        length_km=round(front.length_km, 1),
        ring_core=front.ring and front.ring.core,
        chlorophyll_front=front.chlorophyll_front,
    )


_View = tuple[ProductReader, list[Front], datetime]


def _stored_view(volume: Volume, wanted: Bounds, at: datetime) -> AnyProduct | None:
    """A view that covers some bounds and is as late as `at`. An earlier release's has no steps, and will not do."""
    for view in sorted(Catalog(volume).products(LATEST, at.date()), key=lambda view: view.end, reverse=True):
        fits = view.end >= at and view.bbox and Bounds.from_bbox(*view.bbox).holds(wanted)
        if fits and all(np.isfinite(front.step) for front in FrontMemory(volume).lines_of(view)):
            return view
    return None


@contextmanager
def _opened(volume: Volume, view: AnyProduct) -> Iterator[_View]:
    with open_product(volume, view.assets["data"].key) as reader:
        yield reader, FrontMemory(volume).view(view).fronts, view.end


@contextmanager
def _made(volume: Volume, region: Bounds, at: datetime, settings: Settings) -> Iterator[_View]:
    from seafront.products.latest_view import ViewInputs, write_latest  # slow to import, and a service has a view

    inputs = ViewInputs.of(volume, at, region, settings.latest)
    if not inputs.granules:
        raise InputError(volume.uri(), f"has lost its granules of {timestamp(at)}")
    with TemporaryDirectory(prefix="seafront-") as scratch:
        write_latest(inputs, Path(scratch, "view.nc"), lines := Path(scratch, "lines"), settings)
        fronts = FrontMemory(volume).with_past(read_fronts(lines.read_bytes(), lines.name), at.date())
        with open_product(Folder(Path(scratch)), "view.nc") as reader:
            yield reader, fronts, at
