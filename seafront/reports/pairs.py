"""Walk a store's granules, composites and filled fields, and pair each with the measurements of its time."""

from collections import defaultdict
from collections.abc import Iterator

from processors import estimates
from processors.arrays import keep_where
from processors.evidence import EVIDENCE
from processors.geometry.sun import DAY_S
from processors.geometry.tiles import SST, Patch, Tile
from processors.l3s.looks import Look
from processors.l3s.night import Night
from processors.l3u.gridding import box_of
from processors.matchup.measurements import Measurements
from processors.matchup.pairing import (
    Pair,
    PairingLimits,
    by_tile,
    one_for_each_platform,
    pairs_with_filled,
    pairs_with_look,
)
from processors.quality import FLAGS, RESTORED_FRACTION
from processors.scene import Origin
from seafront.queries.selection import Selection
from storage.readers.products.netcdf import open_product
from storage.readers.products.tiles import ZarrReader
from storage.store.area import stored_area
from storage.store.products import FILLED, L3S, L3S_TILE, L3U
from storage.store.recent import end_of, tiles_of

_LAYERS = (SST, "sst_dtime", FLAGS, RESTORED_FRACTION, EVIDENCE)

_Found = Iterator[tuple[str, Iterator[Pair]]]


def find_pairs(selection: Selection, measurements: Measurements, limits: PairingLimits) -> dict[str, list[Pair]]:
    """The pairs of each kind of product, such as "l3u" or "l3s-day". The measurements are in order of time."""
    pairs: dict[str, list[Pair]] = defaultdict(list)
    for name, of_one_product in (
        *_granules(selection, measurements, limits),
        *_composites(selection, measurements, limits),
        *_filled_fields(selection, measurements),
    ):
        pairs[name] += one_for_each_platform(of_one_product)
    return {name: found for name, found in pairs.items() if found}


def _granules(selection: Selection, measurements: Measurements, limits: PairingLimits) -> _Found:
    margin_s = limits.max_minutes * 60
    # A daily map is paired as its night.
    for granule in (each for each in selection.products(L3U) if not each.facts.night):
        during = measurements.between(granule.start.timestamp() - margin_s, end_of(granule).timestamp() + margin_s)
        yield (
            L3U.name,
            _paired(ZarrReader(selection.volume, granule.assets["data"].key, tiles_of(granule)), during, limits),
        )


def _composites(selection: Selection, measurements: Measurements, limits: PairingLimits) -> _Found:
    """Pair measurements with composites. They are read from their tiles, so that open nights count too."""
    tiles = defaultdict[Night, set[Tile]](set)
    for window in selection.products(L3S_TILE):
        tiles[Night.named(window.facts.night)].add(Tile.named(window.facts.tile))

    for night in sorted(tiles):
        group = ZarrReader(selection.volume, f"{L3S_TILE.folder}/{night.name}", tiles[night])
        yield _name(L3S.name, night), _paired(group, _around(night, measurements), limits)


def _filled_fields(selection: Selection, measurements: Measurements) -> _Found:
    products, area = selection.products(FILLED), stored_area(selection.volume)

    def paired(night: Night) -> Iterator[Pair]:
        """Of all its regions together, which may overlap."""
        during = _around(night, measurements)
        regions = [product for product in products if product.facts.night == night.name and len(during)]
        for region in regions:
            with open_product(selection.volume, region.assets["data"].key) as file:
                box, inferred = box_of(file.axes.lat, file.axes.lon), file.read(estimates.FILLED) == 1
                assert box is not None
                filled = Patch(box, {SST: keep_where(inferred, file.read(SST))})
                yield from pairs_with_filled(filled, night, during, area.box if area else None)

    for night in sorted({Night.named(product.facts.night) for product in products}):
        yield _name(FILLED.name, night), paired(night)


def _paired(group: ZarrReader, measurements: Measurements, limits: PairingLimits) -> Iterator[Pair]:
    """Read only those parts of a product that have measurements near them."""
    for box, nearby in by_tile(measurements, limits.max_km):
        if set(group.tiles()).intersection(box.tiles()) and (patch := group.patch(_LAYERS, box).trimmed()):
            [time] = group.times
            origin = Origin("", "", "L3", time, time, analysis=group.is_analysis)
            yield from pairs_with_look(Look(origin, patch), nearby, limits)


def _around(night: Night, measurements: Measurements) -> Measurements:
    """The measurements of the days on which a composite may have cells, anywhere on the globe."""
    midnight_s = night.reference_time.timestamp()
    return measurements.between(midnight_s - 2 * DAY_S, midnight_s + 2 * DAY_S)


def _name(kind: str, night: Night) -> str:
    return kind if night.part == "all" else f"{kind}-{night.part}"
