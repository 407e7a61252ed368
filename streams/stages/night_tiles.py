"""Check a night's tiles against the catalog and the ledger."""

from dataclasses import dataclass
from typing import Self

from processors.l3s.night import Night
from storage.store.catalog import Product
from storage.store.earlier_releases import night_version
from storage.store.facts import L3sFacts, L3sTileFacts
from storage.store.granules import tiles_of
from storage.store.integrity import flaw_in
from storage.store.ledger import Ledger, WindowId, digest
from streams.stages.context import Context
from streams.stages.window_inputs import WindowInputs


@dataclass(frozen=True)
class NightTiles:
    """A night's tiles, and what is wrong with any of them."""

    tiles: dict[WindowId, Product[L3sTileFacts]]
    lost: dict[WindowId, str]
    """Those whose cells cannot be trusted, or that should be there and are not, each with the reason."""
    behind: list[WindowId]
    """Those that are whole, but were not made from the granules that the ledger now lists."""

    @classmethod
    def checked(cls, context: Context, night: Night) -> Self:
        ledger, tiles = Ledger(context.volume), tiles_of(context.catalog, night)
        lost = {window: flaw for window, tile in tiles.items() if (flaw := flaw_in(context.volume, tile))}
        for window in ledger.windows_of(night):
            if window not in tiles and any(each.inside for each in ledger.counting(window)):
                lost[window] = "it is not in the catalog, though granules reach it"
        revisable = {} if ledger.is_sealed(night) else tiles
        behind = [
            window
            for window, tile in revisable.items()
            if window not in lost and (inputs := WindowInputs(context, window)).version_of(tile) != inputs.version
        ]
        return cls(tiles, lost, behind)

    @property
    def whole(self) -> list[Product[L3sTileFacts]]:
        return [tile for window, tile in self.tiles.items() if window not in self.lost]

    @property
    def unsound(self) -> set[WindowId]:
        """The windows that must be rebuilt or closed before the night is whole."""
        provisional = (window for window, tile in self.tiles.items() if tile.facts.state == "provisional")
        return {*self.lost, *self.behind, *provisional}

    @property
    def lacks(self) -> list[str]:
        """The tiles and the granules that a file written now would lack."""
        return sorted({window.tile.name for window in self.unsound}.union(*(t.facts.lacks or () for t in self.whole)))

    @property
    def version(self) -> str:
        """The version of a file written now."""
        return digest([*((tile.name, tile.version, tile.assets["data"].sha256) for tile in self.whole), *self.lacks])

    def are_filed_as(self, filed: Product[L3sFacts]) -> bool:
        """Whether a night's file holds just these tiles."""
        version = filed.version if self.lacks else night_version(filed, self.tiles.values(), current=self.version)
        return version == self.version
