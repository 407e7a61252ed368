"""A store's fronts with their past: as the follow stage has saved them, or else worked out in the same way.

Each night is followed from the few before it, and its version is a digest of theirs. So a night that arrives late
outdates all that come after it, and the order of arrival cannot matter.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import cache, cached_property, partial

from processors.features.following import MEMORY_DAYS, Sighting, followed
from processors.features.front import Front
from processors.features.matching import FrontSet
from processors.geometry.footprint import Bounds, bounds_of
from storage.readers.front_lines import read_fronts
from storage.store.catalog import AnyProduct, Catalog, Product, day_of
from storage.store.facts import FollowedFacts, FrontsFacts
from storage.store.ledger import digest
from storage.store.products import FOLLOWED, FRONTS, L3S
from storage.volumes.volume import Volume

_MEMORY, _CHLOROPHYLL = timedelta(days=MEMORY_DAYS), timedelta(days=3)


@dataclass(frozen=True)
class Followed:
    """The fronts of one night or view, with their past. They are read or worked out when they are first wanted."""

    name: str
    version: str
    load: Callable[[], list[Front]]
    saved: Product[FollowedFacts] | None
    """Its record, if the store has it in this version."""

    @cached_property
    def fronts(self) -> list[Front]:
        return self.load()

    @cached_property
    def sighting(self) -> Sighting:
        return Sighting(day_of(self.name), FrontSet(self.fronts))


class FrontMemory:
    """Follows the fronts of a store, without changing it. It keeps what it has read, so use it for one job."""

    def __init__(self, volume: Volume) -> None:
        self._volume, self._catalog = volume, Catalog(volume)
        self._fronts_on = cache(lambda day: list(self._catalog.products(FRONTS, day, day)))

    def nights(self, first: date, last: date = date.max) -> Iterator[tuple[AnyProduct, Followed]]:
        """The fronts product of each night of a period, with its fronts followed.

        It begins earlier if the nights just before have never been saved.
        """
        days = self._catalog.days(FRONTS)
        while unsaved := [
            day
            for day in days
            if first - _MEMORY <= day < first
            and not all(self._catalog.get(*each.id.child(FOLLOWED)) for each in self._nights_on(day))
        ]:
            first = min(unsaved)
        earlier = self._saved_nights(first - _MEMORY, first - timedelta(days=1))
        for day in (day for day in days if first <= day <= last):
            for source in self._nights_on(day):
                earlier = [each for each in earlier if day_of(each.name) >= day - _MEMORY]
                earlier.append(self._after(earlier, source))
                if not earlier[-1].saved:
                    _ = earlier[-1].fronts  # or a year of nights would be followed in one deep recursion
                yield source, earlier[-1]

    def view(self, view: AnyProduct) -> Followed:
        """The fronts of a latest view in the store."""
        return self._after(self._nights_until(day_of(view.name)), view)

    def with_past(self, fronts: Sequence[Front], day: date) -> list[Front]:
        """The fronts of a view that is not in the store, each with its past."""
        return self._follow(fronts, day, self._nights_until(day))

    def lines_of(self, product: AnyProduct) -> list[Front]:
        """The fronts in a product's GeoJSON."""
        key = product.assets["data" if product.kind == FOLLOWED else "lines"].key
        return read_fronts(self._volume.read(key), self._volume.uri(key))

    def _after(self, earlier: Sequence[Followed], source: AnyProduct) -> Followed:
        name, day, earlier = FOLLOWED.name_after(source.id), day_of(source.name), tuple(earlier)
        inputs: list[AnyProduct | Followed] = [source, *self._chlorophyll(day), *earlier]
        version = digest((each.name, each.version) for each in inputs)
        if (saved := self._catalog.get(FOLLOWED, name)) and saved.version == version:
            return self._read(saved)
        pending = [earlier]  # emptied on use, or each night would keep all the earlier ones in memory
        return Followed(name, version, lambda: self._follow(self.lines_of(source), day, pending.pop()), None)

    def _follow(self, fronts: Sequence[Front], day: date, earlier: Sequence[Followed]) -> list[Front]:
        fronts = followed(fronts, day, [each.sighting for each in earlier])
        if not (products := self._chlorophyll(day)):
            return fronts
        along = FrontSet(fronts).lie_along(FrontSet([front for each in products for front in self.lines_of(each)]))
        covered = [Bounds.from_bbox(*each.bbox) for each in products if each.bbox]
        return [
            replace(front, chlorophyll_front=found) if found or _lies_in(front, covered) else front
            for front, found in zip(fronts, along.tolist(), strict=True)
        ]

    def _nights_until(self, day: date) -> list[Followed]:
        """The nights that a view of some day remembers."""
        nights = {each.name: each for each in self._saved_nights(day - _MEMORY, day)}
        nights |= {each.name: each for _, each in self.nights(day - _MEMORY, day) if day_of(each.name) >= day - _MEMORY}
        return [nights[name] for name in sorted(nights)]

    def _saved_nights(self, first: date, last: date) -> list[Followed]:
        saved = (each for each in self._catalog.products(FOLLOWED, first, last) if each.facts.region is None)
        return [self._read(each) for each in sorted(saved, key=lambda each: each.name)]

    def _read(self, saved: Product[FollowedFacts]) -> Followed:
        return Followed(saved.name, saved.version, partial(self.lines_of, saved), saved)

    def _nights_on(self, day: date) -> list[Product[FrontsFacts]]:
        nights = (each for each in self._fronts_on(day) if each.facts.made_from == L3S.name and not each.facts.region)
        return sorted(nights, key=lambda each: FOLLOWED.name_after(each.id))

    def _chlorophyll(self, day: date) -> list[Product[FrontsFacts]]:
        days = (day - timedelta(days=back) for back in range(_CHLOROPHYLL.days + 1))
        found = (each for day in days for each in self._fronts_on(day) if each.facts.quantity == "chlorophyll")
        return sorted(found, key=lambda each: each.name)


def _lies_in(front: Front, boxes: Sequence[Bounds]) -> bool:
    own = bounds_of(front.lat, front.lon)
    return own is not None and any(map(own.intersects, boxes))
