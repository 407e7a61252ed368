"""Link the catalog's items into a static STAC catalog: the root, a Collection for each kind, then each day."""

import copy
import json
import time
from collections.abc import Iterable
from datetime import UTC, date, datetime, timedelta
from typing import Any

import pystac

from storage.store.catalog import collection_key
from storage.store.day_index import DayIndex, Extent, page_key
from storage.store.facts import Facts
from storage.store.products import PRODUCTS, ProductKind
from storage.store.summary import KEY, KindDay, Summary, change_notes, every_day, note_change
from storage.volumes.volume import Volume

_STALLED_S = 3.0
_GLOBE = [-180.0, -90.0, 180.0, 90.0]


def update_index(volume: Volume, also: Iterable[KindDay] = ()) -> None:
    """Bring the links and the summary up to date for the days that have changed, and `also` these.

    Only one worker does this at a time. If there is no summary, every day is done.
    """
    notes, stored = change_notes(volume), Summary.stored(volume)
    summary, before = stored or Summary({}), copy.deepcopy(stored)
    days = {*notes.values(), *also, *(() if stored else every_day(volume))}
    for kind, day in days:
        summary.update(index := DayIndex.scan(volume, kind, day))
        if index.items:
            page = pystac.Catalog(f"{kind.name}-{day}", f"{kind.name} products of {day}")
            _write(volume, page_key(kind, day), page, index.links())
        else:
            volume.delete(page_key(kind, day))
    if days or not stored:
        for name, kind in PRODUCTS.items():
            children = _children(f"./index/{name}/{day}.json" for day in summary.of(kind))
            _write(volume, collection_key(kind), _collection(kind, summary), children)
        kinds = _children(f"./{name}.json" for name in PRODUCTS)
        _write(volume, "catalog/catalog.json", pystac.Catalog("seafront", "Seafront products"), kinds)
        if not _saved(volume, summary, in_place_of=before):
            note_change(volume, days)
            return
    for key in notes:
        volume.delete(key)


def _saved(volume: Volume, summary: Summary, *, in_place_of: Summary | None) -> bool:
    """Save the summary, unless this worker has stalled and another has taken over."""
    checked_s = time.time()
    if Summary.stored(volume) != in_place_of:
        return False
    summary.save(volume)
    if time.time() - checked_s > _STALLED_S:  # it may just have undone the other's work, so start afresh
        volume.delete(KEY)
    return True


def _collection(kind: ProductKind[Facts], summary: Summary) -> pystac.Collection:
    """The Collection of a kind. A day that an earlier release summed up may lie anywhere, on that day or beside it."""

    def anywhere(day: date) -> Extent:
        midnight = datetime(day.year, day.month, day.day, tzinfo=UTC)
        return Extent(bbox=_GLOBE, start=midnight - timedelta(days=1), end=midnight + timedelta(days=2))

    days = [held.extent or anywhere(day) for day, held in summary.of(kind).items()]
    own = Extent.around(days) if days else None
    period: list[list[datetime | None]] = [[own.start, own.end] if own else [None, None]]
    extent = pystac.Extent(pystac.SpatialExtent([(own and own.bbox) or _GLOBE]), pystac.TemporalExtent(period))
    return pystac.Collection(kind.name, f"{kind.name} products", extent, title=kind.noun)


def _children(targets: Iterable[str]) -> list[dict[str, Any]]:
    return [{"rel": "child", "href": target} for target in targets]


def _write(volume: Volume, key: str, page: pystac.Catalog, links: list[dict[str, Any]]) -> None:
    root = {"rel": "root", "href": "./" + "../" * (key.count("/") - 1) + "catalog.json"}
    fields = page.to_dict(include_self_link=False) | {"links": [root, *links]}
    if volume.read(key) != (data := json.dumps(fields).encode()):
        volume.write(key, data)
