"""What passes between the service and its job processes."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

from seafront.settings.model import Settings
from storage.errors import InputError, SupersededError
from storage.inputs.locations import InputRoots
from storage.readers.file_source import open_source
from storage.readers.handover import handed_to
from storage.readers.options import ReadOptions
from storage.readers.source import Source
from storage.store.catalog import AnyProduct, Catalog
from storage.store.commands import Request
from storage.store.outbox import Message
from storage.volumes.volume import Volume
from streams.events.announcements import announcement_in


@dataclass(frozen=True)
class Job:
    """One piece of work for a job process: a stage's message, or a command."""

    name: str
    """Of the stage or the command."""
    entry_point: str
    """The function that does it, as `module:function`, so that the service itself never imports the science."""
    request: Request
    subject: str
    """What it works on, for log lines and dead letters."""
    low_priority: bool = False
    downloads: bool = False
    """It may wait long for a server, so it runs in a process that no other work needs."""


@dataclass(frozen=True)
class Context:
    """The settings and the store, which every job is given."""

    settings: Settings
    volume: Volume
    roots: InputRoots

    @property
    def catalog(self) -> Catalog:
        return Catalog(self.volume)

    def product_in(self, message: Message) -> AnyProduct:
        """Look up the product that a message announces."""
        announcement = announcement_in(message)
        product = self.catalog.get(announcement.kind, announcement.name)
        if product is None:
            raise InputError(announcement.subject, "is not in this store's catalog")
        return product

    @contextmanager
    def opened(self, product: AnyProduct, options: ReadOptions, *, stage: str = "") -> Iterator[Source]:
        """Open a product's data file, with any decoded arrays that the mask stage left for this `stage`."""
        asset = product.assets["data"]
        with self.volume.local(asset.key) as path, handed_to(stage, asset.sha256) as handover:
            # A file is replaced a moment before its record is, and the arrays are those of the record's file.
            is_recorded = path.is_file() and path.stat().st_size == asset.size
            name = self.volume.uri(asset.key)
            with open_source(path, options, name=name, handover=handover if is_recorded else None) as source:
                yield source

    def check_current(self, parent: AnyProduct) -> None:
        """Raise `SupersededError` if a job's input has been replaced.

        Call it just before committing, so that a worker that was frozen cannot overwrite newer work.
        """
        current = self.catalog.get(parent.kind, parent.name)
        if current is None or current.version != parent.version:
            raise SupersededError(f"{parent.name} was replaced meanwhile")


@dataclass(frozen=True)
class Outcome:
    """What a job did."""

    made: Sequence[AnyProduct] = ()
    found: Sequence[AnyProduct] = ()
    """Made before, and to be announced again."""
    flags: Sequence[str] = ()
    """Ledger flags to lower once the products are announced."""
    outside: bool = False
    """The granule lies outside the area, so it was skipped."""
    warnings: Sequence[str] = ()
    """What the operator should know, for the service to log."""

    @classmethod
    def of_all(cls, outcomes: Sequence["Outcome"]) -> "Outcome":
        """The outcome of a job that had several parts."""
        return cls(
            made=[product for each in outcomes for product in each.made],
            found=[product for each in outcomes for product in each.found],
            flags=[flag for each in outcomes for flag in each.flags],
            outside=bool(outcomes) and all(each.outside for each in outcomes),
            warnings=[warning for each in outcomes for warning in each.warnings],
        )
