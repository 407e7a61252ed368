"""What a window is built from: its own granules, and the same tile's composite of the night before."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

from processors.geometry.tiles import Patch
from processors.l3s.collate import WITNESS_LAYERS
from seafront.products.l3s import collate_with_halo
from storage.store.catalog import Product
from storage.store.facts import L3sTileFacts
from storage.store.ledger import Contribution, Ledger, WindowId, digest
from storage.store.witnesses import WitnessStore
from streams.stages.context import Context
from streams.stages.stored_looks import looks_of


@dataclass(frozen=True)
class Witness:
    """One version of a window's composite, made from its own looks alone, as evidence for the next night."""

    window: WindowId
    version: str
    contributions: Sequence[Contribution]
    """Empty once they have expired. Then the composite is in the store."""

    @classmethod
    def of(cls, context: Context, window: WindowId) -> Self | None:
        """The window's present version, or None if no granule reached it or they expired before one was kept."""
        ledger = Ledger(context.volume)
        contributions = ledger.contributions(window)
        # Asked second, because a night is sealed before its contributions are deleted.
        if ledger.is_sealed(window.night):
            kept = WitnessStore(context.volume).versions(window)
            return cls(window, kept[-1], ()) if kept else None
        return cls(window, digest(contributions), contributions) if contributions else None

    def keep(self, context: Context, *, afresh: bool = False) -> None:
        """Make and store the composite, unless the store has this version and it is not wanted `afresh`."""
        store, (night, tile) = WitnessStore(context.volume), self.window
        if self.contributions and (afresh or self.version not in store.versions(self.window)):
            looks = looks_of(context, self.window, self.contributions).looks
            made = collate_with_halo(tile, looks, night, night.reference_time, context.settings.collate)
            layers = {name: made.layers[name] for name in WITNESS_LAYERS} if made else {}
            store.write(self.window, self.version, Patch(made.box if made else tile.box, layers))

    def composite(self, context: Context) -> Patch:
        """Read the composite back from the store, so that its rounding is the same whenever it was made."""
        self.keep(context)
        return WitnessStore(context.volume).read(self.window, self.version)


@dataclass(frozen=True)
class WindowInputs:
    """Everything that a window is built from."""

    contributions: Sequence[Contribution]
    last_night: Witness | None

    @classmethod
    def of(cls, context: Context, window: WindowId) -> Self:
        last_night = Witness.of(context, window.shifted(-1)) if context.settings.collate.judge_restorals else None
        return cls(Ledger(context.volume).contributions(window), last_night)

    @property
    def version(self) -> str:
        return digest([*self.contributions, *([self.last_night.version] if self.last_night else [])])

    def made(self, tile: Product[L3sTileFacts]) -> bool:
        """Whether a tile was made from just these inputs, by this release or by an earlier one."""
        return tile.version == self.version or self.closed_by_an_earlier_release(tile)

    def closed_by_an_earlier_release(self, tile: Product[L3sTileFacts]) -> bool:
        """Whether a tile is final from these same granules, under a version that leaves last night out."""
        is_closed = tile.facts.state != "provisional"
        return is_closed and tile.facts.restorals is None and tile.version == digest(self.contributions)
