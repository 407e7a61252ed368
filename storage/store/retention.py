"""Keep the store from growing, by deleting whole days."""

import math
from collections.abc import Collection
from dataclasses import dataclass
from datetime import date, timedelta

from processors.l3s.night import PARTS, Night
from storage.store.catalog import Catalog, day_named, day_of
from storage.store.damage import parse_valid
from storage.store.facts import Facts
from storage.store.ledger import Ledger
from storage.store.overviews import delete_overviews
from storage.store.products import L3S, L3S_TILE, L3U, PRODUCTS, ProductKind
from storage.store.summary import Summary, note_change
from storage.store.witnesses import WitnessStore
from storage.volumes.volume import Volume

_KEPT = "kept"


@dataclass(frozen=True, kw_only=True)
class Retention:
    """Days of each product to keep before today, by event time. 0 keeps everything."""

    l2_days: int = 3
    """How many days of masked granules are kept before today. 0 keeps all, here and below."""
    fronts_days: int = 14
    """How many days of fronts, filled fields and latest views are kept."""
    l3u_days: int = 7
    """How many days of gridded granules are kept. A night can be revised for as long."""
    l3s_days: int = 90
    """How many days of composites are kept."""
    maps_days: int = 14
    """How many days of pictures are kept."""
    grace_hours: float = 6.0
    """A day that was written to this recently stays, so that old data is not expired on arrival."""
    check_every_s: float = 60.0
    """How often `serve` looks for days to delete."""
    expire_batches: bool = False
    """Whether the days that `run` made expire too."""

    def __post_init__(self) -> None:
        if min(self.l2_days, self.fronts_days, self.l3u_days, self.l3s_days, self.maps_days, self.grace_hours) < 0:
            raise ValueError("retention cannot be negative")

    def days_of(self, kind: ProductKind[Facts]) -> float:
        """How many days a kind of product is kept, which may be infinite."""
        return getattr(self, kind.retention) or math.inf


def keep_day(volume: Volume, day: date) -> None:
    """Mark a day as a batch's, so that `serve` does not expire it."""
    if volume.read(f"{_KEPT}/{day}") is None:
        volume.write(f"{_KEPT}/{day}", b"")


def kept_days(volume: Volume) -> list[date]:
    return parse_valid((entry.name for entry in volume.entries(_KEPT)), day_named)


def expire(
    volume: Volume, policy: Retention, summary: Summary, *, today: date, now_s: float, busy: Collection[date]
) -> list[str]:
    """Delete what has outlived the policy, and return a few words on each thing deleted.

    Spared are the `busy` days, the days of batches, and the day either side of each, which may hold their nights.
    Files go before their Items, so that a deletion that is interrupted is found and finished.
    """
    old = [
        (kind, day)
        for kind in PRODUCTS.values()
        for day, held in summary.of(kind).items()
        if (today - day).days > policy.days_of(kind) and held.written_s <= now_s - policy.grace_hours * 3600
    ]
    kept = kept_days(volume) if old and not policy.expire_batches else ()
    spared = {day + timedelta(days=shift) for day in {*busy, *kept} for shift in (-1, 0, 1)}
    deleted = []
    for kind, day in (each for each in old if each[1] not in spared):
        if kind == L3S:
            deleted += _delete_night_files(volume, day)
        elif kind == L3S_TILE:
            deleted += _delete_tiles(volume, day)
        else:
            if kind == L3U:
                _seal_nights_that_need(volume, day)
            volume.delete_tree(f"{kind.folder}/{day}")
            deleted.append(f"{kind.folder}/{day}")
        Catalog(volume).delete_day(kind, day)
        note_change(volume, [(kind, day)])
    return deleted


def _seal_nights_that_need(volume: Volume, day: date) -> None:
    ledger = Ledger(volume)
    for night in ledger.nights():
        if abs((night.morning - day).days) <= 2 and day in parse_valid(ledger.granules_of(night), day_of):
            ledger.seal(night)
            WitnessStore(volume).delete(night.shifted(-1))


def _delete_night_files(volume: Volume, day: date) -> list[str]:
    deleted = []
    for night in Catalog(volume).products(L3S, day, day):
        for asset in night.assets.values():
            volume.delete(asset.key)
        deleted.append(f"the night of {night.name}, {night.assets['data'].key}")
    return deleted


def _delete_tiles(volume: Volume, day: date) -> list[str]:
    nights, present = [Night(day, part) for part in PARTS], volume.folders(L3S_TILE.folder)
    for night in nights:
        delete_windows(volume, night)
    return [f"the night of {night.name}, {L3S_TILE.folder}/{night.name}" for night in nights if night.name in present]


def delete_windows(volume: Volume, night: Night) -> None:
    """Delete a night's Zarr group, and what the ledger, the page and the next night keep of it."""
    Ledger(volume).forget(night)
    WitnessStore(volume).delete(night)
    delete_overviews(volume, night)
    volume.delete_tree(f"{L3S_TILE.folder}/{night.name}")
