"""One day of one kind of product: its page of the static STAC catalog, whose links also say a little of each Item."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime
from typing import Any, Self

from pydantic import BaseModel

from processors.geometry.footprint import Bounds, union
from storage.store.catalog import AnyProduct, Catalog
from storage.store.damage import read_record
from storage.store.facts import Facts, L3sFacts, L3uFacts
from storage.store.products import L3S, ProductKind
from storage.volumes.volume import Entry, Volume

_DETAILS = "seafront:item"


class Extent(BaseModel):
    """Where and when some products lie."""

    bbox: list[float] | None
    start: datetime
    end: datetime

    @classmethod
    def around(cls, extents: Sequence[Self]) -> Self:
        bounds = union([Bounds.from_bbox(*each.bbox) for each in extents if each.bbox])
        start, end = min(each.start for each in extents), max(each.end for each in extents)
        return cls(bbox=bounds.bbox if bounds else None, start=start, end=end)


class DaySummary(BaseModel):
    """The totals of one day of one kind of product."""

    count: int
    size: int
    """Of the products' files, in bytes."""
    catalog_size: int
    written_s: float
    """When the last was made."""
    remarks: list[dict[str, Any]] = []
    """What the status says of single products: each night, and each late granule."""
    extent: Extent | None = None
    """Release 0.2 did not record it."""


class _Item(BaseModel):
    item_size: int
    written_s: float
    size: int
    remark: dict[str, Any] | None = None
    extent: Extent | None = None


@dataclass(frozen=True)
class DayIndex:
    """The Items of one kind and day, by file name."""

    kind: ProductKind[Facts]
    day: date
    items: dict[str, _Item]

    @classmethod
    def scan(cls, volume: Volume, kind: ProductKind[Facts], day: date) -> Self:
        """List the day, and read only the Items that its page does not describe as they are now."""
        catalog, items = Catalog(volume), {}
        # A night's few Items are always read, because S3 cannot tell two revisions in one second apart.
        known = {} if kind == L3S else read_record(volume, page_key(kind, day), _items_on) or {}
        for entry in catalog.entries(kind, day):
            item = known.get(entry.name)
            if item and item.extent and (item.item_size, item.written_s) == (entry.size, entry.modified_s):
                items[entry.name] = item
            elif product := catalog.at(kind, entry.key):
                items[entry.name] = _describe(product, entry)
        return cls(kind, day, items)

    def links(self) -> list[dict[str, Any]]:
        return [
            {
                "rel": "item",
                "href": f"../../{self.kind.name}/{self.day}/{name}",
                _DETAILS: item.model_dump(mode="json", exclude_defaults=True),
            }
            for name, item in self.items.items()
        ]

    def summary(self) -> DaySummary:
        items = self.items.values()
        return DaySummary(
            count=len(items),
            size=sum(item.size for item in items),
            catalog_size=sum(item.item_size for item in items),
            written_s=max(item.written_s for item in items),
            remarks=[item.remark for item in items if item.remark],
            extent=Extent.around([item.extent for item in items if item.extent]),
        )


def page_key(kind: ProductKind[Facts], day: date) -> str:
    return f"catalog/index/{kind.name}/{day}.json"


def _items_on(page: dict[str, Any]) -> dict[str, _Item]:
    links = (link for link in page["links"] if _DETAILS in link)
    return {link["href"].rpartition("/")[2]: _Item.model_validate(link[_DETAILS]) for link in links}


def _describe(product: AnyProduct, entry: Entry) -> _Item:
    remark: dict[str, Any] | None = None
    match product.facts:
        case L3sFacts() as night:
            remark = night.model_dump(include={"night", "state", "revision", "cells"})
            remark |= {"file": product.assets["data"].key}
        case L3uFacts() as granule if granule.revises or granule.too_late_for:
            remark = {"granule": product.name, "revised": granule.revises, "too_late_for": granule.too_late_for}
    size = sum(asset.size for asset in product.assets.values())
    extent = Extent(bbox=product.bbox, start=product.start, end=product.end)
    return _Item(item_size=entry.size, written_s=entry.modified_s, size=size, remark=remark, extent=extent)
