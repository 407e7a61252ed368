"""Convert the records of earlier releases as they are read, so that no other module needs to know of them."""

from collections.abc import Callable

from storage.store.facts import CompositeFacts, DerivedFacts, Facts, L3uFacts, LatestFacts
from storage.store.products import FILLED, L3S, L3U, MASKED, PRODUCTS, UNMASKED, ProductId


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
