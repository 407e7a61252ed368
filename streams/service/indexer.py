"""Keep the static STAC catalog's links current, off the path of the products themselves."""

import time
from datetime import date

from storage.store.catalog import Kind, day_of
from storage.store.dead_letters import DeadLetter
from storage.store.outbox import Message
from storage.store.stac_index import update_index
from storage.volumes.volume import Volume
from streams.stages.context import Outcome, Task

_FULL_EVERY_S = 300.0
"""Other hosts, and retention, change the catalog without telling this one."""


class Indexer:
    def __init__(self, volume: Volume) -> None:
        self._volume, self._changed, self._next_full = volume, set[tuple[Kind, date]](), 0.0

    def finished(self, task: Task, message: Message, outcome: Outcome, seconds: float) -> None:
        self._changed.update((product.kind, day_of(product.name)) for product in outcome.made)

    def failed(self, letter: DeadLetter) -> None:
        """A failure adds nothing to the catalog."""

    def update(self) -> None:
        changed, self._changed = self._changed, set()
        if time.monotonic() >= self._next_full:
            update_index(self._volume)
            self._next_full = time.monotonic() + _FULL_EVERY_S
        elif changed:
            update_index(self._volume, changed)
