"""Find the cell of a product that belongs with each measurement."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Literal, NamedTuple, get_args

import numpy as np
from scipy.spatial import KDTree

from processors.arrays import Field, Indices, Mask
from processors.evidence import EVIDENCE
from processors.geometry.sphere import EARTH_RADIUS_KM, KM_PER_DEGREE
from processors.geometry.sun import DAY_S, is_dark, local_midnight_s
from processors.geometry.tiles import CELL_DEGREES, COLUMNS, ROWS, SST, TILE_CELLS, Box, Patch, Tile
from processors.l3s.looks import Look
from processors.l3s.night import Night, crosses_date_line
from processors.matchup.measurements import Measurements
from processors.quality import unconfirmed_cells

CellKind = Literal["clear", "confirmed", "unconfirmed", "filled", "analysis"]
CELL_KINDS: tuple[CellKind, ...] = get_args(CellKind)
_CELL_KM = CELL_DEGREES * KM_PER_DEGREE


@dataclass(frozen=True, kw_only=True)
class PairingLimits:
    """How far apart a measurement and its cell may be."""

    max_km: float = 10.0
    max_minutes: float = 30.0

    def __post_init__(self) -> None:
        if not (0 < self.max_km <= 100 and 0 < self.max_minutes <= 1440):
            raise ValueError("max_km must be above 0 and at most 100, and max_minutes above 0 and at most 1440")


class Pair(NamedTuple):
    """One measurement, and what a product says of its place."""

    platform: str
    time_s: float
    lat: float
    lon: float
    in_situ_k: float
    product_k: float
    cell: CellKind
    daynight: Literal["day", "night"]
    """At the measurement."""
    km: float
    minutes: float
    """How long after the cell was seen, or after the middle of a filled cell's night, it was measured."""
    depth_m: float
    """NaN where it is not stated."""


def pairs_with_look(look: Look, measurements: Measurements, limits: PairingLimits) -> Iterator[Pair]:
    """Pair each measurement with the nearest cell of a graded look or composite, if that was seen close in time."""
    layers = look.patch.layers
    found, cells, km = _nearest_cells(look.patch.box, np.isfinite(layers[SST]), measurements, limits.max_km)
    minutes = (found.time_s - look.time_s.take(cells)) / 60
    of_cells = {name: layer.take(cells) for name, layer in layers.items()}
    kinds = np.select([unconfirmed_cells(of_cells), of_cells[EVIDENCE] > 0], ["unconfirmed", "confirmed"], "clear")
    pairs = _pairs(
        found, of_cells[SST], ["analysis"] * len(found) if look.origin.analysis else kinds.tolist(), km, minutes
    )
    return (pair for pair in pairs if abs(pair.minutes) <= limits.max_minutes)


def pairs_with_filled(
    filled: Patch, night: Night, measurements: Measurements, area: Box | None = None
) -> Iterator[Pair]:
    """Pair the measurements of a night with the filled cells that they lie in. Its other cells are NaN.

    A filled cell was never seen, so it stands for all of its night. The store's `area` says how nights are dated.
    """
    west = area.lon[0] - 1 if area and crosses_date_line(area) else -180
    dark = is_dark(measurements.time_s, measurements.lat, measurements.lon)
    during = measurements[night.covers(measurements.time_s, (measurements.lon - west) % 360 + west, dark)]
    found, cells, km = _nearest_cells(filled.box, np.ones(filled.box.shape, bool), during, _CELL_KM)
    middle_s = local_midnight_s(night.morning, (found.lon - west) % 360 + west) + DAY_S / 2 * (night.part == "day")
    pairs = _pairs(found, filled.layers[SST].take(cells), ["filled"] * len(found), km, (found.time_s - middle_s) / 60)
    return (pair for pair in pairs if math.isfinite(pair.product_k))


def one_for_each_platform(pairs: Iterable[Pair]) -> list[Pair]:
    """One pair for each platform, however often it reports: of its shallowest, to the metre, the closest in time."""
    closest: dict[object, Pair] = {}
    for pair in sorted(pairs, key=lambda pair: (pair.depth_m // 1 if pair.depth_m > 0 else 0, abs(pair.minutes), pair)):
        # With no name, only its place tells one platform from another.
        closest.setdefault(pair.platform or (pair.lat, pair.lon), pair)
    return list(closest.values())


def by_tile(measurements: Measurements, reach_km: float) -> Iterator[tuple[Box, Measurements]]:
    """The measurements in each tile, with the box of the cells that are within reach of them."""
    rows = np.clip((90 - measurements.lat) // CELL_DEGREES, 0, ROWS - 1).astype(int)
    columns = ((measurements.lon + 180) // CELL_DEGREES).astype(int) % COLUMNS
    tiles = np.stack([rows, columns], axis=1) // TILE_CELLS
    for tile in map(Tile._make, np.unique(tiles, axis=0).tolist()):
        inside = (tiles == tile).all(axis=1)
        (top, left), (bottom, right) = (
            [int(end(places[inside])) for places in (rows, columns)] for end in (np.min, np.max)
        )
        narrowest_km = _CELL_KM * math.cos(math.radians(np.abs(tile.box.lat).max()))
        reach = min(math.ceil(reach_km / narrowest_km), TILE_CELLS)
        yield Box(top, left, bottom - top + 1, right - left + 1).grown(reach), measurements[inside]


def _nearest_cells(
    box: Box, cells: Mask, measurements: Measurements, max_km: float
) -> tuple[Measurements, Indices, Field]:
    """The measurements that have one of the `cells` within reach, the flat index of the nearest, and its distance."""
    rows, columns = np.nonzero(cells)
    tree = KDTree(_in_space(box.lat[rows], box.lon[columns]), balanced_tree=False)
    km, nearest = tree.query(_in_space(measurements.lat, measurements.lon), distance_upper_bound=max_km)
    found = np.isfinite(km)
    return measurements[found], np.flatnonzero(cells)[nearest[found]], km[found]


def _in_space(lat: Field, lon: Field) -> Field:
    """Positions in km from the Earth's centre. Over such short distances a chord is as long as its arc."""
    phi, theta = np.radians(lat), np.radians(lon)
    directions = np.stack([np.cos(phi) * np.cos(theta), np.cos(phi) * np.sin(theta), np.sin(phi)], axis=1)
    return np.asarray(EARTH_RADIUS_KM * directions)


def _pairs(found: Measurements, sst: Field, kinds: list[str], km: Field, minutes: Field) -> Iterator[Pair]:
    daynight = np.where(is_dark(found.time_s, found.lat, found.lon), "night", "day")
    columns = (found.platform, found.time_s, found.lat, found.lon, found.sst, sst, kinds, daynight, km, minutes)
    return map(Pair._make, zip(*(np.asarray(column).tolist() for column in (*columns, found.depth_m)), strict=True))
