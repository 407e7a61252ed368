"""The one table of the kinds of product. Folders, retention, topics, maps, metrics and schemas all follow from it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Generic, Literal, NamedTuple, TypeVar

from storage.store import facts

F_co = TypeVar("F_co", bound=facts.Facts, covariant=True)


@dataclass(frozen=True)
class ProductKind(Generic[F_co]):
    """One kind of product, and everything that the service needs to know about it."""

    name: str
    """In the catalog, in events and as a label of metrics."""
    facts: type[F_co]
    folder: str
    retention: Literal["l2_days", "fronts_days", "l3u_days", "l3s_days", "maps_days"]
    """The setting that says how long it is kept."""
    topic: str | None
    """Where it is announced, if it is."""
    noun: str | None = None
    """What the summary of a batch calls it, if it counts it."""
    drawing: str | None = None
    """The function that draws its maps, as `module:function`. It is named, because matplotlib is slow to import."""
    event_facts: type[Any] | None = None
    """The facts of its events, if they differ from those in the catalog."""
    downloadable: bool = True
    name_after: Callable[["ProductId"], str] = lambda parent: parent.name
    """Gives the name of the product of this kind that is made from one parent."""
    suffix: str = ""
    """What the names of its files add to its own name, before the extension."""

    def __reduce__(self) -> tuple[object, ...]:
        """Pass between processes by name, so that each has its own table's row."""
        return _kind_named, (self.name,)


class ProductId(NamedTuple):
    """The kind and the name that identify a product, whether or not it is in the store."""

    kind: ProductKind[facts.Facts]
    name: str

    def child(self, kind: ProductKind[facts.Facts]) -> "ProductId":
        """The product of another kind that is made from this one."""
        return ProductId(kind, kind.name_after(self))

    def owns(self, stem: str) -> bool:
        """Whether a file in its kind's folder is named as one of its own."""
        return f"{stem}-".startswith(f"{self.name}-")

    def __str__(self) -> str:
        return f"{self.name} {self.kind.name}"


_MAPS = "storage.maps.products:"
_OF_NIGHT = "-L3S"

# fmt: off
MASKED = ProductKind("masked", facts.MaskedFacts, "l2", "l2_days", "granules.masked",
                     noun="masked L2", drawing=f"{_MAPS}restoral_map", suffix="-masked")
UNMASKED = ProductKind("unmasked", facts.GranuleFacts, "inputs", "l2_days", "granules.masked",
                       downloadable=False)
FRONTS = ProductKind("fronts", facts.FrontsFacts, "fronts", "fronts_days", "fronts.ready",
                     noun="front products", drawing=f"{_MAPS}front_maps", suffix="-fronts",
                     name_after=lambda parent: parent.name + _OF_NIGHT if parent.kind.name == "l3s" else parent.name)
L3U = ProductKind("l3u", facts.L3uFacts, "l3u.zarr", "l3u_days", "tiles.updated",
                  noun="L3U granules", event_facts=facts.L3uTileFacts, downloadable=False)
L3S_TILE = ProductKind("l3s-tile", facts.L3sTileFacts, "l3s.zarr", "l3s_days", "composites.ready",
                       downloadable=False)
L3S = ProductKind("l3s", facts.L3sFacts, "l3s", "l3s_days", "composites.ready",
                  noun="nightly L3S", drawing=f"{_MAPS}sst_map")
FILLED = ProductKind("filled", facts.FilledFacts, "filled", "fronts_days", "fronts.ready",
                     noun="filled fields", drawing=f"{_MAPS}filled_maps", suffix="-filled")
LATEST = ProductKind("latest", facts.LatestFacts, "latest", "fronts_days", "latest.ready",
                     noun="latest views", drawing=f"{_MAPS}latest_maps", suffix="-latest")
FOLLOWED = ProductKind("followed", facts.FollowedFacts, "followed", "l3s_days", "fronts.followed", suffix="-followed",
                       name_after=lambda parent: parent.name.removesuffix(_OF_NIGHT))
ALERT = ProductKind("alert", facts.AlertFacts, "alerts", "fronts_days", "breaks.found", noun="alerts")
OUTLOOK = ProductKind("outlook", facts.OutlookFacts, "outlook", "l3s_days", topic=None)
MAPS = ProductKind("maps", facts.DerivedFacts, "maps", "maps_days", topic=None,
                   name_after=lambda parent: f"{parent.name}-{parent.kind.name}")
# fmt: on

PRODUCTS: dict[str, ProductKind[facts.Facts]] = {
    kind.name: kind for kind in list(globals().values()) if isinstance(kind, ProductKind)
}
"""Every row above, by name."""


def _kind_named(name: str) -> ProductKind[facts.Facts]:
    return PRODUCTS[name]
