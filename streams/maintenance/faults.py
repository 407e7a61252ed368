"""Find where a store's files, catalog and ledger disagree."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from pathlib import PurePosixPath
from typing import Self

from processors.l3s.night import Night
from storage.store.catalog import STALE, AnyProduct, day_of
from storage.store.damage import parse_valid
from storage.store.facts import Facts
from storage.store.integrity import flaw_in, flaw_in_metadata
from storage.store.ledger import Ledger, WindowId
from storage.store.products import L3S, L3S_TILE, L3U, PRODUCTS, ProductId, ProductKind
from storage.store.summary import Summary
from storage.volumes.volume import Volume
from streams.service.reconciler import Reconciler
from streams.stages.context import Context
from streams.stages.night_tiles import NightTiles

_NIGHT_FILE = "{:%Y%m%d}*-L3S_GHRSST-*-v02.1-fv01.0.nc"


@dataclass(frozen=True)
class Fault:
    """One thing that is wrong with a store, and what repairs it."""

    subject: str
    problem: str
    day: date | None = None
    remake: ProductId | None = None
    set_aside: str | None = None
    """The key of a file to move to `damaged/`."""
    may_be_unfinished: bool = True
    """Work in progress on its day looks the same."""

    @classmethod
    def of(cls, product: ProductId, problem: str, *, may_be_unfinished: bool = True) -> Self:
        """A fault that making a product again will repair."""
        return cls(str(product), problem, day_of(product.name), product, None, may_be_unfinished)


def faults_on(context: Context, summary: Summary, day: date) -> Iterator[Fault]:
    """Check one day's products."""
    volume = context.volume
    nights = {night for night in Ledger(volume).nights() if night.morning == day}
    for kind in PRODUCTS.values():
        products = list(context.catalog.products(kind, day, day))
        if kind == L3S_TILE:
            for night in sorted(nights | {WindowId.named(tile.name).night for tile in products}):
                yield from _night_faults(context, night)
        else:
            yield from filter(None, (_file_fault(context, product) for product in products))
            yield from _uncatalogued(volume, kind, day, products)
        if (counted := held.count if (held := summary.of(kind).get(day)) else 0) != len(products):
            problem = f"the summary counts {counted} {kind.name} products, and the catalog has {len(products)}"
            yield Fault(str(day), problem, day)
    yield from (
        Fault.of(product, problem) for product, problem in Reconciler(volume, context.settings).differences(day)
    )


def _file_fault(context: Context, product: AnyProduct) -> Fault | None:
    if product.version == STALE:
        return Fault.of(product.id, "it was to be made again, and has not been")
    flaw = flaw_in(context.volume, product)
    if product.kind == L3U:
        flaw = flaw or flaw_in_metadata(context.volume, product.assets["data"].key)
    return Fault.of(product.id, flaw, may_be_unfinished=False) if flaw else None


def _uncatalogued(volume: Volume, kind: ProductKind[Facts], day: date, known: list[AnyProduct]) -> Iterator[Fault]:
    """Find the files that are named as products are, but that no product accounts for."""
    folder = f"{kind.folder}/{day}"
    if kind == L3S:
        keys = {asset.key for night in known for asset in night.assets.values()}
        for key in (entry.key for entry in volume.entries(kind.folder) if known and entry.key not in keys):
            if PurePosixPath(key).match(f"{kind.folder}/{_NIGHT_FILE.format(day)}"):
                yield Fault(key, "it is a night's file that the catalog does not list", day, set_aside=key)
        return
    stems = (
        volume.folders(folder) if kind == L3U else [PurePosixPath(each.name).stem for each in volume.entries(folder)]
    )
    for stem in sorted(set(stems)):
        if parse_valid([stem], day_of) == [day] and not any(each.id.owns(stem) for each in known):
            yield Fault.of(
                ProductId(kind, stem.removesuffix(kind.suffix)), "its file is there, but it is not in the catalog"
            )


def _night_faults(context: Context, night: Night) -> Iterator[Fault]:
    ledger, checked = Ledger(context.volume), NightTiles.checked(context, night)
    still_open = {flag.window for flag in ledger.open_windows()}
    for window, why in checked.lost.items():
        yield Fault.of(ProductId(L3S_TILE, window.name), why, may_be_unfinished=window not in checked.tiles)
    for window, tile in checked.tiles.items():
        if window in checked.behind:
            listed = {ProductId(L3U, each.granule) for each in ledger.contributions(window)}
            # Gridding a granule again puts it back in the ledger, if it belongs there.
            for granule in (each for each in tile.parents if each not in listed and context.catalog.get(*each)):
                yield Fault.of(granule, f"the ledger of {window.name} has lost it")
            if window not in still_open:
                yield Fault.of(tile.id, "it was not made from the granules it now has")
        if tile.facts.lacks:
            yield Fault.of(tile.id, f"it lacks {', '.join(tile.facts.lacks)}")
        if tile.facts.state == "provisional" and window not in still_open:
            yield Fault.of(tile.id, "it is provisional, and nothing will close it")
    if not checked.tiles:
        return

    group, any_tile = f"{L3S_TILE.folder}/{night.name}", checked.tiles[min(checked.tiles)]
    if flaw := flaw_in_metadata(context.volume, group):
        yield Fault(group, flaw, night.morning, any_tile.id, f"{group}/.zmetadata", may_be_unfinished=False)
    filed = context.catalog.get(L3S, night.name)
    if any(tile.facts.state == "provisional" for tile in checked.tiles.values()) or (filed and filed.version == STALE):
        return
    # While a tile is lost, a new file would lack it. The old file still has it, so that stays until it is rebuilt.
    if filed is None or not (checked.are_filed_as(filed) or checked.lost):
        yield Fault.of(ProductId(L3S, night.name), "its tiles are final, but have not been filed")
    elif filed.facts.lacks:  # repairing its tiles has it filed again
        yield Fault(str(filed.id), f"it is incomplete, and lacks {', '.join(filed.facts.lacks)}", night.morning)
