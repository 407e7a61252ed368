"""Keep the store from growing, by deleting whole days."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import date, timedelta

from processors.l3s.night import PARTS, Night
from storage.store.catalog import Catalog, day_of
from storage.store.facts import Facts
from storage.store.ledger import Ledger
from storage.store.products import L3S, L3S_TILE, L3U, PRODUCTS, ProductKind
from storage.store.witnesses import WitnessStore
from storage.volumes.volume import Volume


@dataclass(frozen=True, kw_only=True)
class Retention:
    """Days of each product to keep before today, by event time. 0 keeps everything."""

    l2_days: int = 3
    fronts_days: int = 14
    l3u_days: int = 7
    l3s_days: int = 90
    maps_days: int = 14
    grace_hours: float = 6.0
    """A day that was written to this recently stays, so that old data is not expired on arrival."""
    check_every_s: float = 60.0

    def __post_init__(self) -> None:
        if min(self.l2_days, self.fronts_days, self.l3u_days, self.l3s_days, self.maps_days, self.grace_hours) < 0:
            raise ValueError("retention cannot be negative")


def expire(volume: Volume, policy: Retention, *, today: date, now_s: float, busy: Collection[date]) -> list[str]:
    """Delete what has outlived the policy, except `busy` days and what an open window needs."""
    catalog, ledger, deleted = Catalog(volume), Ledger(volume), []
    unsettled = {flag.window.night for flag in (*ledger.open_windows(), *ledger.unfiled_windows())}
    # A granule's cells may belong to the night of its own date, or of the date either side.
    needed = {day + timedelta(days=shift) for day in {*busy, *(n.morning for n in unsettled)} for shift in (-1, 0, 1)}

    def stale(kind: ProductKind[Facts]) -> list[date]:
        days_kept = getattr(policy, kind.retention)
        # The folder too: a deletion that was interrupted has left files with no marks.
        days = {*catalog.days(kind), *(day_of(name) for name in volume.folders(kind.folder))}
        old = [day for day in sorted(days) if days_kept and (today - day).days > days_kept and day not in needed]
        return [day for day in old if not _written_since(catalog, kind, day, now_s - policy.grace_hours * 3600)]

    def delete(kind: ProductKind[Facts], day: date) -> None:
        catalog.delete_day(kind, day)
        volume.delete_tree(f"{kind.folder}/{day}")
        deleted.append(f"{kind.folder}/{day}")

    for kind in PRODUCTS.values():
        for day in () if kind.part_of_nights else stale(kind):
            delete(kind, day)

    for day in stale(L3U):
        for night in ledger.nights():
            if abs((night.morning - day).days) <= 1 and day in map(day_of, ledger.granules_of(night)):
                ledger.seal(night)
                WitnessStore(volume).delete(night.shifted(-1))
        delete(L3U, day)

    for day in stale(L3S_TILE):
        catalog.delete_day(L3S, day)
        for entry in volume.entries(L3S.folder):
            if entry.name.startswith(f"{day:%Y%m%d}"):
                volume.delete(entry.key)
        for night in (Night(day, part) for part in PARTS):
            ledger.forget(night)
            WitnessStore(volume).delete(night)
            volume.delete_tree(f"{L3S_TILE.folder}/{night.name}")
        catalog.delete_day(L3S_TILE, day)
        deleted.append(f"catalog/{L3S_TILE.name}/{day}")
    return deleted


def _written_since(catalog: Catalog, kind: ProductKind[Facts], day: date, since_s: float) -> bool:
    return any(entry.modified_s > since_s for entry in catalog.entries(kind, day))
