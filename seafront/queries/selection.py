"""Which of a store's products a report covers."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import TypeVar

from processors.geometry.bins import Bins
from processors.geometry.footprint import Bounds, union
from seafront.settings.model import Settings
from storage.errors import InputError
from storage.store.area import stored_area
from storage.store.catalog import AnyProduct, Catalog, Product
from storage.store.facts import Facts, FrontsFacts, MaskedFacts
from storage.store.products import ProductKind
from storage.volumes.volume import Volume

F = TypeVar("F", bound=Facts)
_MAX_BINS = 30_000_000


@dataclass(frozen=True)
class Selection:
    """The products of a store within a region and a period."""

    volume: Volume
    region: Bounds | None = None
    first: date = date.min
    last: date = date.max

    def products(self, kind: ProductKind[F]) -> list[Product[F]]:
        located = [product for product in Catalog(self.volume).products(kind, self.first, self.last) if product.bbox]
        return [product for product in located if not self.region or self.region.intersects(_bounds(product))]

    def bins(self, products: Sequence[AnyProduct], step: float | None) -> Bins:
        """The bins of a map of some products. Without a `step`, there are at most 720 along the longer side."""
        bounds = self.region or union([_bounds(product) for product in products])
        if bounds is None or not products:
            raise InputError(self.volume.uri(), "holds no such products for that period and region")
        longest = max(bounds.east - bounds.west, bounds.north - bounds.south)
        bins = Bins.covering(bounds, step or next(size for size in (0.04, 0.1, 0.2, 0.5, 1) if longest / size <= 720))
        if bins.shape[0] * bins.shape[1] > _MAX_BINS:
            raise InputError(self.volume.uri(), "the map would be too large; give a --region or a coarser --resolution")
        return bins


def region_of(volume: Volume, settings: Settings) -> Bounds | None:
    """The region that a report covers: the one that is set, or else the store's own area."""
    return settings.maps.bounds or (area.bounds if (area := stored_area(volume)) else None)


def _bounds(product: AnyProduct) -> Bounds:
    assert product.bbox is not None
    return Bounds.from_bbox(*product.bbox)


def period_caption(products: Sequence[Product[FrontsFacts | MaskedFacts]], noun: str) -> str:
    """A map's subtitle: how many products it is of, and their dates."""
    first, last = min(product.start for product in products), max(product.end for product in products)
    simulated = "  ·  SIMULATED" if any(product.facts.simulated for product in products) else ""
    return f"{len(products)} {noun}, {first:%Y-%m-%d} to {last:%Y-%m-%d}{simulated}"
