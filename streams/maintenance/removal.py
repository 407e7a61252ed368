"""Take a granule out of a store, with all that was made from it."""

from processors.l3s.night import Night
from storage.errors import InputError
from storage.store.catalog import Catalog, day_of
from storage.store.dead_letters import DeadLetters
from storage.store.granules import windows_of
from storage.store.ledger import Ledger, WindowId
from storage.store.outbox import Outbox
from storage.store.products import L3S, L3S_TILE, L3U, LATEST, PRODUCTS
from storage.store.retention import delete_windows
from storage.store.summary import note_change
from storage.volumes.volume import Volume
from streams.service.remedies import Remedies
from streams.windows.clock import FeedClock


def check_removable(volume: Volume, name: str) -> None:
    """Raise `InputError` if a granule is part of a night that can no longer be revised."""
    for window in _windows(volume, name):
        tile = Catalog(volume).get(L3S_TILE, window.name)
        if tile and name in tile.facts.granules and Ledger(volume).is_sealed(window.night):
            raise InputError(name, f"is part of the night of {window.night.name}, which can no longer be revised")


def remove(volume: Volume, remedies: Remedies, name: str) -> list[str]:
    """Delete a granule's products, queue the revision of its nights, and return their names.

    Its L3U goes last, so that a removal that is interrupted can be done again.
    """
    catalog, ledger, day = Catalog(volume), Ledger(volume), day_of(name)
    windows = [window for window in _windows(volume, name) if not ledger.is_sealed(window.night)]
    _forget_work(volume, name)
    for window in windows:
        ledger.withdraw(window, name, keeping=None)
    for night in {window.night for window in windows}:
        if not ledger.granules_of(night) and not catalog.get(L3S, night.name):
            _forget_night(volume, night)
    # The night after took this one as evidence.
    for window in {*windows, *(window.shifted(1) for window in windows)}:
        if catalog.get(L3S_TILE, window.name) and not ledger.is_sealed(window.night):
            remedies.refresh(window)
    FeedClock.load(volume).without(name).save(volume)

    for kind in sorted(PRODUCTS.values(), key=lambda kind: kind == L3U):
        for product in (each for each in catalog.products(kind, day, day) if f"{each.name}-".startswith(f"{name}-")):
            for asset in product.assets.values():
                (volume.delete_tree if kind == L3U else volume.delete)(asset.key)
            catalog.delete(product)
            note_change(volume, [(kind, day)])
    if not volume.folders(f"{L3U.folder}/{day}"):
        volume.delete_tree(f"{L3U.folder}/{day}")
    for view in [view for view in catalog.products(LATEST, first=day) if name in view.facts.granules]:
        remedies.discard(view)
    return sorted({window.night.name for window in windows})


def _windows(volume: Volume, name: str) -> list[WindowId]:
    gridded = Catalog(volume).get(L3U, name)
    return windows_of(gridded) if gridded else []


def _forget_night(volume: Volume, night: Night) -> None:
    """Delete a night that has no granule left and was never filed, as one that a wrong date had opened."""
    catalog, ledger = Catalog(volume), Ledger(volume)
    for flag in (*ledger.open_windows(), *ledger.unfiled_windows()):
        if flag.window.night == night:
            volume.delete(flag.key)
    for tile in list(catalog.products(L3S_TILE, night.morning, night.morning)):
        if tile.facts.night == night.name:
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
