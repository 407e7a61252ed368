"""Find where a store's files, catalog and ledger disagree."""

import json
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from datetime import date
from functools import partial
from pathlib import Path

from processors.l3s.night import Night
from storage.store.catalog import STALE, AnyProduct, day_named, day_of
from storage.store.damage import parse_valid
from storage.store.facts import Facts, GranuleFacts
from storage.store.integrity import flaw_in
from storage.store.ledger import Ledger
from storage.store.products import FRONTS, L3S, L3S_TILE, L3U, PRODUCTS, ProductKind
from storage.store.summary import Summary
from streams.service.remedies import Remedies
from streams.stages.context import Context
from streams.stages.night_tiles import NightTiles

_NIGHT_FILE = re.compile(r"(\d{8})\d{6}-\w+-L3S_GHRSST-[\w-]+-v02\.1-fv01\.0\.nc")


@dataclass(frozen=True)
class Fault:
    """One thing that is wrong with a store."""

    subject: str
    problem: str
    day: date | None
    remedy: Callable[[Remedies], object] = field(compare=False)
    may_be_unfinished: bool = False
    """Work in progress on its day looks the same."""


def days_in(context: Context) -> list[date]:
    """Every day that the catalog, the products' folders or the ledger has anything for."""
    volume, days = context.volume, set[date]()
    for kind in PRODUCTS.values():
        days |= {*context.catalog.days(kind), *parse_valid(volume.folders(kind.folder), day_named)}
    return sorted(days | {night.morning for night in Ledger(volume).nights()})


def faults_on(context: Context, summary: Summary, day: date) -> Iterator[Fault]:
    """Check one day's products, each before what is made from it."""
    products = {kind: list(context.catalog.products(kind, day, day)) for kind in PRODUCTS.values()}
    for kind, of_kind in products.items():
        if kind == L3S_TILE:
            nights = {Night.named(tile.name.rpartition("-")[0]) for tile in of_kind}
            for night in sorted(nights | {night for night in Ledger(context.volume).nights() if night.morning == day}):
                yield from _night_faults(context, night)
        else:
            yield from filter(None, (_file_fault(context, product) for product in of_kind))
            yield from _uncatalogued(context, kind, day, of_kind)
            yield from (fault for product in of_kind for fault in _missing_children(context, product, products))
        counted = summary.of(kind)[day].count if day in summary.of(kind) else 0
        if counted != len(of_kind):
            problem = f"the summary counts {counted} {kind.name} products, and the catalog has {len(of_kind)}"
            yield Fault(str(day), problem, day, partial(Remedies.recount, kind=kind, day=day), may_be_unfinished=True)


def _fault(kind: ProductKind[Facts], name: str, problem: str, *, may_be_unfinished: bool = False) -> Fault:
    """A fault that making the product again will cure."""
    remedy = partial(Remedies.remake, kind=kind, name=name)
    return Fault(f"{name} {kind.name}", problem, day_of(name), remedy, may_be_unfinished)


def _file_fault(context: Context, product: AnyProduct) -> Fault | None:
    if product.version == STALE:
        return _fault(product.kind, product.name, "it was to be made again, and has not been", may_be_unfinished=True)
    flaw = flaw_in(context.volume, product)
    if product.kind == L3U and (flaw := flaw or _flaw_in_metadata(context, product.assets["data"].key)):
        return Fault(f"{product.name} l3u", flaw, day_of(product.name), partial(Remedies.regrid, name=product.name))
    return _fault(product.kind, product.name, flaw) if flaw else None


def _flaw_in_metadata(context: Context, group: str) -> str | None:
    """Check that a Zarr group has its coordinates, and every description that it lists."""
    key = f"{group}/.zmetadata"
    try:
        for name, expected in json.loads(context.volume.read(key) or b"")["metadata"].items():
            if json.loads(context.volume.read(key := f"{group}/{name}") or b"").keys() - expected.keys():
                return f"{key} is damaged"
    except (ValueError, KeyError, TypeError, AttributeError):
        return f"{key} is missing or damaged"
    lost = (key for axis in ("time", "lat", "lon") if not context.volume.read(key := f"{group}/{axis}/0"))
    return next((f"{key} is missing" for key in lost), None)


def _uncatalogued(context: Context, kind: ProductKind[Facts], day: date, known: list[AnyProduct]) -> Iterator[Fault]:
    """Find the files that are named as products are, but that no product accounts for."""
    volume, folder = context.volume, f"{kind.folder}/{day}"
    if kind == L3S:
        keys = {asset.key for night in known for asset in night.assets.values()}
        for entry in volume.entries(kind.folder) if known else ():
            if (match := _NIGHT_FILE.fullmatch(entry.name)) and day_of(match[1]) == day and entry.key not in keys:
                remedy = partial(Remedies.set_aside, key=entry.key)
                yield Fault(entry.key, "it is a night's file that the catalog does not list", day, remedy, True)
        return
    names = volume.folders(folder) if kind == L3U else [Path(entry.name).stem for entry in volume.entries(folder)]
    for name, named_day in parse_valid(sorted(set(names)), lambda name: (name.removesuffix("-masked"), day_of(name))):
        if named_day == day and not any(f"{name}-".startswith(f"{product.name}-") for product in known):
            yield _fault(kind, name, "its file is there, but it is not in the catalog", may_be_unfinished=True)


def _missing_children(
    context: Context, parent: AnyProduct, same_day: dict[ProductKind[Facts], list[AnyProduct]]
) -> Iterator[Fault]:
    """Find the fronts and the L3U that should have been made from a product, unless they may have expired."""
    expected: list[tuple[ProductKind[Facts], str]] = []
    if isinstance(parent.facts, GranuleFacts):
        expected = [(FRONTS, parent.name), *([(L3U, parent.name)] if parent.facts.griddable else [])]
    elif parent.kind == L3S:
        expected = [(FRONTS, f"{parent.name}-L3S")]
    days_kept = context.settings.retention.days_of
    for kind, name in expected if parent.version != STALE else ():
        child = next((product for product in same_day[kind] if product.name == name), None)
        if child is None and (same_day[kind] or days_kept(kind) >= days_kept(parent.kind)):
            yield _fault(kind, name, "it has not been made", may_be_unfinished=True)
        elif child and child.version not in (parent.version, STALE):
            yield _fault(kind, name, f"it is of an earlier version than its {parent.kind.name}", may_be_unfinished=True)


def _night_faults(context: Context, night: Night) -> Iterator[Fault]:
    ledger, checked, day = Ledger(context.volume), NightTiles.checked(context, night), night.morning
    for window, why in checked.lost.items():
        yield _fault(L3S_TILE, window.name, why, may_be_unfinished=window not in checked.tiles)
    for window in checked.behind:
        listed = {each.granule for each in ledger.contributions(window)}
        # Gridding a granule again puts it back in the ledger, if it belongs there.
        unlisted = [name for name in checked.tiles[window].facts.granules if name not in listed]
        for name in (name for name in unlisted if context.catalog.get(L3U, name)):
            yield _fault(L3U, name, f"the ledger of {window.name} has lost it", may_be_unfinished=True)
        yield _fault(L3S_TILE, window.name, "it was not made from the granules it now has", may_be_unfinished=True)
    for window, tile in checked.tiles.items():
        if tile.facts.lacks:
            yield _fault(L3S_TILE, window.name, f"it lacks {', '.join(tile.facts.lacks)}", may_be_unfinished=True)

    group = f"{L3S_TILE.folder}/{night.name}"
    if checked.tiles and (flaw := _flaw_in_metadata(context, group)):
        yield Fault(group, flaw, day, partial(Remedies.describe, window=min(checked.tiles)))

    provisional = {window for window, tile in checked.tiles.items() if tile.facts.state == "provisional"}
    for window in provisional - {flag.window for flag in ledger.open_windows()}:
        yield _fault(L3S_TILE, window.name, "it is provisional, and nothing will close it", may_be_unfinished=True)
    filed = context.catalog.get(L3S, night.name)
    if checked.tiles and not provisional and not (filed and filed.version == STALE):
        # A file that was made from a tile before that was lost is the better for it.
        if filed is None or not (checked.are_filed_as(filed) or checked.lost):
            yield _fault(L3S, night.name, "its tiles are final, but have not been filed", may_be_unfinished=True)
        elif filed.facts.lacks:
            problem = f"it is incomplete, and lacks {', '.join(filed.facts.lacks)}"
            remedy = partial(Remedies.file_if_changed, window=min(checked.tiles))
            yield Fault(f"{night.name} l3s", problem, day, remedy, may_be_unfinished=True)
