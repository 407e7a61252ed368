"""Undo the overlap of successive scans, reversibly (Gladkova et al. 2015, section 2.3).

Away from nadir a scan of VIIRS or MODIS covers more ground than the satellite advances, so rows run
backward at every scan boundary. Sorting each column along the track makes the image continuous.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from processors.arrays import Field, Indices, Mask, as_field
from processors.geometry.deleted_pixels import FILL_REACH_ROWS, fill_deleted
from processors.geometry.sphere import F, sine_and_cosine, vector_offset_km
from processors.kernels.compiled import helper, kernel
from processors.kernels.strips import Array, each_strip, in_parallel, in_strips
from processors.scene import Scene, Swath

# A whole number of vector registers, because what is left over is done a pixel at a time.
_BAND_PX = 256

_Line = tuple[Field, Field]
"""The latitudes and longitudes of a row."""


@dataclass(frozen=True)
class ScanOrder:
    """The permutation of each column that puts a swath in along-track order. Its own arrays are in that order."""

    source_row: Indices | None
    """None where the image is already in order."""
    along_track_km: Field
    overlap: Mask
    deleted: Mask
    """Pixels dropped on board because a neighbouring scan saw the same ground."""

    def sort(self, image: Array) -> Array:
        return self._permuted(image, inverse=False)

    def unsort(self, image: Array) -> Array:
        return self._permuted(image, inverse=True)

    def as_scanned(self, places: Indices) -> Indices:
        """The flat indices, in the swath as it was scanned, of some in the sorted one."""
        if self.source_row is None:
            return places
        columns = self.source_row.shape[1]
        return np.asarray(self.source_row.take(places).astype(np.int64) * columns + places % columns)

    def continuous(self, values: Field) -> Field:
        """Sort a field and fill its deleted pixels from their neighbours along the track."""
        ordered = as_field(self.sort(values))
        if self.deleted.any():
            fill_deleted(ordered, self.along_track_km, self.deleted)
        return ordered

    def without_distances(self) -> "ScanOrder":
        """The same order in less memory. It can sort, but no longer make a field `continuous`."""
        return replace(self, along_track_km=np.zeros((0, 0), np.float32))

    def positions(self, scene: Scene) -> tuple[Field, Field]:
        """Sorted latitude and longitude. A deleted pixel without a position shares the one before it."""
        lat, lon = (as_field(self.sort(axis)) for axis in scene.positions())
        unplaced = self.deleted & np.isnan(lat)
        for row in np.flatnonzero(unplaced.any(axis=1)):
            for axis in (lat, lon):
                axis[row, unplaced[row]] = axis[row - 1, unplaced[row]]
        return lat, lon

    def median_in_overlaps(self, ordered: Field) -> Field:
        """Take a three-row median where two scans interleave, to smooth out their different detector biases."""

        def filtered(ordered: Field, overlap: Mask) -> Field:
            above, here, below = ordered[:-2], ordered[1:-1], ordered[2:]
            median = np.maximum(np.minimum(above, here), np.minimum(np.maximum(above, here), below))
            result = ordered.copy()
            np.copyto(result[1:-1], median, where=overlap[1:-1] & np.isfinite(median))
            return result

        return in_strips(filtered, ordered, self.overlap, reach=1)

    def _permuted(self, image: Array, *, inverse: bool) -> Array:
        source_row = self.source_row
        if source_row is None:
            return image
        source = np.ascontiguousarray(image)
        result: Array = np.empty_like(image, order="C")
        bits = f"u{image.itemsize}"  # so that one kernel serves every type of that size
        source, target = source.view(bits), result.view(bits)
        each_strip(lambda rows: _permute(source, source_row, inverse, rows.start, rows.stop, target), image.shape)
        return result


def scan_order(scene: Scene) -> ScanOrder:
    """The order that undoes a swath's bow-tie; the identity for grids and one-row scanners."""
    shape, sensor = scene.values.shape, scene.sensor
    if isinstance(scene, Swath) and sensor.rows_per_scan > 1:
        name = f"scan order of {shape}, {sensor.rows_per_scan} rows, deleting {sensor.deletes_overlap}"
        if arrays := scene.memo(name, lambda: _sorted_scans(scene)):
            return ScanOrder(*arrays)
    nowhere = np.zeros(shape, bool)
    return ScanOrder(None, np.zeros((0, 0), np.float32), nowhere, nowhere)


def _sorted_scans(scene: Swath) -> list[NDArray[Any]]:
    """The fields of a swath's `ScanOrder`, or none if its scans do not overlap."""
    shape, rows_per_scan = scene.values.shape, scene.sensor.rows_per_scan
    row_type: type[np.integer[Any]] = np.uint16 if shape[0] <= 1 << 16 else np.uint32
    order = ScanOrder(
        np.empty(shape, row_type), np.empty(shape, np.float32), np.empty(shape, bool), np.zeros(shape, bool)
    )

    def order_columns(columns: slice) -> None:
        band = np.s_[:, columns]
        lat = as_field(scene.lat[band])
        distance = _along_track_km(lat, as_field(scene.lon[band]), rows_per_scan)
        overlap = _out_of_order(distance)
        source_row = np.empty(distance.shape, row_type)
        _sort_columns(distance, 2 * rows_per_scan, source_row)
        own = ScanOrder(source_row, distance, overlap, overlap)
        assert order.source_row is not None
        order.source_row[band], order.along_track_km[band], order.overlap[band] = (
            source_row,
            distance,
            own.sort(overlap),
        )
        redundant = (overlap | np.isnan(lat)) & ~scene.land_or_ice[band]
        if scene.sensor.deletes_overlap and redundant.any():
            order.deleted[band] = _deleted(own.sort(np.isfinite(scene.values[band])), own.sort(redundant))

    list(in_parallel(order_columns, (slice(left, left + _BAND_PX) for left in range(0, shape[1], _BAND_PX))))
    return list(vars(order).values()) if order.overlap.any() else []


def _deleted(present: Mask, redundant: Mask) -> Mask:
    """Gaps in an overlap that have data on both sides. Other gaps are cloud, land or the swath's end."""

    def bridged(present: Mask, redundant: Mask) -> Mask:
        reached = present.copy()
        for _ in range(FILL_REACH_ROWS):
            reached[1:] |= reached[:-1] & redundant[1:]
        return reached

    return ~present & bridged(present, redundant) & bridged(present[::-1], redundant[::-1])[::-1]


@kernel
def _along_track_km(lat: Field, lon: Field, rows_per_scan: int) -> Field:
    """The distance flown to each pixel, column by column. Latitude will not do as the key: it turns near the poles."""
    rows, columns = lat.shape
    distance_km = np.empty((rows, columns), np.float32)
    last_lat, last_lon, flown = lat[0].copy(), lon[0].copy(), np.zeros(columns, np.float32)
    nowhere, steps = np.full(columns, np.nan, np.float32), np.empty(columns, np.float32)
    for row in range(rows):
        ahead, behind = row + rows_per_scan, row - rows_per_scan
        _steps_km(
            (lat[row], lon[row]),
            (last_lat, last_lon),
            (lat[ahead], lon[ahead]) if ahead < rows else (nowhere, nowhere),
            (lat[behind], lon[behind]) if behind >= 0 else (nowhere, nowhere),
            steps,
        )
        for column in range(columns):
            flown[column] += steps[column] if steps[column] == steps[column] else F(0)
            distance_km[row, column] = flown[column]
        for last, here in ((last_lat, lat[row]), (last_lon, lon[row])):
            for column in range(columns):
                last[column] = here[column] if here[column] == here[column] else last[column]
    return distance_km


@helper
def _steps_km(here: _Line, last: _Line, ahead: _Line, behind: _Line, steps: Field) -> None:
    """Write how far forward each pixel of a row is from the last known position in its column.

    The same detector, one scan away, gives the heading.
    """
    for x in range(len(steps)):
        lat, lon = here[0][x], here[1][x]
        ahead_lat, ahead_lon, behind_lat, behind_lon = ahead[0][x], ahead[1][x], behind[0][x], behind[1][x]
        sine, cosine = sine_and_cosine(lat)
        back_east, back_north = vector_offset_km(sine, cosine, last[0][x] - lat, last[1][x] - lon)
        has_next = ahead_lat == ahead_lat
        other_lat, other_lon = (ahead_lat if has_next else behind_lat), (ahead_lon if has_next else behind_lon)
        east, north = vector_offset_km(sine, cosine, other_lat - lat, other_lon - lon)
        along = (back_east * east + back_north * north) / (np.sqrt(east * east + north * north) + F(1e-9))
        length = np.sqrt(back_east * back_east + back_north * back_north)
        steps[x] = -along if has_next else along if along == along else length


@kernel
def _out_of_order(distance: Field) -> Mask:
    """Pixels behind an earlier one of their column, or ahead of a later one."""
    rows, columns = distance.shape
    overlap = np.zeros((rows, columns), np.bool_)
    furthest, nearest = distance[0].copy(), distance[-1].copy()
    for row in range(rows):
        for column in range(columns):
            here, before = distance[row, column], furthest[column]
            furthest[column], overlap[row, column] = (before if here < before else here), here < before
    for row in range(rows - 1, -1, -1):
        for column in range(columns):
            here, after = distance[row, column], nearest[column]
            nearest[column] = after if here > after else here
            overlap[row, column] |= here > after
    return overlap


@kernel
def _permute(image: NDArray[Any], source_row: Indices, inverse: bool, top: int, end: int, result: NDArray[Any]) -> None:
    for row in range(top, end):
        for column in range(image.shape[1]):
            source = np.uint32(source_row[row, column])
            if inverse:
                result[source, column] = image[row, column]
            else:
                result[row, column] = image[source, column]


@kernel
def _sort_columns(keys: Field, reach: int, source: Indices) -> None:
    """Insertion-sort in place, and write the `source` row of each key.

    No row moves back more than `reach`, so broken geolocation stays cheap.
    """
    rows, columns = keys.shape
    for row in range(rows):
        for column in range(columns):
            key, slot = keys[row, column], row
            while slot > max(0, row - reach) and keys[slot - 1, column] > key:
                keys[slot, column] = keys[slot - 1, column]
                source[slot, column] = source[slot - 1, column]
                slot -= 1
            keys[slot, column], source[slot, column] = key, row
