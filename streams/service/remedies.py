"""Have a lost or damaged product made again, by queueing the work that made it."""

import time
from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from datetime import date
from pathlib import Path

from seafront.settings.model import Settings
from storage.errors import InputError
from storage.inputs.locations import is_remote, local_path
from storage.store import damage
from storage.store.catalog import STALE, AnyProduct, Catalog, day_of
from storage.store.facts import Facts, GranuleFacts
from storage.store.granules import windows_of
from storage.store.ledger import Ledger, WindowId, night_named
from storage.store.outbox import Message, Outbox
from storage.store.products import L3S, L3S_TILE, L3U, ProductKind
from storage.store.summary import note_change
from storage.volumes.volume import Volume
from streams.events.announcements import announcement_in
from streams.events.messages import RESTORE, arrival_message, product_messages, stored_granule_message
from streams.pipeline import INTAKE, STAGES, Stage


class Remedies:
    """Queues work in a store. `queued` collects the messages, which a running service's broker must then be sent."""

    def __init__(self, volume: Volume, settings: Settings) -> None:
        self._volume, self._settings = volume, settings
        self._catalog, self._ledger = Catalog(volume), Ledger(volume)
        self.queued: dict[Stage, list[Message]] = defaultdict(list)

    def queue(self, stage: Stage, message: Message) -> None:
        Outbox(self._volume).add(stage.name, message)
        self.queued[stage].append(message)

    def announce(self, product: AnyProduct, stage: Stage) -> None:
        """Give a product to one stage again."""
        for message in product_messages(product, self._volume.uri, time.time()):
            if stage.acts_on(announcement_in(message)):
                self.queue(stage, message)

    def remake(self, kind: ProductKind[Facts], name: str) -> None:
        """Have a product made again. If what it was made from is gone, that raises `InputError`."""
        product = self._catalog.get(kind, name)
        if kind == L3S_TILE:
            self.refresh(WindowId.named(name))
        elif kind == L3S:
            self._file_again(name, product)
        elif kind in INTAKE.makes:
            self._take_in_again(kind, name, product)
        else:
            self._derive_again(kind, name)
        self.recount(kind, day_of(name))

    def refresh(self, window: WindowId) -> None:
        if self._ledger.is_sealed(window.night):
            raise InputError(window.name, "its gridded granules have expired")
        self._ledger.flag_stale(window)

    def regrid(self, name: str) -> None:
        """Have a granule's damaged cells gridded again, and the tiles that may have been made from them rebuilt."""
        gridded = self._catalog.get(L3U, name)
        self.remake(L3U, name)
        if gridded:
            self._volume.delete_tree(gridded.assets["data"].key)
            for window in windows_of(gridded):
                if not self._ledger.is_sealed(window.night):
                    self._ledger.flag_stale(window)

    def describe(self, window: WindowId) -> None:
        """Have the metadata of a night's Zarr group written again, by rebuilding one of its windows."""
        self.refresh(window)
        self._volume.delete(f"{L3S_TILE.folder}/{window.night.name}/.zmetadata")

    def discard(self, product: AnyProduct) -> None:
        """Delete a product that is no longer right, and have it made again if there is anything to make it from."""
        for asset in product.assets.values():
            self._volume.delete(asset.key)
        self._catalog.delete(product)
        self.recount(product.kind, day_of(product.name))
        with suppress(InputError):
            self.remake(product.kind, product.name)

    def file_if_changed(self, window: WindowId) -> None:
        self._ledger.flag_unfiled(window, 0)

    def recount(self, kind: ProductKind[Facts], day: date) -> None:
        note_change(self._volume, [(kind, day)])

    def set_aside(self, key: str) -> None:
        if (data := self._volume.read(key)) is not None:
            damage.set_aside(self._volume, key, data)

    def _file_again(self, name: str, product: AnyProduct | None) -> None:
        night = night_named(name)
        tiles = self._catalog.products(L3S_TILE, night.morning, night.morning)
        tile = next((tile for tile in tiles if tile.facts.night == name), None)
        if tile is None:
            raise InputError(name, "its tiles have expired")
        self._mark_stale([product])
        self._ledger.flag_unfiled(WindowId.named(tile.name), tile.facts.revision)

    def _take_in_again(self, kind: ProductKind[Facts], name: str, product: AnyProduct | None) -> None:
        if product is None:
            files = self._volume.entries(f"{kind.folder}/{day_of(name)}")
            key = next((entry.key for entry in files if Path(entry.name).stem.removesuffix("-masked") == name), None)
            if key is None:
                raise InputError(name, "its file is gone too; submit the granule again")
            self.queue(INTAKE, stored_granule_message(RESTORE, name, key))
            return
        assert isinstance(product.facts, GranuleFacts)
        source = product.facts.source
        # Stale even if its source is gone, so that the granule is not taken for done when it is submitted again.
        self._mark_stale([product])
        if not (is_remote(source) or local_path(source).exists()):
            raise InputError(name, f"its source, {source}, is gone; submit the granule again")
        self.queue(INTAKE, arrival_message(source))

    def _derive_again(self, kind: ProductKind[Facts], name: str) -> None:
        """A derived product's name starts with its parent's. One that has many parents is made from the newest."""
        day = day_of(name)
        candidates = [
            (parent, stage)
            for stage in STAGES.values()
            if kind in stage.makes and self._settings.enables(stage)
            for taken in stage.takes
            for parent in self._catalog.products(taken, day, day)
        ]
        parents = [(parent, stage) for parent, stage in candidates if f"{name}-".startswith(f"{parent.name}-")]
        if not parents and kind.has_many_parents:
            parents = sorted(candidates, key=lambda candidate: candidate[0].end)[-1:]
        if not parents:
            raise InputError(name, "what it was made from has expired, or its stage is switched off")
        for parent, stage in parents:
            self._mark_stale(self._catalog.get(made, name) for made in stage.makes)
            if parent.version != STALE:  # or else it is announced when it has been made again
                self.announce(parent, stage)

    def _mark_stale(self, products: Iterable[AnyProduct | None]) -> None:
        for product in filter(None, products):
            self._catalog.mark_stale(product)
