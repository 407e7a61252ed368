"""Roll the store by deleting whole days."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import date, timedelta

from processors.l3s.night import Night
from storage.store.catalog import Catalog, Kind, day_of
from storage.store.ledger import Ledger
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

    def stale(kind: Kind, days_kept: int, folder: str) -> list[date]:
        # The folder too: a deletion that was interrupted has left files with no marks.
        days = {*catalog.days(kind), *(day_of(name) for name in volume.folders(folder))}
        old = [day for day in sorted(days) if days_kept and (today - day).days > days_kept and day not in needed]
        return [day for day in old if not _written_since(volume, kind, day, now_s - policy.grace_hours * 3600)]

    def delete(*prefixes: str) -> None:
        for prefix in prefixes:
            volume.delete_tree(prefix)
        deleted.append(prefixes[-1])

    plain: list[tuple[Kind, int, str]] = [
        ("masked", policy.l2_days, "l2"),
        ("unmasked", policy.l2_days, "inputs"),
        ("fronts", policy.fronts_days, "fronts"),
        ("filled", policy.fronts_days, "filled"),
        ("maps", policy.maps_days, "maps"),
    ]
    for kind, days_kept, folder in plain:
        for day in stale(kind, days_kept, folder):
            delete(f"catalog/{kind}/{day}", f"{folder}/{day}")

    for day in stale("l3u", policy.l3u_days, "l3u.zarr"):
        for night in ledger.nights():
            if abs((night.morning - day).days) <= 1 and day in map(day_of, ledger.granules_of(night)):
                ledger.seal(night)
                WitnessStore(volume).delete(night.shifted(-1))
        delete(f"catalog/l3u/{day}", f"l3u.zarr/{day}")

    for day in stale("l3s-tile", policy.l3s_days, "l3s.zarr"):
        volume.delete_tree(f"catalog/l3s/{day}")
        for entry in volume.entries("l3s"):
            if entry.name.startswith(f"{day:%Y%m%d}"):
                volume.delete(entry.key)
        for night in (Night(day), Night(day, "evening"), Night(day, "morning")):
            ledger.forget(night)
            WitnessStore(volume).delete(night)
            volume.delete_tree(f"l3s.zarr/{night.name}")
        delete(f"catalog/l3s-tile/{day}")
    return deleted


def _written_since(volume: Volume, kind: Kind, day: date, since_s: float) -> bool:
    return any(entry.modified_s > since_s for entry in volume.entries(f"catalog/{kind}/{day}"))
