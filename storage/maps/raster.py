"""Lay a swath or a grid on the regular latitude-longitude pixels of a map."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from processors.arrays import Field, Indices, keep_where
from processors.geometry.bowtie import scan_order
from processors.geometry.footprint import Bounds, bounds_of
from processors.geometry.sphere import KM_PER_DEGREE, pixel_spacing
from processors.scene import Scene, Swath

MAX_SIDE_PX = 5500
"""A whole VIIRS granule fits at native resolution."""


@dataclass(frozen=True)
class Raster:
    bounds: Bounds
    source: Indices
    """For each pixel of the map, north first, the flat index of the scene's pixel there, or -1."""

    def paint(self, values: NDArray[Any]) -> Field:
        return keep_where(self.source >= 0, np.take(values, self.source))


def raster_of(scene: Scene, region: Bounds | None = None, *, max_side_px: int = MAX_SIDE_PX) -> Raster:
    """At the scene's own resolution, over a region or over the scene's data."""
    bounds = region or _around_data(scene)
    if isinstance(scene, Swath):
        return _swath_raster(scene, bounds, max_side_px)
    steps = [abs(float(np.diff(axis).mean())) if len(axis) > 1 else 0.02 for axis in (scene.lat, scene.lon)]
    if region is None:  # from the centres of the outer cells to their edges
        lat_pad, lon_pad = steps[0] / 2, steps[1] / 2
        bounds = Bounds(bounds.west - lon_pad, bounds.south - lat_pad, bounds.east + lon_pad, bounds.north + lat_pad)
    height, width = _shape(bounds, steps[0], steps[1], max_side_px)
    lat = bounds.north - (np.arange(height) + 0.5) * (bounds.north - bounds.south) / height
    lon = bounds.west + (np.arange(width) + 0.5) * (bounds.east - bounds.west) / width
    first = scene.lon.min() - steps[1] / 2
    rows, columns = (_nearest(scene.lat, lat, steps[0]), _nearest(scene.lon, (lon - first) % 360 + first, steps[1]))
    inside = (rows >= 0)[:, None] & (columns >= 0)
    return Raster(bounds, np.where(inside, rows[:, None] * len(scene.lon) + columns, -1))


def aspect(bounds: Bounds) -> float:
    """How much shorter a degree of longitude is drawn than a degree of latitude."""
    return max(math.cos(math.radians((bounds.south + bounds.north) / 2)), 0.2)


def _around_data(scene: Scene) -> Bounds:
    present = np.isfinite(scene.values)
    if isinstance(scene, Swath):
        bounds = bounds_of(scene.lat[present], scene.lon[present])
    else:
        bounds = bounds_of(scene.lat[present.any(axis=1)], scene.lon[present.any(axis=0)])
    bounds = bounds or bounds_of(scene.lat, scene.lon) or Bounds(-180, -90, 180, 90)
    if min(bounds.east - bounds.west, bounds.north - bounds.south) > 0.05:
        return bounds
    return Bounds(bounds.west - 0.5, max(bounds.south - 0.5, -90), bounds.east + 0.5, min(bounds.north + 0.5, 90))


def _shape(bounds: Bounds, lat_step: float, lon_step: float, max_side_px: int) -> tuple[int, int]:
    height, width = (bounds.north - bounds.south) / lat_step, (bounds.east - bounds.west) / lon_step
    shrink = max(1, max(height, width) / max_side_px)
    return max(1, round(height / shrink)), max(1, round(width / shrink))


def _nearest(axis: Field, places: Field, step: float) -> Indices:
    order = np.argsort(axis)
    index = np.rint(np.interp(places, axis[order], order)).astype(np.int64)
    return np.where((places >= axis.min() - step / 2) & (places <= axis.max() + step / 2), index, -1)


def _swath_raster(swath: Swath, bounds: Bounds, max_side_px: int) -> Raster:
    spacing = pixel_spacing(swath.lat, swath.lon, swath.sensor.rows_per_scan)
    step = float(np.median(spacing.row_km)) / KM_PER_DEGREE
    height, width = _shape(bounds, step, step / aspect(bounds), max_side_px)
    rows = (bounds.north - swath.lat) * (height / (bounds.north - bounds.south))
    columns = (swath.lon - bounds.west) % 360 * (width / (bounds.east - bounds.west))
    order = scan_order(swath)
    shown = (rows >= 0) & (rows < height) & (columns < width) & ~order.unsort(order.deleted)
    source = np.full((height, width), -1, np.int32)
    source[rows[shown].astype(np.int32), columns[shown].astype(np.int32)] = np.flatnonzero(shown)
    if shown.any():
        # Pixels at the swath's edge are several map pixels wide.
        map_pixel_km = (bounds.north - bounds.south) / height * KM_PER_DEGREE
        distance, nearest = ndimage.distance_transform_edt(source < 0, return_indices=True)
        source = source[tuple(nearest)]
        reach = (1.2 + 0.6 * spacing.column_km / map_pixel_km).astype(np.float32)
        source[distance > reach[source % swath.values.shape[1]]] = -1
    return Raster(bounds, source)
