"""Undo the overlap of successive scans, reversibly (Gladkova et al. 2015, section 2.3).

Away from nadir a scan of VIIRS or MODIS covers more ground than the satellite advances, so rows run
backward at every scan boundary. Sorting each column along the track makes the image continuous.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from processors.arrays import Field, Indices, Mask, as_field
from processors.compiled import kernel
from processors.geometry.sphere import offset_km
from processors.scene import Scene, Swath
from processors.strips import Array, in_strips

_FILL_REACH_ROWS = 4


@dataclass(frozen=True)
class ScanOrder:
    """A permutation of each column. All of its arrays are in sorted order."""

    source_row: Indices | None
    """None where the image is already in order."""
    along_track_km: Field
    overlap: Mask
    deleted: Mask
    """Pixels dropped on board because a neighbouring scan saw the same ground."""

    def sort(self, image: Array) -> Array:
        return image if self.source_row is None else _permuted(np.ascontiguousarray(image), self.source_row, False)  # type: ignore[return-value]

    def unsort(self, image: Array) -> Array:
        return image if self.source_row is None else _permuted(np.ascontiguousarray(image), self.source_row, True)  # type: ignore[return-value]

    def continuous(self, values: Field) -> Field:
        """Sort a field and fill its deleted pixels from their neighbours along the track."""
        ordered = as_field(self.sort(values))
        return _fill(ordered, self.along_track_km, self.deleted) if self.deleted.any() else ordered

    def positions(self, scene: Scene) -> tuple[Field, Field]:
        """Sorted latitude and longitude. A deleted pixel without a position shares the one before it."""
        lat, lon = (as_field(self.sort(axis)) for axis in scene.positions())
        unplaced = self.deleted & np.isnan(lat)
        for row in np.flatnonzero(unplaced.any(axis=1)):
            for axis in (lat, lon):
                axis[row, unplaced[row]] = axis[row - 1, unplaced[row]]
        return lat, lon

    def median_in_overlaps(self, ordered: Field) -> Field:
        """Calm the row-to-row flicker where two scans, with their own detector biases, interleave."""

        def calmed(ordered: Field, overlap: Mask) -> Field:
            above, here, below = ordered[:-2], ordered[1:-1], ordered[2:]
            median = np.maximum(np.minimum(above, here), np.minimum(np.maximum(above, here), below))
            result = ordered.copy()
            np.copyto(result[1:-1], median, where=overlap[1:-1] & np.isfinite(median))
            return result

        return in_strips(calmed, ordered, self.overlap, reach=1)


def scan_order(scene: Scene) -> ScanOrder:
    """The order that undoes a swath's bow-tie; the identity for grids and one-row scanners."""
    nowhere = np.zeros(scene.values.shape, bool)
    unchanged = ScanOrder(None, np.zeros((0, 0), np.float32), nowhere, nowhere)
    rows_per_scan = scene.sensor.rows_per_scan
    if not isinstance(scene, Swath) or rows_per_scan == 1:
        return unchanged
    distance = _along_track_km(as_field(scene.lat), as_field(scene.lon), rows_per_scan)
    overlap = _out_of_order(distance)
    if not overlap.any():
        return unchanged
    source_row = _sort_columns(distance, 2 * rows_per_scan)
    order = ScanOrder(source_row, distance, nowhere, nowhere)
    deleted = nowhere
    if scene.sensor.deletes_overlap:
        redundant = order.sort((overlap | np.isnan(scene.lat)) & ~scene.land_or_ice)
        deleted = _deleted(order.sort(np.isfinite(scene.values)), redundant)
    return ScanOrder(source_row, distance, order.sort(overlap), deleted)


def _deleted(present: Mask, redundant: Mask) -> Mask:
    """Gaps in an overlap that have data on both sides. Other gaps are cloud, land or the swath's end."""

    def bridged(present: Mask, redundant: Mask) -> Mask:
        reached = present.copy()
        for _ in range(_FILL_REACH_ROWS):
            reached[1:] |= reached[:-1] & redundant[1:]
        return reached

    return ~present & bridged(present, redundant) & bridged(present[::-1], redundant[::-1])[::-1]


@kernel
def _along_track_km(lat: Field, lon: Field, rows_per_scan: int) -> Field:
    """Distance flown, column by column. Latitude will not do as the key: it turns near the poles."""
    rows, columns = lat.shape
    distance = np.zeros((rows, columns), np.float32)
    last_located = np.full(columns, -1)
    for row in range(rows):
        for column in range(columns):
            here_lat, here_lon = lat[row, column], lon[row, column]
            previous = last_located[column]
            if previous >= 0:
                distance[row, column] = distance[previous, column]
            if math.isnan(here_lat):
                continue
            last_located[column] = row
            if previous < 0:
                continue
            sine, cosine = math.sin(math.radians(here_lat)), math.cos(math.radians(here_lat))
            back_east, back_north = offset_km(
                sine, cosine, lat[previous, column] - here_lat, lon[previous, column] - here_lon
            )
            step = math.sqrt(back_east**2 + back_north**2)
            # The same detector, one scan away, gives the heading.
            for sign in (1, -1):
                other = row + sign * rows_per_scan
                if 0 <= other < rows and not math.isnan(lat[other, column]):
                    east, north = offset_km(sine, cosine, lat[other, column] - here_lat, lon[other, column] - here_lon)
                    step = -sign * (back_east * east + back_north * north)
                    step /= math.sqrt(east**2 + north**2) + 1e-9
                    break
            distance[row, column] += step
    return distance


@kernel
def _out_of_order(distance: Field) -> Mask:
    """Pixels behind an earlier one of their column, or ahead of a later one."""
    rows, columns = distance.shape
    overlap = np.zeros((rows, columns), np.bool_)
    furthest, nearest = distance[0].copy(), distance[-1].copy()
    for row in range(rows):
        for column in range(columns):
            furthest[column] = max(furthest[column], distance[row, column])
            overlap[row, column] |= distance[row, column] < furthest[column]
        back = rows - 1 - row
        for column in range(columns):
            nearest[column] = min(nearest[column], distance[back, column])
            overlap[back, column] |= distance[back, column] > nearest[column]
    return overlap


@kernel
def _permuted(image: NDArray[Any], source_row: Indices, inverse: bool) -> NDArray[Any]:
    result = np.empty_like(image)
    for row in range(image.shape[0]):
        for column in range(image.shape[1]):
            source = source_row[row, column]
            if inverse:
                result[source, column] = image[row, column]
            else:
                result[row, column] = image[source, column]
    return result


@kernel
def _sort_columns(keys: Field, reach: int) -> Indices:
    """Insertion-sort in place. No row moves back more than `reach`, so broken geolocation stays cheap."""
    rows, columns = keys.shape
    source = np.empty((rows, columns), np.int32)
    for row in range(rows):
        for column in range(columns):
            key, slot = keys[row, column], row
            while slot > max(0, row - reach) and keys[slot - 1, column] > key:
                keys[slot, column] = keys[slot - 1, column]
                source[slot, column] = source[slot - 1, column]
                slot -= 1
            keys[slot, column], source[slot, column] = key, row
    return source


@kernel
def _fill(values: Field, distance_km: Field, deleted: Mask) -> Field:
    """Fit a line under Gaussian weights: a plain weighted mean would put a step in every gradient."""
    rows, columns = values.shape
    filled = values.copy()
    for row in range(rows):
        for column in range(columns):
            if not deleted[row, column]:
                continue
            above, below = row - 1, row + 1
            while deleted[above, column]:
                above -= 1
            while deleted[below, column]:
                below += 1
            if math.isnan(values[above, column] + values[below, column]):
                continue  # the caller has masked a neighbour as cloud
            sum_w = sum_x = sum_xx = sum_y = sum_xy = 0.0
            for other in range(max(0, row - _FILL_REACH_ROWS), min(rows, row + _FILL_REACH_ROWS + 1)):
                if not deleted[other, column] and not math.isnan(values[other, column]):
                    x = float(distance_km[other, column]) - distance_km[row, column]
                    weight, y = math.exp(-x * x / 2), values[other, column]
                    sum_w += weight
                    sum_x += weight * x
                    sum_xx += weight * x * x
                    sum_y += weight * y
                    sum_xy += weight * x * y
            mean_x, mean_y = sum_x / sum_w, sum_y / sum_w
            slope = (sum_xy / sum_w - mean_x * mean_y) / (sum_xx / sum_w - mean_x * mean_x + 1e-3)
            filled[row, column] = mean_y - slope * mean_x
    return filled
