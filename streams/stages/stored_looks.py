"""Read the looks that a window is built from, gridding again any whose cells have been lost from the store."""

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

from processors.l3s.looks import Look
from storage.errors import InputError
from storage.store.catalog import STALE, day_of
from storage.store.granules import granule_named
from storage.store.ledger import Contribution, WindowId
from storage.store.products import L3U
from storage.store.summary import note_change
from storage.store.tiled import L3uStore
from streams.stages.context import Context
from streams.stages.grid import grid_granule

# Blosc reports a damaged chunk as a RuntimeError.
LOST = (FileNotFoundError, ValueError, KeyError, RuntimeError)
"""What reading a Zarr group raises if a part of it is missing or damaged."""


class StoredLooks(NamedTuple):
    """The granules' cells in a window's tile and its halo."""

    looks: list[Look]
    lacks: list[str]
    """The granules whose cells are lost for good."""


def looks_of(context: Context, window: WindowId, contributions: Sequence[Contribution]) -> StoredLooks:
    store, box = L3uStore(context.volume), window.tile.box.grown(context.settings.collate.halo_cells)
    found = StoredLooks([], [])
    for granule in sorted({each.granule for each in contributions}):
        try:
            found.looks.append(store.look(granule, window.tile, box))
        except LOST:
            if _gridded_again(context, granule):
                found.looks.append(store.look(granule, window.tile, box))
            else:
                found.lacks.append(granule)
    return found


def _gridded_again(context: Context, name: str) -> bool:
    granule = granule_named(context.catalog, name)
    if granule and granule.version != STALE:
        with suppress(InputError):
            grid_granule(context, granule)
            note_change(context.volume, [(L3U, day_of(name))])
            return True
    return False
