"""Find a granule's own product in the catalog, whether it was masked or kept as it came."""

from storage.store.catalog import Catalog, Product
from storage.store.facts import GranuleFacts
from storage.store.products import MASKED, UNMASKED, ProductKind

GRANULE_KINDS: tuple[ProductKind[GranuleFacts], ...] = (MASKED, UNMASKED)


def granule_named(catalog: Catalog, name: str) -> Product[GranuleFacts] | None:
    return next(filter(None, (catalog.get(kind, name) for kind in GRANULE_KINDS)), None)
