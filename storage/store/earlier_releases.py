"""Convert the records of earlier releases as they are read. `storage.readers.earlier_releases` converts their cells."""

from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING

from storage.store.facts import CompositeFacts, DerivedFacts, Facts, L3sFacts, L3sTileFacts, L3uFacts, LatestFacts
from storage.store.ledger import Ledger, WindowId, digest
from storage.store.products import FILLED, L3S, L3U, MASKED, PRODUCTS, UNMASKED, ProductId

if TYPE_CHECKING:
    from storage.store.catalog import Product


def parents_of(name: str, facts: Facts, is_catalogued: Callable[[ProductId], bool]) -> list[ProductId]:
    """Work out what a product was made from. Releases up to 0.2 recorded that only in its name and its facts."""
    if isinstance(facts, CompositeFacts | LatestFacts):
        return [ProductId(L3U, granule) for granule in facts.granules]
    if isinstance(facts, L3uFacts):
        return [ProductId(UNMASKED if is_catalogued(ProductId(UNMASKED, name)) else MASKED, name)]
    if not isinstance(facts, DerivedFacts):
        return []
    if night := getattr(facts, "night", None):
        return [ProductId(L3S, night), *([ProductId(FILLED, name)] if facts.made_from == FILLED.name else [])]
    # The names of maps, and of a night's fronts, end with their parent's kind.
    ending = f"-{facts.made_from}"
    return [ProductId(PRODUCTS[facts.made_from], name[: -len(ending)] if name.lower().endswith(ending) else name)]


def tile_version(tile: "Product[L3sTileFacts]", ledger: Ledger, *, current: str) -> str:
    """Convert a tile's version, given the `current` one of its inputs.

    Release 0.1 did not judge restorals, and left last night out of the version. A tile that it closed counts as
    current until something reopens its window. Any other of its tiles is out of date.
    """
    if tile.facts.restorals is not None:
        return tile.version
    window = WindowId.named(tile.name)
    is_settled = tile.facts.state != "provisional" and not ledger.is_open(window)
    return current if is_settled and tile.version == digest(ledger.contributions(window)) else "unjudged"


def night_version(night: "Product[L3sFacts]", tiles: "Iterable[Product[L3sTileFacts]]", *, current: str) -> str:
    """Convert a night's version, given the `current` one of its tiles. Release 0.1 left their checksums out of it."""
    return current if night.version == digest((tile.name, tile.version) for tile in tiles) else night.version
