"""Compare a store with what the table of stages expects of it, and queue the work that makes up the difference.

`verify`, the mending of damaged records, `reprocess` and `remove` all work through it. It knows a stage only by its
row, and a product's inputs only by their links, so a new stage needs no code here.
"""

import time
from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from typing import NamedTuple

from seafront.settings.model import Settings
from storage.errors import InputError
from storage.inputs.locations import is_remote, local_path
from storage.store.catalog import STALE, AnyProduct, Catalog, day_of, file_key
from storage.store.facts import GranuleFacts
from storage.store.granules import tiles_of
from storage.store.ledger import Ledger, WindowId, night_named
from storage.store.outbox import Message, Outbox
from storage.store.products import L3S, L3S_TILE, ProductId
from storage.store.summary import note_change
from storage.volumes.volume import Volume
from streams.events.announcements import announcement_in
from streams.events.messages import RESTORE, arrival_message, product_messages, stored_granule_message
from streams.pipeline import INTAKE, Stage


class Work(NamedTuple):
    """A product that a stage acts on, and the messages that ask it to."""

    stage: Stage
    parent: AnyProduct
    messages: list[Message]

    @property
    def makes(self) -> list[ProductId]:
        return self.stage.makes_of(self.parent.id)


class Reconciler:
    """Finds what a store lacks, and queues work in it."""

    def __init__(self, volume: Volume, settings: Settings) -> None:
        self.volume, self._settings = volume, settings
        self._catalog, self._ledger = Catalog(volume), Ledger(volume)
        self.queued: dict[Stage, list[Message]] = defaultdict(list)
        """The messages so far, which a running service's broker must still be sent."""

    def work_on(self, day: date, *stages: Stage) -> Iterator[Work]:
        """All the work that the table gives some stages for a day's products, whether or not it has been done."""
        for stage in stages:
            for parent in (each for kind in stage.takes for each in self._catalog.products(kind, day, day)):
                events = product_messages(parent, self.volume.uri, time.time())
                if messages := [event for event in events if stage.acts_on(announcement_in(event))]:
                    yield Work(stage, parent, messages)

    def differences(self, day: date) -> Iterator[tuple[ProductId, str]]:
        """The products of a day that are missing or older than their parents, each with the problem.

        Nothing is expected of a stage that has a switch, because it may have been off when the parent was made.
        """
        days_kept = self._settings.retention.days_of
        stages = (stage for stage in self._settings.enabled_stages if stage.one_to_one and not stage.switch)
        for work in (work for work in self.work_on(day, *stages) if work.parent.version != STALE):
            for expected in work.makes:
                if made := self._catalog.get(*expected):
                    if made.version not in (work.parent.version, STALE):
                        yield expected, f"it is of an earlier version than its {work.parent.kind.name}"
                elif days_kept(expected.kind) >= days_kept(work.parent.kind) or day in self._catalog.days(
                    expected.kind
                ):
                    yield expected, "it has not been made"

    def remake(self, product: ProductId) -> None:
        """Have a product made again. If what it was made from is gone, that raises `InputError`."""
        record = self._catalog.get(*product)
        note_change(self.volume, [(product.kind, day_of(product.name))])
        if product.kind == L3S_TILE:
            self._rebuild(WindowId.named(product.name))
        elif product.kind == L3S:
            self._file_again(product)
        elif product.kind in INTAKE.makes:
            self._take_in_again(product, record)
        else:
            self._derive_again(product, record)

    def queue(self, stage: Stage, *messages: Message) -> None:
        Outbox(self.volume).add(stage.name, *messages)
        self.queued[stage] += messages

    def _rebuild(self, window: WindowId) -> None:
        if self._ledger.is_sealed(window.night):
            raise InputError(window.name, "its gridded granules have expired")
        self._ledger.flag_stale(window)

    def _file_again(self, night: ProductId) -> None:
        if not (tiles := tiles_of(self._catalog, night_named(night.name))):
            raise InputError(night.name, "its tiles have expired")
        self._mark_stale(night)
        self._ledger.flag_unfiled(min(tiles), 0)

    def _take_in_again(self, granule: ProductId, record: AnyProduct | None) -> None:
        """Restore a lost record from the granule's file, or else a lost file from the granule's source."""
        if record is None:
            key = file_key(*granule)
            if all(entry.key != key for entry in self.volume.entries(key.rpartition("/")[0])):
                raise InputError(granule.name, "its file is gone too; submit the granule again")
            self.queue(INTAKE, stored_granule_message(RESTORE, granule.name, key))
            return
        assert isinstance(record.facts, GranuleFacts)
        source = record.facts.source
        # Stale even if its source is gone, so that the granule is not taken for done when it is submitted again.
        self._mark_stale(granule)
        if not (is_remote(source) or local_path(source).exists()):
            raise InputError(granule.name, f"its source, {source}, is gone; submit the granule again")
        self.queue(INTAKE, arrival_message(source))

    def _derive_again(self, product: ProductId, record: AnyProduct | None) -> None:
        """Give a product's parents to its stage again. If its record is lost, any input of that day may be one."""
        stages = (stage for stage in self._settings.enabled_stages if product.kind in stage.makes)
        offered = self.work_on(day_of(product.name), *stages)
        possible = [work for work in offered if record is None or work.parent.id in record.parents]
        named = [work for work in possible if any(each.owns(product.name) for each in work.makes)]
        chosen = named or [work for work in possible if not work.makes]
        if not chosen:
            raise InputError(product.name, "what it was made from has expired, or its stage is switched off")
        for kind in {kind for work in chosen for kind in work.stage.makes}:
            self._mark_stale(ProductId(kind, product.name))
        for work in chosen:
            if work.parent.version != STALE:  # or else it is announced when it has been made again
                self.queue(work.stage, *work.messages)

    def _mark_stale(self, product: ProductId) -> None:
        if record := self._catalog.get(*product):
            self._catalog.mark_stale(record)
