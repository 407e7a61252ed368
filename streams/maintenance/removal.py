"""Take a granule out of a store, with all that was made from it."""

from contextlib import suppress
from itertools import starmap

from processors.l3s.night import Night
from storage.errors import InputError
from storage.store.catalog import AnyProduct, Catalog, day_of
from storage.store.dead_letters import DeadLetters
from storage.store.granules import tiles_of, windows_of
from storage.store.ledger import Ledger, WindowId
from storage.store.outbox import Outbox
from storage.store.products import L3S, L3S_TILE, L3U, PRODUCTS, ProductId
from storage.store.retention import delete_windows
from storage.store.summary import note_change
from storage.volumes.volume import Volume
from streams.pipeline import COLLATE, granule_products
from streams.service.reconciler import Reconciler
from streams.windows.clock import FeedClock


def check_removable(volume: Volume, name: str) -> None:
    """Raise `InputError` if a granule is part of a night that can no longer be revised."""
    for window in _windows(volume, name):
        tile = Catalog(volume).get(L3S_TILE, window.name)
        if tile and name in tile.facts.granules and Ledger(volume).is_sealed(window.night):
            raise InputError(name, f"is part of the night of {window.night.name}, which can no longer be revised")


def remove(reconciler: Reconciler, name: str) -> list[str]:
    """Delete a granule's products, queue the revision of its nights, and return their names.

    Its L3U goes last, so that a removal that is interrupted can be done again.
    """
    volume = reconciler.volume
    catalog, ledger, day = Catalog(volume), Ledger(volume), day_of(name)
    windows = [window for window in _windows(volume, name) if not ledger.is_sealed(window.night)]
    _forget_work(volume, name)
    for window in windows:
        ledger.withdraw(window, name, keeping=None)
    for night in {window.night for window in windows}:
        filed = catalog.get(L3S, night.name)
        if not ledger.granules_of(night) and (filed is None or filed.facts.daily_maps):
            _forget_night(volume, night)
    # The night after took this one as evidence.
    for window in {*windows, *(window.shifted(1) for window in windows)}:
        if catalog.get(L3S_TILE, window.name) and not ledger.is_sealed(window.night):
            reconciler.remake(ProductId(L3S_TILE, window.name))
    FeedClock.load(volume).without(name).save(volume)

    own = sorted(granule_products(name), key=lambda product: product.kind == L3U)
    # Tiles and nights are revised above. Whatever else gathered the granule with others is deleted and made again.
    other_kinds = set(PRODUCTS.values()) - {*COLLATE.makes, *(product.kind for product in own)}
    views = [each for kind in other_kinds for each in catalog.products(kind, first=day) if set(each.parents) & set(own)]
    for product in (*views, *filter(None, starmap(catalog.get, own))):
        _delete(volume, product)
    if not volume.folders(f"{L3U.folder}/{day}"):
        volume.delete_tree(f"{L3U.folder}/{day}")
    for view in views:
        with suppress(InputError):  # no other granule is left to make it from
            reconciler.remake(view.id)
    return sorted({window.night.name for window in windows})


def _delete(volume: Volume, product: AnyProduct) -> None:
    for asset in product.assets.values():
        (volume.delete_tree if product.kind == L3U else volume.delete)(asset.key)
    Catalog(volume).delete(product)
    note_change(volume, [(product.kind, day_of(product.name))])


def _delete_with_descendants(volume: Volume, product: AnyProduct) -> None:
    catalog, day = Catalog(volume), day_of(product.name)
    for child in (each for kind in PRODUCTS.values() for each in catalog.products(kind, day, day)):
        if product.id in child.parents:
            _delete_with_descendants(volume, child)
    _delete(volume, product)


def _windows(volume: Volume, name: str) -> list[WindowId]:
    gridded = Catalog(volume).get(L3U, name)
    return windows_of(gridded) if gridded else []


def _forget_night(volume: Volume, night: Night) -> None:
    """Delete a night that has no granule left: one that a misdated granule opened, or a daily map's."""
    catalog, ledger = Catalog(volume), Ledger(volume)
    for flag in (*ledger.open_windows(), *ledger.unfiled_windows()):
        if flag.window.night == night:
            volume.delete(flag.key)
    if filed := catalog.get(L3S, night.name):
        _delete_with_descendants(volume, filed)
    for tile in tiles_of(catalog, night).values():
        catalog.delete(tile)
    delete_windows(volume, night)
    note_change(volume, [(L3S_TILE, night.morning)])


def _forget_work(volume: Volume, name: str) -> None:
    for entries in Outbox(volume).queues().values():
        for entry in (entry for entry in entries if entry.name.startswith(f"{name}-")):
            volume.delete(entry.key)
    letters = DeadLetters(volume)
    for letter in (letter for letter in letters if letter.subject.startswith((f"{name} ", f"{name}-"))):
        letters.remove(letter.stage, letter.subject)
