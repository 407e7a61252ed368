"""What a store knows of the sea at many points, each on one night."""

from collections.abc import Iterator, Mapping
from datetime import date, timedelta
from functools import cached_property

import numpy as np
import pandas as pd

from processors.arrays import Field, Indices, Mask
from processors.geometry.axes import Axes
from processors.geometry.footprint import Bounds
from processors.geometry.nearest_line import nearest_line
from processors.geometry.sphere import KM_PER_DEGREE, unit_vectors
from processors.geometry.sun import DAY_S
from processors.geometry.tiles import COLUMNS, GLOBE, TILE_CELLS, TILE_COLUMNS, Box, Tile
from processors.l3s.measured_gradient import GRADIENT_HALO_CELLS, measured_gradient
from processors.l3s.night import crosses_date_line
from processors.quality import QUALITY
from seafront.queries.stored_nights import Progress, StoredNights
from storage.errors import InputError
from storage.maps.coastlines import land_in
from storage.readers.front_points import FrontFile
from storage.readers.products.reader import ERROR, GRADIENT, SECONDS, VALUE, ProductReader
from storage.readers.products.tiles import cells_at
from storage.readers.units import ZERO_CELSIUS_K
from storage.store.catalog import AnyProduct, Asset
from storage.store.products import FILLED, FRONTS, L3S, LATEST, ProductId

NEAREST_LOOK_S = 18 * 3600
"""How far in time a point may be from the looks of a night, or from a latest view, that stand for it."""
FAILED = "failed: "
"""How `why_empty` starts where a file of the store is damaged or lost."""

# The digits that each column of numbers keeps. The others hold text.
_COLUMNS = {
    "sst_c": 2, "sst_kind": None, "sst_source": None, "sst_error_c": 2, "quality_level": 0, "look_time": 0,
    "gradient_c_km": 3, "front_km": 1, "front_step_c": 2, "front_kind": None, "why_empty": None,
}  # fmt: skip
_EPOCH = date(1970, 1, 1)
_FRONT_SEARCHES_KM = (30, 150, 1000, 21_000)


class PointValues:
    """Finds the values at some points. A point is read from its night, and under cloud from an estimate if one is kept.

    Times are in POSIX seconds, and nights in days since 1970.
    """

    def __init__(self, nights: StoredNights, lat: Field, lon: Field) -> None:
        self._nights, self._lat, self._lon = nights, lat, lon
        self._rows, self._columns = cells_at(lat, lon)
        self._tiles = self._rows // TILE_CELLS * TILE_COLUMNS + self._columns // TILE_CELLS
        self._found = {
            name: np.full(len(lat), None, object) if digits is None else np.full(len(lat), np.nan)
            for name, digits in _COLUMNS.items()
        }

    def nights_at(self, time_s: Field) -> Indices:
        """The night whose looks at each point are nearest to its time, or else the one nearest by the sun."""
        nights = np.floor((time_s - self._nights.midnight_s(self._lon)) / DAY_S + 0.5).astype(int)
        held = set(self._nights.days)
        for tile, points in self._by_tile(np.arange(len(nights))):
            days = (_date(night) for night in np.unique(np.unique(nights[points])[:, None] + (-1, 0, 1)))
            records = {day: record for day in days if day in held and (record := self._nights.record(day, tile))}
            looks = sorted(
                (_middle_s(record), (day - _EPOCH).days) for day, record in records.items() if record.facts.granules
            )
            if looks:
                seen_s, seen_nights = map(np.array, zip(*looks, strict=True))
                nearest = np.searchsorted((seen_s[1:] + seen_s[:-1]) / 2, time_s[points], "right")
                is_near = np.abs(seen_s[nearest] - time_s[points]) <= NEAREST_LOOK_S
                nights[points[is_near]] = seen_nights[nearest[is_near]]
        return nights

    def read(self, nights: Indices, time_s: Field, *, measured_only: bool, progress: Progress) -> pd.DataFrame:
        """A row for each point. `time_s` only chooses among latest views."""
        area, held = self._nights.area, set(self._nights.days)
        inside = self._are_inside(np.arange(len(nights)), area.box if area else GLOBE)
        self._found["why_empty"][~inside] = "outside the store's area"
        for night, points in progress(list(_grouped(nights, np.flatnonzero(inside)))):
            day = _date(night)
            try:
                if day in held:
                    self._read_night(day, points, measured_only)
                else:
                    self._found["why_empty"][points] = "the store has no night for this date"
                if not measured_only and len(points := points[np.isnan(self._found["sst_c"][points])]):
                    self._read_estimates(day, points, time_s)
            except InputError as error:
                for column in self._found.values():
                    column[points] = None
                key = error.name.removeprefix(self._nights.volume.uri()).lstrip("/")
                self._found["why_empty"][points] = f"{FAILED}{key} {error.cause}"
        self._explain_gaps()
        found = {
            name: self._found[name] if digits is None else self._found[name].round(digits)
            for name, digits in _COLUMNS.items()
        }
        looks = pd.to_datetime(found["look_time"], unit="s", utc=True)
        return pd.DataFrame(found | {"look_time": looks, "quality_level": pd.array(found["quality_level"], "Int8")})

    def _read_night(self, day: date, points: Indices, measured_only: bool) -> None:
        night, found = self._nights.reader(day), self._found
        if night.is_analysis and measured_only:
            found["why_empty"][points] = "not measured: the night is an analysis"
            return
        layers = {"sst_error_c": "sses_standard_deviation"}
        layers |= {} if night.is_analysis else {"quality_level": QUALITY, "look_time": SECONDS}
        seen = self._read_product(night, points, layers)
        for tile, _ in self._by_tile(points[np.isnan(found["sst_c"][points])]):
            self._nights.check_kept(day, tile)
        if len(seen):
            found["look_time"][seen] += night.times[0].timestamp()
            self._label(seen, "analysis" if night.is_analysis else "composite")
            self._find_fronts(self._fronts_of(FRONTS.name_after(ProductId(L3S, self._nights.name(day)))), seen)

    def _read_estimates(self, day: date, points: Indices, time_s: Field) -> None:
        """Give the points that are still empty the values of the night's filled fields, or else of a latest view."""
        catalog = self._nights.catalog
        for field in catalog.products(FILLED, day, day) if day in self._filled_days else ():
            if field.facts.night == self._nights.name(day) and len(empty := self._empty_within(field, points)):
                self._read_estimate(field, "filled field", empty, self._fronts_of(field.name))
        near = (other for other in self._view_days if abs((other - day).days) <= 2)
        views = [view for other in near for view in catalog.products(LATEST, other, other)]
        for view in sorted(views, key=lambda view: abs(view.end.timestamp() - time_s[points].mean())):
            is_near = np.abs(time_s[points] - view.end.timestamp()) <= NEAREST_LOOK_S
            if len(empty := self._empty_within(view, points[is_near])):
                self._read_estimate(view, "latest view", empty, self._front_file(view.assets.get("lines")))

    def _read_estimate(self, product: AnyProduct, source: str, points: Indices, lines: FrontFile | None) -> None:
        from storage.readers.products.netcdf import open_product  # slow to import, and nights do without

        with open_product(self._nights.volume, product.assets["data"].key) as file:
            known = self._read_product(file, points, {"sst_error_c": ERROR})
        if len(known):
            self._label(known, source)
            self._find_fronts(lines, known)

    def _read_product(self, product: ProductReader, points: Indices, layers: Mapping[str, str]) -> Indices:
        """Read the SST, its gradient and the variables of some more columns. Returns the points that have SST."""
        found = self._found
        for _, within in self._by_tile(points):
            box = self._box_around(within)
            around = Axes(box.lat, box.lon)
            sst = product.read(VALUE, around)
            if not len(known := within[np.isfinite(sst[self._cells(within, box)])]):
                continue
            gradient = product.read(GRADIENT, around) if product.has(GRADIENT) else measured_gradient(sst, box)
            cells = self._cells(known, box)
            found["sst_c"][known], found["gradient_c_km"][known] = sst[cells] - ZERO_CELSIUS_K, gradient[cells]
            (rows, down), (columns, across) = (np.unique(each, return_inverse=True) for each in cells)
            at = Axes(around.lat[rows], around.lon[columns])
            for column, variable in layers.items():
                found[column][known] = product.read(variable, at)[down, across]
        return points.compress(np.isfinite(found["sst_c"][points]))

    def _label(self, points: Indices, source: str) -> None:
        self._found["sst_kind"][points] = "measured" if source == "composite" else "estimated"
        self._found["sst_source"][points], self._found["why_empty"][points] = source, None

    def _find_fronts(self, lines: FrontFile | None, points: Indices) -> None:
        """Find the nearest front to each point, among ever more of a file's fronts until none can be nearer."""
        found = self._found
        found["front_kind"][points] = "not kept" if lines is None else "none"
        for reach_km in _FRONT_SEARCHES_KM:
            lat, lon = self._lat[points], self._lon[points]
            if lines and (fronts := lines.points_within(_around(lat, lon, reach_km))):
                km, nearest = nearest_line(unit_vectors(lat, lon), unit_vectors(fronts.lat, fronts.lon), fronts.line)
                found["front_km"][points] = km
                found["front_step_c"][points], found["front_kind"][points] = lines.described(fronts, nearest)
                if fronts.are_all or not len(points := points[km > reach_km]):
                    return

    def _explain_gaps(self) -> None:
        why = self._found["why_empty"]
        for tile, points in self._by_tile(np.flatnonzero(np.isnan(self._found["sst_c"]) & pd.isna(why))):
            why[points] = "cloud, or no pass"
            if self._nights.area is None:
                why[self._never_covered(tile, points)] = "outside the area of the store's nights"
            why[points[land_in(tile.box)[self._cells(points, tile.box)]]] = "on land or its shore"

    def _fronts_of(self, name: str) -> FrontFile | None:
        fronts = self._nights.catalog.get(FRONTS, name)
        return self._front_file(fronts.assets.get("lines") if fronts else None)

    def _front_file(self, asset: Asset | None) -> FrontFile | None:
        volume = self._nights.volume
        return FrontFile(volume.read(asset.key), volume.uri(asset.key)) if asset else None

    def _never_covered(self, tile: Tile, points: Indices) -> Indices:
        """Those of a tile's points that lie beyond the cells of every night."""
        for day in self._nights.days:
            if len(points) and (record := self._nights.record(day, tile)) and record.facts.cells:
                points = points[~self._are_inside(points, Box(*record.facts.box))]
        return points

    def _are_inside(self, points: Indices, box: Box) -> Mask:
        rows, columns = self._cells(points, box)
        return np.asarray((rows >= 0) & (rows < box.rows) & (columns < box.columns))

    def _empty_within(self, product: AnyProduct, points: Indices) -> Indices:
        if product.bbox is None:
            return points[:0]
        bounds, lat = Bounds.from_bbox(*product.bbox), self._lat[points]
        across = (self._lon[points] - bounds.west) % 360 <= bounds.east - bounds.west
        inside = across & (lat >= bounds.south) & (lat <= bounds.north)
        return points.compress(inside & np.isnan(self._found["sst_c"][points]))

    def _box_around(self, points: Indices) -> Box:
        """The cells around some points of one tile. It stops at the date line where the two sides are a day apart."""
        rows, columns, halo = self._rows[points].tolist(), self._columns[points].tolist(), GRADIENT_HALO_CELLS
        left, right = min(columns) - halo, max(columns) + 1 + halo
        if not crosses_date_line(self._nights.area.box if self._nights.area else None):
            left, right = max(left, 0), min(right, COLUMNS)
        box = Box(min(rows), left, max(rows) + 1 - min(rows), 0).grown(halo)
        return Box(box.row, left, box.rows, right - left)

    def _cells(self, points: Indices, box: Box) -> tuple[Indices, Indices]:
        return self._rows[points] - box.row, (self._columns[points] - box.column) % COLUMNS

    def _by_tile(self, points: Indices) -> Iterator[tuple[Tile, Indices]]:
        return ((Tile(*divmod(number, TILE_COLUMNS)), within) for number, within in _grouped(self._tiles, points))

    @cached_property
    def _filled_days(self) -> set[date]:
        return set(self._nights.catalog.days(FILLED))

    @cached_property
    def _view_days(self) -> list[date]:
        return self._nights.catalog.days(LATEST)


def _grouped(keys: Indices, points: Indices) -> Iterator[tuple[int, Indices]]:
    """Each key that some points have, with those points."""
    ordered = points[np.argsort(keys[points], kind="stable")]
    for group in np.split(ordered, np.flatnonzero(np.diff(keys[ordered])) + 1) if len(points) else ():
        yield int(keys[group[0]]), group


def _around(lat: Field, lon: Field, reach_km: float) -> Bounds:
    """Bounds that hold everything within some distance of some points."""
    rise = reach_km / KM_PER_DEGREE
    south, north = max(float(lat.min()) - rise, -90), min(float(lat.max()) + rise, 90)
    run = min(rise / np.cos(np.radians(max(-south, north))), 180)
    return Bounds(float(lon.min()) - run, south, float(lon.max()) + run, north)


def _date(night: int) -> date:
    return _EPOCH + timedelta(days=int(night))


def _middle_s(product: AnyProduct) -> float:
    return (product.start.timestamp() + product.end.timestamp()) / 2
