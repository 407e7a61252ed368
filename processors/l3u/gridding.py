"""Put a granule's clear SST on the global grid, tile by tile."""

from collections.abc import Iterator, Mapping

import numpy as np

from processors.arrays import Field, Indices, Mask, as_field, keep_where, known_or
from processors.evidence import EVIDENCE
from processors.flags import DAY_FLAG, MICROWAVE_FLAG, NO_PRODUCER_MASK_FLAG
from processors.geometry.bowtie import scan_order
from processors.geometry.footprint import Bounds
from processors.geometry.sun import is_dark, sun_height
from processors.geometry.tiles import CELL_DEGREES, SST, Box, Patch, Tile
from processors.kernels.neighbourhood import dilate
from processors.kernels.strips import in_parallel, in_strips
from processors.l3u.bilateral import Bilateral, Restorals
from processors.l3u.nearest import nearest_pixels
from processors.l3u.parameters import GridParameters
from processors.l3u.pixel_sizes import pixel_sizes
from processors.l3u.resampling import resampled
from processors.quality import BEST_QUALITY, FLAGS, QUALITY, RESTORED_FRACTION, graded
from processors.scene import Grid, Scene, Swath

# Limits that keep broken geolocation from costing unbounded time.
_MAX_REACH_KM, _MAX_WINDOW_PX = 60.0, 12
_RIVAL_PX = 6
# More than the sun's height can bulge between a tile's corners.
_TWILIGHT = 0.03


def grid_scene(scene: Scene, parameters: GridParameters, *, within: Bounds | None = None) -> Iterator[Patch]:
    """Put a scene's clear SST on the global 0.02 degree grid, as one patch for each tile that gets data.

    A swath is resampled with bilateral weights. A grid is only cut into tiles, or resampled if it has other cells.
    `within` keeps a part of a large scene to its own tiles. `sst_dtime` counts from the granule's start.

    Pixels of 0.01 degrees, on a sea that warms eastward by 10 K a degree, with cloud in the north-east corner:

    >>> from datetime import UTC, datetime
    >>> from processors.scene import Origin
    >>> lat, lon = np.indices((7, 9), np.float32) / 100 + 1
    >>> night = datetime(2025, 6, 15, tzinfo=UTC)
    >>> swath = Swath(
    ...     origin=Origin("MetOpB", "AVHRR", "L2P", night, night), quantity="sst", values=280 + 10 * lon,
    ...     lat=lat, lon=lon, clear=(lat < 1.035) | (lon < 1.055), land_or_ice=np.zeros(lat.shape, bool),
    ... )
    >>> [patch] = grid_scene(swath, GridParameters())
    >>> print(patch.box.lon)
    [1.01 1.03 1.05 1.07]
    >>> print(patch.layers[SST].round(1))
    [[290.1 290.3 290.5   nan]
     [290.1 290.3 290.5 290.7]
     [290.1 290.3 290.5 290.7]]
    """
    assert isinstance(scene, Swath | Grid)
    if isinstance(scene, Swath):
        patches = _grid_swath(scene, parameters, within)
    elif box := box_of(scene.lat, scene.lon):
        patches = _cut_into_tiles(scene, box)
    else:
        patches = (
            _patch(scene, box, cells, pixels, {SST: sst}) for box, cells, pixels, sst in resampled(scene, within)
        )
    return (patch for patch in patches if patch)


def box_of(lat: Field, lon: Field) -> Box | None:
    """Where a grid with these axes sits on the global one, or None if it has other cells."""
    lat, lon = np.sort(lat)[::-1], np.sort(lon)
    row, column = (90 - lat[0]) / CELL_DEGREES - 0.5, (lon[0] + 180) / CELL_DEGREES - 0.5
    box = Box(round(float(row)), round(float(column)), len(lat), len(lon))
    return box if max(np.abs(box.lat - lat).max(), np.abs(box.lon - lon).max()) <= CELL_DEGREES / 20 else None


def _grid_swath(swath: Swath, parameters: GridParameters, within: Bounds | None) -> Iterator[Patch | None]:
    """Resample a swath, tile by tile.

    A cell is clear if the pixel over its centre is, so clear sky never spreads under cloud or land.
    """
    order = scan_order(swath).without_distances()
    lat, lon = as_field(order.sort(swath.lat)), as_field(order.sort(swath.lon))
    seen = in_strips(lambda lat, deleted: np.isfinite(lat) & ~deleted, lat, order.deleted)
    clear = order.sort(swath.usable) & seen
    sst = in_strips(keep_where, clear, order.sort(swath.values))
    restored = np.ascontiguousarray(order.sort(_restorals(swath)))

    spacing = pixel_sizes(swath)
    # Where scans interleave, neighbouring rows can be twice their mean spacing apart.
    widest_row_km = spacing.row_km * (2 if swath.sensor.rows_per_scan > 1 else 1)
    reach_km = np.minimum(0.6 * np.hypot(spacing.column_km, widest_row_km), _MAX_REACH_KM)
    pixel_km = np.maximum(spacing.column_km, spacing.row_km)
    sigma_km = np.maximum(parameters.min_sigma_km, parameters.sigma_pixels * pixel_km)
    steps = parameters.radius_sigmas * sigma_km[..., None] / np.stack([spacing.row_km, spacing.column_km], -1)
    window = np.clip(np.rint(steps), 1, _MAX_WINDOW_PX).astype(np.int16)
    range_sigma_k = parameters.range_sigma_noises * swath.sensor.noise_k

    bilateral = Bilateral(
        lat, lon, sst, restored, spacing.band, sigma_km, window, parameters.radius_sigmas, range_sigma_k
    )

    def grid_tile(tile_and_nearest: tuple[Tile, Indices]) -> Patch | None:
        tile, nearest = tile_and_nearest
        cells = (nearest >= 0) & clear.ravel()[nearest]
        places = np.flatnonzero(cells)
        (rows, columns), pixels = np.divmod(places, cells.shape[1]), nearest.take(places)
        value, count, share, evidence = bilateral.cells(tile.box.lat[rows], tile.box.lon[columns], pixels)
        gridded = {SST: value, "or_number_of_pixels": count, RESTORED_FRACTION: share, EVIDENCE: evidence}
        return _patch(swath, tile.box, cells, order.as_scanned(pixels), gridded)

    # A cloudy pixel matters only for the cells that it takes from a clear one, and so only near one.
    seen &= dilate(clear, _RIVAL_PX)
    found = nearest_pixels(lat, lon, seen=seen, clear=clear, band=spacing.band, reach_km=reach_km, within=within)
    return in_parallel(grid_tile, found)


def _restorals(swath: Swath) -> Restorals:
    if swath.restored is None:
        return np.zeros(swath.values.shape, np.uint8)
    restorals = swath.restored.astype(np.uint8)
    if EVIDENCE in swath.layers:
        pixels = np.flatnonzero(swath.restored)
        restorals.put(pixels, 1 + known_or(swath.layers[EVIDENCE].take(pixels), 0).astype(np.uint8))
    return restorals


def _cut_into_tiles(grid: Grid, box: Box) -> Iterator[Patch | None]:
    usable = grid.usable
    source_rows, source_columns = np.argsort(-grid.lat), np.argsort(grid.lon)
    for tile in box.tiles():
        source = np.full(tile.box.shape, -1)
        for target, (rows, columns) in tile.box.overlaps(box):
            flat = np.add.outer(source_rows[rows] * box.columns, source_columns[columns])
            source[target] = np.where(np.take(usable, flat), flat, -1)
        pixels = source[source >= 0]
        yield _patch(grid, tile.box, source >= 0, pixels, {SST: np.take(grid.values, pixels)})


def _patch(scene: Scene, box: Box, cells: Mask, pixels: Indices, gridded: Mapping[str, Field]) -> Patch | None:
    """Build a patch from gridded values, and grade its cells. None if it has no cells.

    What varies slowly (time, angle, errors, wind) is taken from the pixel over each cell's centre.
    """
    around = box.around(cells)
    if around is None:
        return None
    [(_, inner)] = around.overlaps(box)
    box, cells = around, cells[inner]
    values = {name: layer.take(pixels) for name, layer in scene.layers.items()} | dict(gridded)
    if scene.reference is not None:
        values["dt_analysis"] = values[SST] - np.take(scene.reference, pixels)
    unknown = np.full(len(pixels), np.nan, np.float32)
    values["sst_dtime"] = known_or(values.get("sst_dtime", unknown), 0)
    stated = values.get(QUALITY, unknown)
    unrated = (scene.own_mask or scene.clear is None) & (stated != BEST_QUALITY)
    quality = known_or(stated, BEST_QUALITY)
    if scene.restored is not None:
        quality[np.take(scene.restored, pixels)] = BEST_QUALITY
    time_s = scene.origin.start.timestamp() + values["sst_dtime"].astype(float)
    flags = DAY_FLAG * ~_darkness(box, cells, time_s) + MICROWAVE_FLAG * scene.sensor.microwave
    values |= graded(values | {QUALITY: quality, FLAGS: as_field(flags + NO_PRODUCER_MASK_FLAG * unrated)})
    layers: dict[str, Field] = {name: np.full(box.shape, np.nan, np.float32) for name in values}
    places = np.flatnonzero(cells)
    for name, layer in layers.items():
        layer.ravel()[places] = values[name]
    return Patch(box, layers)


def _darkness(box: Box, cells: Mask, time_s: Field) -> Mask:
    """Whether the sun is below the horizon at each cell. It is worked out cell by cell only near the terminator."""
    if time_s.size and np.ptp(time_s) < 1800:
        corners = sun_height(
            np.array([time_s.min(), time_s.max()]), box.lat[[0, -1], None, None], box.lon[[0, -1], None]
        )
        if corners.max() < -_TWILIGHT or corners.min() > _TWILIGHT:
            return np.full(time_s.shape, corners.max() < 0)
    rows, columns = np.nonzero(cells)
    return is_dark(time_s, box.lat[rows], box.lon[columns])
