"""Which granules belong to which night window, and which windows still need work.

Every fact is an empty file, made or removed by one worker without reading any other, so workers on
many hosts share the ledger with no lock.
"""

import hashlib
import re
import uuid
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from processors.geometry.tiles import TILE_COLUMNS, TILE_ROWS, Tile
from processors.l3s.night import Night
from storage.store.damage import parse_valid
from storage.volumes.volume import Entry, Volume

_CONTRIBUTION = re.compile(
    r"windows/inputs/[\w-]+/(r\d\dc\d\d)/(\d{8}[A-Za-z0-9-]*)\.(\w+)\.(inside|halo)(?:\.(map|analysis))?", re.ASCII
)
_FLAG = re.compile(r"windows/\w+/([\w-]+)(\.[0-9a-f]+)?", re.ASCII)


class WindowId(NamedTuple):
    """The name of a window: one tile on one night."""

    night: Night
    tile: Tile

    @property
    def name(self) -> str:
        return f"{self.night.name}-{self.tile.name}"

    @classmethod
    def named(cls, name: str) -> "WindowId":
        """The window of a `name`. Any other text raises `ValueError`."""
        night, _, tile = name.rpartition("-")
        return cls(night_named(night), tile_named(tile))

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
    kind: str = field(default="pass", repr=False)
    """`pass`, an observed daily `map`, or an `analysis`. It is no part of the digest, as the version implies it."""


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
        return [contribution for _, contribution in self._contributions_under(self._inputs(window))]

    def windows_of(self, night: Night) -> dict[WindowId, list[Contribution]]:
        """Each window of a night that a granule bears on, with its contributions."""
        windows: dict[WindowId, list[Contribution]] = {}
        for tile, contribution in self._contributions_under(f"windows/inputs/{night.name}"):
            windows.setdefault(WindowId(night, tile), []).append(contribution)
        return windows

    def counting(self, window: WindowId) -> list[Contribution]:
        """The contributions that a window is built from. An analysis counts only if nothing of the night was observed.

        So a night is wholly an analysis or wholly observed, and no front can lie on a seam between the two.
        """
        listed = self.contributions(window)
        observed = [each for each in listed if each.kind != "analysis"]
        return listed if observed == listed or not self.is_observed(window.night) else observed

    def is_observed(self, night: Night) -> bool:
        """Whether a pass or an observed map has cells in a night."""
        return any(each.inside and each.kind != "analysis" for own in self.windows_of(night).values() for each in own)

    def granules_of(self, night: Night) -> set[str]:
        return {each.granule for contributions in self.windows_of(night).values() for each in contributions}

    def nights(self) -> list[Night]:
        """The nights that still have their contributions, and so can be revised."""
        return parse_valid(self.volume.folders("windows/inputs"), night_named)

    def flag_open(self, window: WindowId) -> str:
        """Flag a window as provisional or being revised, and return the flag's key."""
        return self._raise(self.open_flag(window))

    @staticmethod
    def open_flag(window: WindowId) -> str:
        """The key of the flag that says that a window is open."""
        return f"windows/open/{window.name}"

    def is_open(self, window: WindowId) -> bool:
        return self.volume.read(self.open_flag(window)) is not None

    def flag_unfiled(self, window: WindowId, revision: int) -> str:
        """Flag that the night's file does not yet hold this revision of a window, and return the flag's key."""
        return self._raise(f"windows/unfiled/{window.name}.{revision}")

    def flag_stale(self, window: WindowId) -> str:
        """Flag that a window must be rebuilt although no event says so, and return the flag's key."""
        return self._raise(f"windows/stale/{window.name}.{uuid.uuid4().hex[:8]}")

    def stale_windows(self) -> list[Flag]:
        return self._flags("windows/stale")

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
        def flag(entry: Entry) -> Flag:
            match = _FLAG.fullmatch(entry.key)
            return Flag(WindowId.named(match[1] if match else ""), entry.key, entry.modified_s)

        return parse_valid(self.volume.entries(prefix), flag)

    def _contributions_under(self, prefix: str) -> list[tuple[Tile, Contribution]]:
        matches = filter(None, (_CONTRIBUTION.fullmatch(entry.key) for entry in self.volume.entries(prefix)))
        return parse_valid(
            matches,
            lambda found: (
                tile_named(found[1]),
                Contribution(found[2], found[3], found[4] == "inside", found[5] or "pass"),
            ),
        )

    @staticmethod
    def _inputs(window: WindowId) -> str:
        return f"windows/inputs/{window.night.name}/{window.tile.name}"

    def _contribution_key(self, window: WindowId, contribution: Contribution) -> str:
        reach = "inside" if contribution.inside else "halo"
        kind = "" if contribution.kind == "pass" else f".{contribution.kind}"
        return f"{self._inputs(window)}/{contribution.granule}.{contribution.version}.{reach}{kind}"


def night_named(name: str) -> Night:
    """The night that is called exactly this. Any other text raises `ValueError`."""
    night = Night.named(name)
    if night.name != name:
        raise ValueError(f"{name!r} is not a night such as 2026-04-23")
    return night


def tile_named(name: str) -> Tile:
    """The tile that is called exactly this. Any other text raises `ValueError`."""
    tile = Tile.named(name)
    if tile.name != name or not (0 <= tile.row < TILE_ROWS and 0 <= tile.column < TILE_COLUMNS):
        raise ValueError("no such tile")
    return tile


def digest(parts: Iterable[object]) -> str:
    """A short name for a set of inputs, whatever their order."""
    return hashlib.sha256("\n".join(sorted(map(str, parts))).encode()).hexdigest()[:16]
