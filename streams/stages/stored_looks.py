"""Read the looks that a window is built from, gridding again any whose cells have been lost from the store."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from processors.l3s.looks import Look
from seafront.products.l3u import gridded_patches
from storage.errors import InputError
from storage.store.catalog import day_of
from storage.store.granules import granule_named
from storage.store.ledger import Contribution, WindowId
from storage.store.products import L3U
from storage.store.summary import note_change
from storage.store.tiled import L3uStore
from streams.stages.context import Context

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
    catalog, settings = context.catalog, context.settings
    granule = granule_named(catalog, name)
    if granule is None:
        return False
    with suppress(InputError), context.opened(granule, settings.read) as source:
        provenance = settings.provenance([name], "read", "grid")
        asset = L3uStore(context.volume).write(name, source.origin(), gridded_patches(source, settings), provenance)
        # Today's settings may not be those that it was first gridded with.
        if (gridded := catalog.get(L3U, name)) and gridded.assets["data"] != asset:
            catalog.mark_done(replace(gridded, assets={"data": asset}))
            note_change(context.volume, [(L3U, day_of(name))])
        return True
    return False
