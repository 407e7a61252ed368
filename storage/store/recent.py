"""Find a store's most recent gridded granules, by reading only the last days of its catalog."""

import math
from collections.abc import Iterator
from datetime import UTC, date, datetime, timedelta

import numpy as np

from processors.geometry.footprint import Bounds
from processors.geometry.tiles import Tile
from storage.store.catalog import Catalog, Product
from storage.store.facts import L3uFacts
from storage.store.products import L3U
from storage.store.tiled import L3uStore
from storage.volumes.volume import Volume

Granule = Product[L3uFacts]

# A granule is filed under the day on which it starts, and some state no end.
_LONGEST_GRANULE, _LEAST_DURATION = timedelta(days=1), timedelta(hours=1)
_CLOCK_SKEW = timedelta(minutes=15)


def granules_between(volume: Volume, first: datetime, last: datetime, region: Bounds | None) -> list[Granule]:
    """The granules that may have cells in a period, and in a region or anywhere."""
    granules = _with_cells(volume, (first - _LONGEST_GRANULE).date(), last.date(), region)
    return [granule for granule in granules if granule.start <= last and end_of(granule) >= first]


def latest_observation(volume: Volume, region: Bounds | None) -> datetime | None:
    """When the last cell was seen, of the granules that touch a region. A granule from the future does not count."""
    now, latest = datetime.now(UTC) + _CLOCK_SKEW, None
    for day in reversed(Catalog(volume).days(L3U)):
        if latest and day < (latest - _LONGEST_GRANULE).date():
            break
        for granule in sorted(_with_cells(volume, day, day, region), key=end_of, reverse=True):
            if granule.start <= now and (latest is None or end_of(granule) > latest):
                seen = _last_cell_time(volume, granule)
                latest = max(latest or seen, seen)
    return latest


def end_of(granule: Granule) -> datetime:
    """A time that none of a granule's cells is later than."""
    return max(granule.end, granule.start + _LEAST_DURATION)


def tiles_of(granule: Granule) -> set[Tile]:
    """The tiles in which a granule may have cells."""
    return set(map(Tile.named, granule.facts.tiles))


def touches(granule: Granule, region: Bounds | None) -> bool:
    """Whether a granule has cells, and its bounds meet the region if there is one."""
    inside = region is None or (granule.bbox is not None and region.intersects(Bounds.from_bbox(*granule.bbox)))
    return inside and granule.facts.cells > 0


def _with_cells(volume: Volume, first: date, last: date, region: Bounds | None) -> Iterator[Granule]:
    return (granule for granule in Catalog(volume).products(L3U, first, last) if touches(granule, region))


def _last_cell_time(volume: Volume, granule: Granule) -> datetime:
    looks = (L3uStore(volume).cells(granule.name, tile.box, ["sst_dtime"]) for tile in tiles_of(granule))
    return datetime.fromtimestamp(math.ceil(max(np.nanmax(look.time_s) for look in looks if look.patch.layers)), UTC)
