"""What a window is built from: its own granules, and the same tile's witness of the night before.

A witness is a composite of one night's looks alone, which the next night takes as evidence about restored cells.
"""

from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property
from typing import NamedTuple

from processors.geometry.tiles import Patch
from processors.l3s.collate import WITNESS_LAYERS, Composite
from processors.l3s.looks import Look
from seafront.products.l3s import collate_with_halo
from storage.errors import InputError
from storage.store.catalog import STALE, Product, day_of
from storage.store.earlier_releases import tile_version
from storage.store.facts import L3sTileFacts
from storage.store.granules import granule_named
from storage.store.ledger import Contribution, Ledger, WindowId, digest
from storage.store.products import L3U
from storage.store.summary import note_change
from storage.store.tiled import L3uStore
from storage.store.witnesses import WitnessStore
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


class WindowInputs:
    """A window's inputs as the ledger lists them at one moment. Its looks are read, and merged, at most once."""

    def __init__(self, context: Context, window: WindowId) -> None:
        self._context, self._ledger, self._witnesses = context, Ledger(context.volume), WitnessStore(context.volume)
        self.window, self.contributions = window, self._ledger.counting(window)
        self.granules = sorted({each.granule for each in self.contributions if each.inside})
        """Those that lie in the tile itself, and not only in its halo."""
        self._wrote_witness = False

    @property
    def has_only_maps(self) -> bool:
        """Whether all its granules are daily maps, which hold no restorals to judge."""
        return bool(self.contributions) and all(each.kind != "pass" for each in self.contributions)

    @property
    def is_analysis(self) -> bool:
        return any(each.kind == "analysis" for each in self.contributions)

    @cached_property
    def last_night(self) -> "WindowInputs | None":
        """The inputs of the same tile on the night before, if that has a witness to give."""
        if not self._context.settings.collate.judge_restorals or self.has_only_maps:
            return None
        earlier = WindowInputs(self._context, self.window.shifted(-1))
        return earlier if earlier.witness_version else None

    @cached_property
    def witness_version(self) -> str | None:
        """A digest of its own granules, or None if none was observed or they expired before a witness was kept."""
        # Asked after the contributions were listed, because a night is sealed before they are deleted.
        if self._ledger.is_sealed(self.window.night):
            return next(reversed(self._witnesses.versions(self.window)), None)
        return digest(self.contributions) if self.contributions and not self.is_analysis else None

    @property
    def version(self) -> str:
        """The version of a tile that is made from these inputs."""
        return digest([*self.contributions, *([self.last_night.witness_version] if self.last_night else [])])

    def version_of(self, tile: Product[L3sTileFacts]) -> str:
        """A stored tile's version, in a form that can be compared with `version`."""
        return tile_version(tile, self._ledger, current=self.version)

    @cached_property
    def looks(self) -> StoredLooks:
        return _looks_of(self._context, self.window, self.contributions)

    @property
    def is_own_witness(self) -> bool:
        """Whether last night can change nothing in its composite, so that one collation gives the witness too."""
        return self.last_night is None or not any(look.is_in_doubt for look in self.looks.looks)

    def composite(self) -> Composite | None:
        """The composite of the tile and its halo, or None if no look reaches them."""
        if self.last_night is None:
            return self._merged_alone
        self.last_night.keep_witness()  # a late granule may need it
        return self._merged_alone if self.is_own_witness else self._merged(self.last_night.witness())

    def witness(self) -> Patch:
        """Read the witness back from the store, so that its rounding is the same whenever it was made."""
        return self._witnesses.read(self.window, self.witness_version or "")

    def keep_witness(self, *, replace: bool = False) -> None:
        """Store the witness, so that the next night neither waits for it nor finds these looks expired."""
        if self._wrote_witness or not (self._context.settings.collate.judge_restorals and self.contributions):
            return
        if self.witness_version and (replace or self.witness_version not in self._witnesses.versions(self.window)):
            made = self._merged_alone
            layers = {name: made.layers[name] for name in WITNESS_LAYERS} if made else {}
            witness = Patch(made.box if made else self.window.tile.box, layers)
            self._witnesses.write(self.window, self.witness_version, witness)
            self._wrote_witness = True

    @cached_property
    def _merged_alone(self) -> Composite | None:
        return self._merged(None)

    def _merged(self, last_night: Patch | None) -> Composite | None:
        (night, tile), settings = self.window, self._context.settings
        return collate_with_halo(
            tile, self.looks.looks, night, night.reference_time, settings.collate,
            last_night=last_night, area=settings.area.box if settings.area else None,
        )  # fmt: skip


def _looks_of(context: Context, window: WindowId, contributions: Sequence[Contribution]) -> StoredLooks:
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
