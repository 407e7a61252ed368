"""Keep the static STAC catalog's links current, off the path of the products themselves."""

import time
from datetime import date

from storage.store.catalog import day_of
from storage.store.dead_letters import DeadLetter
from storage.store.stac_index import update_index
from storage.volumes.volume import Volume
from streams.stages.context import Job, Outcome

_FULL_EVERY_S = 300.0
"""Other hosts, and retention, change the catalog without telling this one."""


class Indexer:
    """Notes which days have new products, and rewrites their links when asked."""

    def __init__(self, volume: Volume) -> None:
        self._volume, self._changed, self._next_full = volume, set[tuple[str, date]](), 0.0

    def finished(self, job: Job, outcome: Outcome, seconds: float) -> None:
        self._changed.update((product.kind.name, day_of(product.name)) for product in outcome.made)

    def failed(self, letter: DeadLetter) -> None:
        """A failure adds nothing to the catalog."""

    def update(self) -> None:
        """Rewrite the links of the days that changed, and now and then of all days."""
        changed, self._changed = self._changed, set()
        if time.monotonic() >= self._next_full:
            update_index(self._volume)
            self._next_full = time.monotonic() + _FULL_EVERY_S
        elif changed:
            update_index(self._volume, changed)
