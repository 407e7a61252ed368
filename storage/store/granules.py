"""Look up a granule: its own product, whether it was masked or kept as it came, and its windows."""

from storage.store.catalog import Catalog, Product
from storage.store.facts import GranuleFacts, L3uFacts
from storage.store.ledger import WindowId
from storage.store.products import MASKED, UNMASKED, ProductKind

GRANULE_KINDS: tuple[ProductKind[GranuleFacts], ...] = (MASKED, UNMASKED)


def granule_named(catalog: Catalog, name: str) -> Product[GranuleFacts] | None:
    return next(filter(None, (catalog.get(kind, name) for kind in GRANULE_KINDS)), None)


def windows_of(gridded: Product[L3uFacts]) -> list[WindowId]:
    """The windows that a gridded granule bears on."""
    return [WindowId.named(f"{night}-{tile}") for tile, nights in gridded.facts.tiles.items() for night in nights]
