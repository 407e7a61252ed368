"""Which granules belong to which night window, and which windows still need work.

Every fact is an empty file, made or removed by one worker without reading any other, so workers on
many hosts share the ledger with no lock.
"""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from processors.geometry.tiles import Tile
from processors.l3s.night import Night
from storage.volumes.volume import Volume


class WindowId(NamedTuple):
    """The name of a window: one tile on one night."""

    night: Night
    tile: Tile

    @property
    def name(self) -> str:
        return f"{self.night.name}-{self.tile.name}"

    def shifted(self, days: int) -> "WindowId":
        """The same tile on a later or an earlier night."""
        return WindowId(self.night.shifted(days), self.tile)


@dataclass(frozen=True)
class Contribution:
    """One version of a granule that bears on a window."""

    granule: str
    version: str
    inside: bool
    """False if the granule reaches only the tile's halo."""


@dataclass(frozen=True)
class Flag:
    """A window that needs work, and since when."""

    window: WindowId
    key: str
    raised_s: float


@dataclass(frozen=True)
class Ledger:
    """Reads and writes the empty files under `windows/` in a store."""

    volume: Volume

    def contribute(self, window: WindowId, contribution: Contribution) -> None:
        """Record that a granule bears on a window."""
        self.volume.write(self._contribution_key(window, contribution), b"")

    def withdraw(self, window: WindowId, granule: str, *, keeping: Contribution | None) -> None:
        """Remove what earlier versions of a granule contributed."""
        for old in self.contributions(window):
            if old.granule == granule and old != keeping:
                self.volume.delete(self._contribution_key(window, old))

    def contributions(self, window: WindowId) -> list[Contribution]:
        names = (entry.name.split(".") for entry in self.volume.entries(self._inputs(window)))
        return [Contribution(granule, version, reach == "inside") for granule, version, reach in names]

    def granules_of(self, night: Night) -> set[str]:
        return {entry.name.partition(".")[0] for entry in self.volume.entries(f"windows/inputs/{night.name}")}

    def nights(self) -> list[Night]:
        """The nights that still have their contributions, and so can be revised."""
        return [Night.named(name) for name in self.volume.folders("windows/inputs")]

    def flag_open(self, window: WindowId) -> str:
        """Flag a window as provisional or being revised, and return the flag's key."""
        return self._raise(self.open_flag(window))

    @staticmethod
    def open_flag(window: WindowId) -> str:
        """The key of the flag that says that a window is open."""
        return f"windows/open/{window.name}"

    def flag_unfiled(self, window: WindowId, revision: int) -> str:
        """Flag that the night's file does not yet hold this revision of a window, and return the flag's key."""
        return self._raise(f"windows/unfiled/{window.name}.{revision}")

    def open_windows(self) -> list[Flag]:
        return self._flags("windows/open")

    def unfiled_windows(self) -> list[Flag]:
        return self._flags("windows/unfiled")

    def seal(self, night: Night) -> None:
        """Mark a night as past revising, because its looks are about to expire."""
        self._raise(f"windows/sealed/{night.name}")
        self.volume.delete_tree(f"windows/inputs/{night.name}")

    def is_sealed(self, night: Night) -> bool:
        return self.volume.read(f"windows/sealed/{night.name}") is not None

    def forget(self, night: Night) -> None:
        """Remove every trace of a night that has expired."""
        self.volume.delete_tree(f"windows/inputs/{night.name}")
        self.volume.delete(f"windows/sealed/{night.name}")

    def _raise(self, key: str) -> str:
        self.volume.write(key, b"")
        return key

    def _flags(self, prefix: str) -> list[Flag]:
        flags = []
        for entry in self.volume.entries(prefix):
            night, _, tile = entry.name.partition(".")[0].rpartition("-")
            flags.append(Flag(WindowId(Night.named(night), Tile.named(tile)), entry.key, entry.modified_s))
        return flags

    @staticmethod
    def _inputs(window: WindowId) -> str:
        return f"windows/inputs/{window.night.name}/{window.tile.name}"

    def _contribution_key(self, window: WindowId, contribution: Contribution) -> str:
        reach = "inside" if contribution.inside else "halo"
        return f"{self._inputs(window)}/{contribution.granule}.{contribution.version}.{reach}"


def digest(parts: Iterable[object]) -> str:
    """A short name for a set of inputs, whatever their order."""
    return hashlib.sha256("\n".join(sorted(map(str, parts))).encode()).hexdigest()[:16]
