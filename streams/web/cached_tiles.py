"""A night or a pass, whose Zarr group is read once, tile by tile, and kept."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from datetime import datetime
from functools import partial
from typing import Any

from processors.arrays import Field
from processors.boasnra.parameters import FrontParameters
from processors.features.front import Front
from processors.geometry.axes import Axes
from processors.geometry.footprint import Bounds, bounds_of_box
from processors.geometry.tiles import CELL_DEGREES, SST, Tile
from processors.instruments import OTHER
from processors.l3s.night import Night
from processors.quality import RESTORAL_LAYERS
from processors.scene import Origin
from storage.errors import InputError
from storage.netcdf.variables import COMPOSITE_FRONT_VARIABLES, L3S_VARIABLES, L3U_VARIABLES
from storage.readers.products.reader import GRADIENT
from storage.readers.products.tiles import ZarrReader, from_tiles
from storage.store.area import stored_area
from storage.store.catalog import Asset
from storage.store.ledger import digest
from storage.store.overviews import overview_of, read_overview
from streams.web.cached_product import MAX_LINES_BYTES, CachedProduct, FrontIndex, stored_fronts
from streams.web.errors import BadRequestError
from streams.web.store_reader import StoreReader

# Places this far apart are sampled from overviews. It is zoom 4, so a closer tile touches at most nine of the store's.
_COARSE_DEGREES = 4 * CELL_DEGREES
_MAX_TILES_OF_FRONTS = 24
_GRADIENT = "sst_gradient_magnitude"
_OF_FRONTS = tuple(COMPOSITE_FRONT_VARIABLES)


@dataclass(frozen=True)
class _TileFronts:
    images: Mapping[str, Field]
    lines: FrontIndex

    @property
    def nbytes(self) -> int:
        return sum(image.nbytes for image in self.images.values()) + self.lines.nbytes


class CachedTiles(ZarrReader, CachedProduct):
    """It has the variables of a night's file. Fronts are found on demand, so a night has them before it is filed."""

    def __init__(
        self,
        store: StoreReader,
        key: str,
        checksums: Mapping[Tile, str],
        time: datetime,
        parameters: FrontParameters,
        night: Night | None = None,
        *,
        is_analysis: bool = False,
        lines: Asset | None = None,
    ) -> None:
        """`checksums` has each tile that may have cells. Only a `night` has stored overviews and `lines`."""
        super().__init__(store.volume, key, checksums)
        self._store, self._checksums, self._parameters, self._night = store, checksums, parameters, night
        self.time, self.times, self.version = time, [time], digest([*checksums.values(), lines and lines.sha256])
        self._is_analysis, self._lines = is_analysis, lines

    @property
    def is_analysis(self) -> bool:
        return self._is_analysis

    def layer(self, name: str, tile: Tile) -> Field | None:
        if tile not in self._checksums:
            return None
        if name in _OF_FRONTS:
            return fronts.images[name] if (fronts := self._fronts(tile)) else None
        return self._store.loaded((self._key, name, tile, self._checksums[tile]), lambda: self._uncached(name, tile))

    def fronts(self, bounds: Bounds) -> list[Front]:
        # The stored ones know their past, and run on from tile to tile.
        stored = self._lines and self._lines.size <= MAX_LINES_BYTES and stored_fronts(self._store, self._lines)
        if stored and stored.has_steps:
            return stored.within(bounds)
        tiles = [tile for tile in self._checksums if bounds.intersects(bounds_of_box(tile.box))]
        if len(tiles) > _MAX_TILES_OF_FRONTS:
            raise BadRequestError("the area is too wide to search for fronts; zoom in")
        found = map(self._fronts, tiles)
        return [front for each in found if each for front in each.lines.within(bounds)]

    def cell_degrees(self) -> float:
        return CELL_DEGREES

    def attributes(self, name: str) -> Mapping[str, Any]:
        return CachedProduct.attributes(self, name)

    @property
    def names(self) -> Collection[str]:
        return {*_OF_FRONTS, *(L3S_VARIABLES if self._night else L3U_VARIABLES)}

    def _read(self, stored: str, at: Axes, step: int) -> Field:
        is_coarse = max(at.step, at.lon_step) >= _COARSE_DEGREES
        return from_tiles(at, partial(self._overview if is_coarse else self.layer, stored))

    def _uncached(self, name: str, tile: Tile) -> Field | None:
        layer = super().layer(name, tile)
        if layer is None and name == SST and self._night:
            raise InputError(self._volume.uri(self._key), f"has lost the SST of tile {tile.name}")
        return layer

    def _overview(self, stored: str, tile: Tile) -> Field | None:
        name = GRADIENT if stored == _GRADIENT else stored
        if name in _OF_FRONTS or (checksum := self._checksums.get(tile)) is None:
            return None

        def load() -> Field:
            kept = read_overview(self._volume, self._night, tile, name, checksum) if self._night else None
            return overview_of(name, tile, partial(self._uncached, tile=tile)) if kept is None else kept

        return self._store.loaded((self._key, name, tile, checksum, "overview"), load)

    def _fronts(self, tile: Tile) -> _TileFronts | None:
        def find() -> _TileFronts:
            from seafront.products.tile_fronts import tile_fronts  # slow to import, and a wide view does without

            read, area = partial(self.patch, (SST, *RESTORAL_LAYERS)), stored_area(self._volume)
            origin = Origin(OTHER, OTHER, "L3S", self.time, self.time, analysis=self.is_analysis)
            images, fronts = tile_fronts(
                tile.box, read, origin, self._parameters, is_night=bool(self._night), area=area
            )
            return _TileFronts(images.layers, FrontIndex(fronts.lines))

        if self.layer(SST, tile) is None:
            return None
        neighbours = map(self._checksums.get, tile.box.grown(1).tiles())
        return self._store.loaded((self._key, "fronts", tile, *neighbours), find)
