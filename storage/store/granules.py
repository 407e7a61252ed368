"""Look up a granule, whether it was masked or kept as it came, the windows that it bears on, and a night's tiles."""

from processors.l3s.night import Night
from storage.store.catalog import Catalog, Product
from storage.store.facts import GranuleFacts, L3sTileFacts, L3uFacts
from storage.store.ledger import WindowId
from storage.store.products import L3S_TILE, MASKED, UNMASKED, ProductKind

GRANULE_KINDS: tuple[ProductKind[GranuleFacts], ...] = (MASKED, UNMASKED)


def granule_named(catalog: Catalog, name: str) -> Product[GranuleFacts] | None:
    return next(filter(None, (catalog.get(kind, name) for kind in GRANULE_KINDS)), None)


def windows_of(gridded: Product[L3uFacts]) -> list[WindowId]:
    """The windows that a gridded granule bears on."""
    return [WindowId.named(f"{night}-{tile}") for tile, nights in gridded.facts.tiles.items() for night in nights]


def tiles_of(catalog: Catalog, night: Night) -> dict[WindowId, Product[L3sTileFacts]]:
    tiles = catalog.products(L3S_TILE, night.morning, night.morning)
    return {WindowId.named(tile.name): tile for tile in tiles if tile.facts.night == night.name}
