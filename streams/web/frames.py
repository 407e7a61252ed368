"""Find what the map shows for a name. Such a frame is a night, a pass, the latest view, or a day's chlorophyll."""

import re
from collections.abc import Iterable, Iterator, Sequence
from datetime import UTC, date, datetime, timedelta
from itertools import chain, islice

from processors.boasnra.parameters import FrontParameters
from processors.geometry.footprint import Bounds, bounds_of_box, union
from processors.geometry.tiles import Box, Tile, enclosing
from processors.l3s.night import Night
from storage.maps.layers import Subject
from storage.store.catalog import AnyProduct, Asset, Product, day_of
from storage.store.damage import parse_valid
from storage.store.facts import FilledFacts, FrontsFacts, L3uFacts, LatestFacts
from storage.store.ledger import night_named
from storage.store.products import FILLED, FOLLOWED, FRONTS, L3S, L3S_TILE, L3U, LATEST, MASKED, ProductId
from streams.web.cached_file import CachedFile
from streams.web.cached_tiles import CachedTiles
from streams.web.frame import VIEW_SUFFIX, Frame
from streams.web.store_reader import StoreReader, is_future

NEWEST = "latest"
DAYS_SEARCHED = 14
"""How many of the store's days are looked through for the newest of anything."""

_MAX_CHLOROPHYLL_GRANULES = 6
_CLOCK_SKEW = timedelta(minutes=15)
# A granule's id has its time, and says whether it is chlorophyll. So a listing alone tells them apart.
_GRANULE, _CHLOROPHYLL = re.compile(r"\d{8}T"), "CHL-"


class Frames:
    """Finds the frames of a store. Only the days around the one that is asked for are read."""

    def __init__(self, reader: StoreReader, parameters: FrontParameters) -> None:
        self._reader, self._parameters = reader, parameters

    def named(self, subject: Subject, name: str) -> Frame | None:
        """The frame of a night, a granule's id, a date and `-view`, or `latest`. Other names raise `ValueError`."""
        return self._reader.for_a_second(("frame", subject, name), lambda: self._find(subject, name))

    def dates(self, subject: Subject) -> list[str]:
        """The names of the frames of whole nights or days, newest first."""
        reader = self._reader
        if subject == "chlorophyll":
            names = [day.isoformat() for day in self._chlorophyll_days()]
        elif subject == "filled":
            days = reader.days(FILLED)
            names = [night.name for night in self._nights() if night.morning in days]
        else:
            names = [night.name for night in self._nights()]
        return sorted(names, reverse=True)

    def passes(self, subject: Subject, around: date) -> list[AnyProduct]:
        """The single granules of a day, and of the nearest day with any on either side of it, newest first."""
        if subject == "filled":
            return []
        days = sorted(self._chlorophyll_days() if subject == "chlorophyll" else self._reader.days(L3U))
        later = [day for day in days if day > around and is_future(day) == is_future(around)]
        near = [*[day for day in days if day < around][-1:], *({around} & {*days}), *later[:1]]
        passes = (self._chlorophyll_of(day) if subject == "chlorophyll" else self._looks_of(day) for day in near)
        return sorted(chain[AnyProduct].from_iterable(passes), key=lambda product: product.name, reverse=True)

    def _find(self, subject: Subject, name: str) -> Frame | None:
        if name == NEWEST:
            # A wrong date must not take over the map, so what lies in the future is shown only if nothing else is.
            first = None
            for frame in filter(None, self._newest_first(subject)):
                if not _is_in_the_future(frame.start):
                    return frame
                first = first or frame
            return first
        if _GRANULE.match(name):
            day = day_of(name)
            if subject == "sst":
                return next((self._pass(look) for look in self._reader.products(L3U, day, named=f"{name}.")), None)
            granules = self._chlorophyll_of(day) if subject == "chlorophyll" else []
            return self._chlorophyll([granule for granule in granules if granule.name == name], name)
        if name.endswith(VIEW_SUFFIX):
            day = date.fromisoformat(name.removesuffix(VIEW_SUFFIX))
            view = self._view(name, day) if subject == "sst" else None
            return view if view and view.day == day else None
        night = night_named(name)
        if subject == "chlorophyll":
            return self._chlorophyll(self._chlorophyll_of(night.morning), name)
        return self._filled(night) if subject == "filled" else self._night(night)

    def _newest_first(self, subject: Subject) -> Iterator[Frame | None]:
        if subject == "chlorophyll":
            # A day that is all cloud is shown only if every day is.
            for wanted in (_saw_water, bool):
                for day in self._chlorophyll_days():
                    if any(map(wanted, granules := self._chlorophyll_of(day))):
                        yield self._chlorophyll(granules, str(day))
        elif subject == "filled":
            days = self._reader.days(FILLED)[:DAYS_SEARCHED]
            yield from (self._filled(night) for night in self._nights() if night.morning in days)
        else:
            nights, view = self._nights()[:DAYS_SEARCHED], self._view(NEWEST, date.max)
            # If the service no longer updates the view, show the newer nights instead.
            kept_up = not (view and nights) or is_future(nights[0].morning) or (nights[0].morning - view.day).days < 3
            yield view if kept_up else None
            yield from map(self._night, nights)
            for day in self._reader.days(L3U)[:DAYS_SEARCHED]:
                yield from map(self._pass, reversed(self._looks_of(day)))

    def _nights(self) -> list[Night]:
        """The nights that have tiles, in the order of `StoreReader.days`, each whole night before its parts."""
        days = {day: rank for rank, day in enumerate(self._reader.days(L3S_TILE))}
        folders = self._reader.for_a_second("nights", lambda: self._reader.volume.folders(L3S_TILE.folder))
        nights = (night for night in parse_valid(folders, night_named) if night.morning in days)
        return sorted(nights, key=lambda night: (days[night.morning], night.part))

    def _night(self, night: Night) -> Frame | None:
        windows = [each for each in self._reader.products(L3S_TILE, night.morning) if each.facts.night == night.name]
        entries = (each for each in self._reader.entries(L3S_TILE, night.morning) if f"{night.name}-r" in each.name)
        damaged = [each.name for each in entries if self._reader.product(L3S_TILE, each) is None]
        if not (windows or damaged):
            return None
        tiles = [window for window in windows if window.facts.cells]
        checksums = {Tile.named(tile.facts.tile): tile.assets["data"].sha256 for tile in tiles}
        box = enclosing((Box(*tile.facts.box) for tile in tiles), cross_date_line=True)
        filed, key = self._reader.catalog.get(L3S, night.name), f"{L3S_TILE.folder}/{night.name}"
        is_analysis = any(window.facts.analysis for window in windows)
        maps = sorted({name for window in windows for name in window.facts.daily_maps or ()})
        is_closed = all(window.facts.state != "provisional" for window in windows)
        product = CachedTiles(
            self._reader, key, checksums, night.reference_time, self._parameters, night,
            is_analysis=is_analysis, lines=self._followed(filed) if filed and is_closed else None,
        )  # fmt: skip
        return Frame(
            name=night.name, kind="night", day=night.morning, daily_maps=maps,
            title=f"analysis of {night.name}" if is_analysis else night.title,
            start=min((window.start for window in windows), default=night.reference_time),
            end=max((window.end for window in windows), default=night.reference_time),
            bounds=bounds_of_box(box) if box else None, damaged=damaged,
            products=[product],
            state=filed.facts.state if filed else "provisional", simulated=bool(filed and filed.facts.simulated),
            files=_files([filed]) | _files([self._reader.catalog.get(*ProductId(L3S, night.name).child(FRONTS))]),
        )  # fmt: skip

    def _looks_of(self, day: date) -> list[Product[L3uFacts]]:
        return [look for look in self._reader.products(L3U, day) if look.facts.cells and not look.facts.night]

    def _pass(self, look: Product[L3uFacts]) -> Frame:
        data, catalog = look.assets["data"], self._reader.catalog
        checksums = {Tile.named(tile): data.sha256 for tile in look.facts.tiles}
        fronts = catalog.get(FRONTS, look.name)
        return Frame(
            name=look.name, kind="pass", title=pass_title(look), day=day_of(look.name), start=look.start, end=look.end,
            bounds=_around([look]),
            products=[CachedTiles(self._reader, data.key, checksums, look.start, self._parameters)],
            simulated=bool(fronts and fronts.facts.simulated), files=_files([catalog.get(MASKED, look.name), fronts]),
        )  # fmt: skip

    def _view(self, name: str, until: date) -> Frame | None:
        newest: dict[str, Product[LatestFacts]] = {}
        for day in [day for day in self._reader.days(LATEST) if day <= until][:DAYS_SEARCHED]:
            newest = {view.facts.region: view for view in self._reader.products(LATEST, day)} | newest
        views = sorted((view for view in newest.values() if not _is_in_the_future(view.end)), key=lambda view: view.end)
        if not views:
            return None
        return Frame(
            name=name, kind="view", title="latest view" if name == NEWEST else f"view of {until}",
            day=views[-1].end.date(),
            start=min(view.start for view in views), end=views[-1].end, bounds=_around(views),
            products=[
                CachedFile(self._reader, view, self._followed(view) or view.assets.get("lines"), view.end)
                for view in reversed(views)
            ],
            simulated=any(view.facts.simulated for view in views), files=_files(views),
        )  # fmt: skip

    def _followed(self, product: AnyProduct) -> Asset | None:
        """The fronts of a night or a view with their past, unless those are still of the one that it has replaced."""
        followed = self._reader.catalog.get(FOLLOWED, product.name)
        return followed.assets["data"] if followed and followed.end == product.end else None

    def _filled(self, night: Night) -> Frame | None:
        fields: list[Product[FilledFacts]] = [
            each for each in self._reader.products(FILLED, night.morning) if each.facts.night == night.name
        ]
        if not fields:
            return None
        fronts = [self._reader.catalog.get(FRONTS, each.name) for each in fields]
        products = [
            CachedFile(self._reader, each, lines.assets.get("lines") if lines else None, night.reference_time)
            for each, lines in zip(fields, fronts, strict=True)
        ]
        return Frame(
            name=night.name, kind="filled", title=f"{night.title}, filled", day=night.morning,
            start=fields[0].start, end=fields[0].end, bounds=_around(fields), products=products,
            simulated=fields[0].facts.simulated, files=_files(fields) | _files(fronts),
        )  # fmt: skip

    def _chlorophyll_days(self) -> list[date]:
        def has_any(day: date) -> bool:
            return any(_CHLOROPHYLL in entry.name for entry in self._reader.entries(FRONTS, day))

        return list(filter(has_any, islice(self._reader.days(FRONTS), DAYS_SEARCHED)))

    def _chlorophyll_of(self, day: date) -> list[Product[FrontsFacts]]:
        named = self._reader.products(FRONTS, day, named=_CHLOROPHYLL)
        return [granule for granule in named if granule.facts.quantity == "chlorophyll"]

    def _chlorophyll(self, granules: Sequence[Product[FrontsFacts]], name: str) -> Frame | None:
        granules = list(filter(_saw_water, granules)) or granules
        granules, is_pass = granules[::-1][:_MAX_CHLOROPHYLL_GRANULES], bool(_GRANULE.match(name))
        if not granules:
            return None
        return Frame(
            name=name, kind="pass" if is_pass else "day", day=day_of(name),
            title=pass_title(granules[0]) if is_pass else f"chlorophyll of {name}",
            start=granules[-1].start, end=max(granule.end for granule in granules), bounds=_around(granules),
            products=[
                CachedFile(self._reader, each, each.assets.get("lines"), each.start, "chlorophyll") for each in granules
            ],
            simulated=any(granule.facts.simulated for granule in granules), files=_files(granules),
        )  # fmt: skip


def pass_title(granule: AnyProduct) -> str:
    seen_by = " ".join(name for name in (granule.platform, granule.sensor) if name and name != "other")
    return f"{granule.start:%Y-%m-%d %H:%M} UTC {seen_by}".strip()


def route_of(product: AnyProduct, asset: str) -> str:
    """Where one of a product's files can be downloaded."""
    return f"products/{product.kind.name}/{product.name}/{asset}"


def _files(products: Iterable[AnyProduct | None]) -> dict[str, str]:
    return {
        asset.key.rpartition("/")[2]: route_of(product, name)
        for product in filter(None, products)
        for name, asset in product.assets.items()
    }


def _saw_water(granule: Product[FrontsFacts]) -> bool:
    return bool(granule.facts.diagnostics["valid_pixels"])


def _around(products: Iterable[AnyProduct]) -> Bounds | None:
    return union([Bounds.from_bbox(*product.bbox) for product in products if product.bbox])


def _is_in_the_future(time: datetime) -> bool:
    return time > datetime.now(UTC) + _CLOCK_SKEW
