"""Lay a swath or a grid on the regular latitude-longitude pixels of a map."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from processors.arrays import Field, Indices, Mask, as_field, keep_where
from processors.geometry.axes import Axes
from processors.geometry.bowtie import scan_order
from processors.geometry.footprint import Bounds, bounds_of
from processors.geometry.sphere import KM_PER_DEGREE, pixel_spacing
from processors.kernels.compiled import kernel
from processors.kernels.strips import in_strips
from processors.scene import Scene

MAX_SIDE_PX = 5500
"""A whole VIIRS granule fits at native resolution."""


@dataclass(frozen=True)
class MapPixels:
    """Which pixel of a swath each pixel of a map shows."""

    bounds: Bounds
    source: Indices
    """For each pixel of the map, north first, the flat index of the swath's pixel there, or -1."""

    def paint(self, values: NDArray[Any]) -> Field:
        """Lay one of the swath's images on the map, with NaN where it does not reach."""
        flat = values.ravel()
        return in_strips(lambda source: keep_where(source >= 0, flat.take(source)), self.source)


def map_pixels(swath: Scene, region: Bounds | None = None, *, max_side_px: int = MAX_SIDE_PX) -> MapPixels:
    """Lay out a map of a swath at its own resolution, over a region or else over its data."""
    bounds = region or around_data(swath.lat, swath.lon, swath.values)
    spacing = pixel_spacing(swath.lat, swath.lon, swath.sensor.rows_per_scan)
    step = float(np.median(spacing.row_km)) / KM_PER_DEGREE
    height, width = _shape(bounds, step, step / aspect(bounds), max_side_px)
    map_km = (bounds.north - bounds.south) / height * KM_PER_DEGREE
    # A map that is coarser than the swath needs only about one column and one row for each of its own pixels.
    shrink = map_km / (step * KM_PER_DEGREE)
    across_km = np.cumsum(spacing.column_km)
    columns = np.unique(across_km // map_km, return_index=True)[1] if shrink > 1.5 else np.arange(len(across_km))
    column_km = np.gradient(across_km[columns]) if 1 < len(columns) < len(across_km) else spacing.column_km[columns]
    rows_per_scan = swath.sensor.rows_per_scan
    stride = 2 if shrink >= 1.9 and (rows_per_scan == 1 or rows_per_scan % 2 == 0) else 1
    names = ("values", "lat", "lon", "land_or_ice")
    images = {name: getattr(swath, name)[::stride].take(columns, axis=1) for name in names}
    origin = replace(swath.origin, described=replace(swath.sensor, rows_per_scan=max(1, rows_per_scan // stride)))
    order = scan_order(replace(swath, origin=origin, **images))
    # Pixels at the swath's edge are several map pixels wide.
    reach = np.minimum(1.2 + 0.6 * column_km / map_km, 15)
    source, best = np.full((height, width), -1, np.int32), np.full((height, width), 255, np.uint8)
    per_degree = height / (bounds.north - bounds.south), width / (bounds.east - bounds.west)
    _stamp(
        as_field(images["lat"]), as_field(images["lon"]), order.unsort(order.deleted), columns,
        stride * swath.lat.shape[1],
        (float(bounds.north), float(bounds.west)), per_degree, reach, best, source,
    )  # fmt: skip
    return MapPixels(bounds, source)


def grid_pixels(axes: Axes, bounds: Bounds, *, max_side_px: int = MAX_SIDE_PX) -> Axes:
    """The pixels of a map of some bounds, at the resolution of a grid."""
    return Axes.dividing(bounds, _shape(bounds, axes.step, axes.lon_step, max_side_px))


def around_data(lat: Field, lon: Field, values: Field) -> Bounds:
    """The bounds of a map of the cells or the swath's pixels that have values."""
    present = np.isfinite(values)
    if lat.ndim == 2:
        # Of much data, every few pixels will do.
        sample = np.s_[::4, ::4] if np.count_nonzero(present) > 1_000_000 else np.s_[:, :]
        bounds = bounds_of(lat[sample][present[sample]], lon[sample][present[sample]])
    else:
        bounds = bounds_of(lat[present.any(axis=1)], lon[present.any(axis=0)])
    bounds = bounds or bounds_of(lat, lon) or Bounds(-180, -90, 180, 90)
    if min(bounds.east - bounds.west, bounds.north - bounds.south) <= 0.05:
        up, right = 0.5, 0.5
    else:  # from the centres of a grid's outer cells to their edges
        up, right = (0, 0) if lat.ndim == 2 else (Axes(lat, lon).step / 2, Axes(lat, lon).lon_step / 2)
    return Bounds(bounds.west - right, max(bounds.south - up, -90), bounds.east + right, min(bounds.north + up, 90))


def aspect(bounds: Bounds) -> float:
    """How much shorter a degree of longitude is drawn than a degree of latitude."""
    return max(math.cos(math.radians((bounds.south + bounds.north) / 2)), 0.2)


def _shape(bounds: Bounds, lat_step: float, lon_step: float, max_side_px: int) -> tuple[int, int]:
    height, width = (bounds.north - bounds.south) / lat_step, (bounds.east - bounds.west) / lon_step
    shrink = max(1, max(height, width) / max_side_px)
    return max(1, round(height / shrink)), max(1, round(width / shrink))


@kernel
def _stamp(
    lat: Field, lon: Field, deleted: Mask, columns: Indices, row_step: int, corner: tuple[float, float],
    per_degree: tuple[float, float], reach: Field, best: Indices, source: Indices,
) -> None:  # fmt: skip
    """Give each pixel of the map the nearest of the swath's pixels that reaches it. The images hold some `columns`."""
    height, width = source.shape
    for row in range(lat.shape[0]):
        for column in range(lat.shape[1]):
            east = lon[row, column] - corner[1]
            y, x = (corner[0] - lat[row, column]) * per_degree[0], (east - 360 * np.floor(east / 360)) * per_degree[1]
            if deleted[row, column] or not (0 <= y < height and x < width):
                continue
            top, left, radius, limit = int(y), int(x), int(reach[column]), int(reach[column] * reach[column])
            pixel = row * row_step + columns[column]
            for down in range(max(0, top - radius), min(height, top + radius + 1)):
                for across in range(max(0, left - radius), min(width, left + radius + 1)):
                    squared = (down - top) * (down - top) + (across - left) * (across - left)
                    place = np.uint64(down), np.uint64(across)
                    if squared < best[place] and squared <= limit:
                        best[place], source[place] = squared, pixel
