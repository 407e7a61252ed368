"""A night or a pass, read tile by tile from its Zarr group."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from functools import partial

import numpy as np

from processors.arrays import Field
from processors.boasnra.parameters import FrontParameters
from processors.geometry.footprint import Bounds, bounds_of_box
from processors.geometry.tiles import CELL_DEGREES, COLUMNS, ROWS, SST, TILE_CELLS, Tile
from processors.l3s.night import Night
from processors.scene import Grid, Origin
from storage.errors import InputError
from storage.maps.web_tiles import Line
from storage.store.groups import Group
from storage.store.ledger import digest
from storage.store.overviews import FACTOR, GRADIENT, overview_of, read_overview
from streams.web.sheets import VALUE, Lines, Places, Sheet
from streams.web.store_reader import StoreReader

# Places this far apart are sampled from overviews. It is zoom 4, so a closer tile touches at most nine of the store's.
_COARSE_DEGREES = 4 * CELL_DEGREES
_HALO_CELLS = 24


@dataclass(frozen=True)
class _Fronts:
    gradient: Field
    lines: Lines

    @property
    def nbytes(self) -> int:
        return self.gradient.nbytes + self.lines.nbytes


class GroupSheet(Sheet):
    """Its fronts are found when they are asked for, so that a night has them before it is filed."""

    def __init__(
        self,
        reader: StoreReader,
        key: str,
        checksums: Mapping[Tile, str],
        time: datetime,
        parameters: FrontParameters,
        night: Night | None = None,
    ) -> None:
        """`checksums` has each tile that may have cells. Only a `night` has stored overviews."""
        self._reader, self._key, self._checksums, self._night = reader, key, checksums, night
        self._group, self._parameters = Group(reader.volume, key), parameters
        self.time, self.version = time, digest(checksums.values())

    def sample(self, name: str, places: Places) -> Field:
        name, coarse, values = SST if name == VALUE else name, places.step >= _COARSE_DEGREES, places.nothing()
        rows = np.floor((90 - places.lat) / CELL_DEGREES).astype(int).clip(0, ROWS - 1)
        columns = np.floor((places.lon + 180) / CELL_DEGREES).astype(int) % COLUMNS
        bands = [
            {tile: np.flatnonzero(cells // TILE_CELLS == tile) for tile in np.unique(cells // TILE_CELLS).tolist()}
            for cells in (rows, columns)
        ]
        rows, columns = (cells % TILE_CELLS // (FACTOR if coarse else 1) for cells in (rows, columns))
        for tile in (tile for tile in self._checksums if tile.row in bands[0] and tile.column in bands[1]):
            if (image := self._overview(name, tile) if coarse else self._cells(name, tile)) is not None:
                down, across = bands[0][tile.row], bands[1][tile.column]
                values[down[:, None], across] = image[rows[down][:, None], columns[across]]
        return values

    def fronts(self, bounds: Bounds) -> list[Line]:
        found = (self._fronts(tile) for tile in self._checksums if bounds.intersects(bounds_of_box(tile.box)))
        return [line for fronts in found if fronts for line in fronts.lines.within(bounds)]

    def cell_degrees(self) -> float:
        return CELL_DEGREES

    def _cells(self, name: str, tile: Tile) -> Field | None:
        if name == GRADIENT:
            return fronts.gradient if (fronts := self._fronts(tile)) else None
        return self._reader.loaded((self._key, name, tile, self._checksums[tile]), lambda: self._layer(name, tile))

    def _layer(self, name: str, tile: Tile) -> Field | None:
        layer = self._group.layer(name, tile)
        if layer is None and name == SST and self._night:
            raise InputError(self._reader.volume.uri(self._key), f"has lost the SST of tile {tile.name}")
        return layer

    def _overview(self, name: str, tile: Tile) -> Field | None:
        checksum = self._checksums[tile]

        def load() -> Field:
            stored = read_overview(self._reader.volume, self._night, tile, name, checksum) if self._night else None
            return overview_of(name, tile, partial(self._layer, tile=tile)) if stored is None else stored

        return self._reader.loaded((self._key, name, tile, checksum, "overview"), load)

    def _fronts(self, tile: Tile) -> _Fronts | None:
        box = tile.box.grown(_HALO_CELLS)
        near = [other for other in box.tiles() if other in self._checksums]

        def find() -> _Fronts:
            from processors.boasnra.detect import detect_fronts  # slow to import, and a wide view does without

            sst = np.full(box.shape, np.nan, np.float32)
            for other in near:
                if (cells := self._cells(SST, other)) is not None:
                    for target, source in box.overlaps(other.box):
                        sst[target] = cells[source]
            grid = Grid(
                origin=Origin("other", "other", "L3S", self.time, self.time), quantity="sst", values=sst,
                lat=box.lat, lon=box.lon, clear=None, land_or_ice=np.zeros(box.shape, bool),
            )  # fmt: skip
            # With the halo, so that a line runs on into the next tile.
            found, [(core, _)] = detect_fronts(grid, self._parameters), box.overlaps(tile.box)
            lines = [Line(np.stack([line.lon, line.lat], axis=1), line.inferred) for line in found.lines]
            return _Fronts(found.gradient.magnitude[core].copy(), Lines.of(lines))

        if self._cells(SST, tile) is None:
            return None
        return self._reader.loaded((self._key, "fronts", tile, *(self._checksums[other] for other in near)), find)
