"""What passes between the service and its worker processes."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from storage.errors import InputError
from storage.inputs.locations import InputRoots
from storage.store.catalog import Catalog, Product
from storage.store.outbox import Message
from storage.volumes.volume import Volume
from streams.config import STAGES, Settings, Stage
from streams.events.messages import reference_in

Task = Stage | Literal["close", "file"]
"""The stages, and the two things that the clock sets off: closing a window and filing a night."""
TASKS: tuple[Task, ...] = (*STAGES, "close", "file")


@dataclass(frozen=True)
class Context:
    settings: Settings
    volume: Volume
    roots: InputRoots

    @property
    def catalog(self) -> Catalog:
        return Catalog(self.volume)

    def product_in(self, message: Message) -> Product:
        reference = reference_in(message)
        product = self.catalog.get(reference.kind, reference.name)
        if product is None:
            raise InputError(reference.subject, "is not in this store's catalog")
        return product

    def check_current(self, parent: Product) -> None:
        """Just before committing: a worker that was frozen must not overwrite the work of a newer input."""
        current = self.catalog.get(parent.kind, parent.name)
        if current is None or current.version != parent.version:
            raise SupersededError(f"{parent.name} was replaced meanwhile")


@dataclass(frozen=True)
class Outcome:
    made: Sequence[Product] = ()
    found: Sequence[Product] = ()
    """Made before, and to be announced again."""
    flags: Sequence[str] = ()
    """Ledger flags to lower once the products are announced."""


class SupersededError(OSError):
    """Another worker moved on while this one stalled. An `OSError`, so that the job is tried afresh."""
