"""Measure a swath's pixels: column by column for a polar orbiter, and in bands of rows too where they grow that way."""

import warnings
from dataclasses import dataclass

import numpy as np

from processors.arrays import Field, Indices
from processors.geometry.sphere import distance_km, pixel_spacing
from processors.scene import Swath

BAND_ROWS, _CHORD_COLUMNS = 16, 4
_STEADY = 1.15


@dataclass(frozen=True)
class PixelSizes:
    """The distance to the next column and to the next row, as (bands, columns)."""

    column_km: Field
    row_km: Field
    band: Indices
    """Of each row."""


def pixel_sizes(swath: Swath) -> PixelSizes:
    """Measure the pixels. Those of a geostationary imager, or of a projected grid, differ along a column too."""
    lat, lon, rows = swath.lat, swath.lon, len(swath.lat)
    could_grow = swath.sensor.rows_per_scan == 1 and min(lat.shape) > BAND_ROWS
    if could_grow and (swath.sensor.geostationary or _grow_down_columns(lat, lon)):
        return _in_bands(lat, lon)
    spacing = pixel_spacing(lat, lon, swath.sensor.rows_per_scan)
    return PixelSizes(spacing.column_km[None], spacing.row_km[None], np.zeros(rows, np.int64))


def _grow_down_columns(lat: Field, lon: Field) -> bool:
    rows, columns = (np.arange(0, size, size // min(size // 4, 32)) for size in lat.shape)
    lat, lon = lat[np.ix_(rows, columns)], lon[np.ix_(rows, columns)]
    chords = (
        distance_km(lat[:-1], lon[:-1], lat[1:], lon[1:]),
        distance_km(lat[:, :-1], lon[:, :-1], lat[:, 1:], lon[:, 1:]),
    )
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # columns with no position
        return any(np.nanmedian(np.nanmax(km, axis=0) / np.nanmin(km, axis=0)) > _STEADY for km in chords)


def _in_bands(lat: Field, lon: Field) -> PixelSizes:
    height, width = lat.shape
    edges = np.unique(np.append(np.arange(0, height, BAND_ROWS), height - 1))
    lat, lon, step = lat[edges], lon[edges], _CHORD_COLUMNS
    down = distance_km(lat[:-1], lon[:-1], lat[1:], lon[1:]) / np.diff(edges)[:, None]
    across = distance_km(lat[:, :-step], lon[:, :-step], lat[:, step:], lon[:, step:]) / step
    across = np.pad(np.fmax(across[:-1], across[1:]), ((0, 0), (step // 2, step // 2)), mode="edge")
    band = np.minimum(np.arange(height) // BAND_ROWS, len(down) - 1)
    return PixelSizes(_everywhere(across[:, :width]), _everywhere(down), band)


def _everywhere(km: Field) -> Field:
    """Fill in the sizes that could not be measured, as at the limb, from their nearest neighbours."""
    from scipy import ndimage  # slow to import, and polar orbiters do without

    unknown = ~(km > 0)
    if unknown.all():
        return np.ones(km.shape)
    return np.asarray(km[tuple(ndimage.distance_transform_edt(unknown, return_distances=False, return_indices=True))])
