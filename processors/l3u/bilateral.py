"""Bilateral weights: by distance from the cell's centre, and by difference from the neighbours' median.

Cells are done in batches, one to a vector lane: every array here is (pixels of the window, cells).
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from processors.arrays import Field, Indices, as_field
from processors.geometry.sphere import F, sine_and_cosine, vector_offset_km
from processors.kernels.compiled import helper, inlined, kernel
from processors.kernels.sorting_networks import sort_lanes, sorting_network
from processors.quality import LEAST_SHARE

Restorals = NDArray[np.uint8]
"""0 for a pixel that was not restored; otherwise 1 plus the bits of its evidence."""

_LANES, _SCRATCH_ROWS = 128, 18
# Damps the fitted slope where the pixels lie nearly on one line.
_SLOPE_DAMPING = 0.01


@dataclass(frozen=True)
class Bilateral:
    """A swath prepared for bilateral gridding, with the widths of its weights.

    Images are in along-track order, and `sst` is NaN for all but clear pixels.
    """

    lat: Field
    lon: Field
    sst: Field
    restored: Restorals
    band: Indices
    """For each row of the swath, its row in the two tables that follow."""
    sigma_km: Field
    """For each band and column."""
    window: Indices
    """For each band and column, how many rows and columns around the nearest pixel can be within the radius."""
    radius_sigmas: float
    range_sigma_k: float

    def cells(self, cell_lat: Field, cell_lon: Field, nearest: Indices) -> Field:
        """Grid some cells, each around its `nearest` pixel.

        Returns their SST, pixel count, restored share and its evidence, as a (4, cells) array.
        """
        rows, columns = np.divmod(nearest, self.sst.shape[1])
        # From the nearest pixel, because float32 degrees are too coarse for a cell's own position.
        to_cell = as_field(np.stack([cell_lat - self.lat.take(nearest), cell_lon - self.lon.take(nearest)]))
        base = int(self.window.max()) + 1
        place = self.band[rows] * self.sst.shape[1] + columns
        kinds = (self.window[..., 0] * base + self.window[..., 1]).take(place)
        per_km, result = as_field(1 / self.sigma_km.take(place)), np.empty((4, len(nearest)), np.float32)
        for kind in np.flatnonzero(np.bincount(kinds)):
            down, across = divmod(int(kind), base)
            size = (2 * down + 1) * (2 * across + 1)
            _batches(
                (self.lat.ravel(), self.lon.ravel(), self.sst.ravel()), self.restored.ravel(), self.sst.shape,
                nearest.astype(np.int64), to_cell, per_km, np.flatnonzero(kinds == kind), down, across,
                sorting_network(size, size // 2, size // 2 + 1), F(self.radius_sigmas), F(1 / self.range_sigma_k),
                (np.zeros((5, size, _LANES), F), np.zeros((_SCRATCH_ROWS, _LANES), F), np.zeros((3, _LANES), np.int64)),
                result,
            )  # fmt: skip
        return result


@kernel
def _batches(
    images: tuple[Field, Field, Field], restored: Restorals, shape: tuple[int, ...], nearest: Indices, to_cell: Field,
    per_km: Field, cells: Indices, down: int, across: int, network: Indices, radius: F, per_k: F,
    scratch: tuple[Field, Field, Indices], result: Field,
) -> None:  # fmt: skip
    """Grid the `cells` into `result`, a batch at a time. It allocates no arrays, which would be slow."""
    work, lines, places = scratch
    x, y, value, was_restored, weight = work[0], work[1], work[2], work[3], work[4]
    own, median, count, sums, spare = lines[:3], lines[3], lines[4], lines[5:14], lines[14:]
    for start in range(0, len(cells), _LANES):
        lanes = min(_LANES, len(cells) - start)
        for lane in range(lanes):
            cell = cells[start + lane]
            own[0, lane], own[1, lane], own[2, lane] = to_cell[0, cell], to_cell[1, cell], per_km[cell]
            places[0, lane], places[1, lane] = nearest[cell], nearest[cell] // shape[1]
            places[2, lane] = nearest[cell] - places[1, lane] * shape[1]
        _gather(images, restored, shape, places, lanes, down, across, work)
        _place(x, y, value, own, radius, spare)
        _median(value, network, weight, median, count)
        _weigh(x, y, value, median, per_k, weight, spare)
        _moments(x, y, value, was_restored, weight, sums)
        for lane in range(lanes):
            cell = cells[start + lane]
            result[0, cell], result[1, cell] = median[lane] + _plane_at_origin(sums, lane), count[lane]
            result[2, cell] = result[3, cell] = 0
            if sums[8, lane] > 0 or was_restored[len(x) // 2, lane] > 0:
                result[2, cell], result[3, cell] = _restored_share(weight, was_restored, lane)


@helper
def _restored_share(weight: Field, restorals: Field, lane: int) -> tuple[float, int]:
    """One cell's restored share, and the evidence for it. There is none if any of that share is unconfirmed."""
    share, unconfirmed, evidence = 0.0, 0.0, 0
    for slot in range(len(weight)):
        restoral, part = int(restorals[slot, lane]), float(weight[slot, lane])
        # The cell is clear only because the pixel over its centre is, so that pixel always counts.
        part = max(part, 2 * LEAST_SHARE) if slot == len(weight) // 2 else part
        if restoral and part > 0:
            share += part
            unconfirmed += part if restoral == 1 else 0.0
            evidence |= restoral - 1
    share = round(min(share, 1.0), 2)
    return share, evidence if share > 0 and unconfirmed < LEAST_SHARE else 0


@helper
def _gather(
    images: tuple[Field, Field, Field], restored: Restorals, shape: tuple[int, ...], places: Indices, lanes: int,
    down: int, across: int, work: Field,
) -> None:  # fmt: skip
    """Copy each cell's window into `work`: longitude, latitude, SST and the restoral, in that order.

    `places` holds the flat index, the row and the column of each window's middle.
    """
    (lat, lon, sst), (height, width) = images, shape
    centres, rows, columns = places[0], places[1], places[2]
    inside = True
    for lane in range(lanes):
        inside &= (down <= rows[lane] < height - down) & (across <= columns[lane] < width - across)
    for slot in range(work.shape[1]):
        d_row, d_column = slot // (2 * across + 1) - down, slot % (2 * across + 1) - across
        x, y, value, was_restored = work[0, slot], work[1, slot], work[2, slot], work[3, slot]
        for lane in range(lanes):
            if inside or (0 <= rows[lane] + d_row < height and 0 <= columns[lane] + d_column < width):
                pixel = np.uint64(centres[lane] + d_row * width + d_column)
                x[lane], y[lane], value[lane], was_restored[lane] = lon[pixel], lat[pixel], sst[pixel], restored[pixel]
            else:
                value[lane] = np.nan


@helper
def _place(x: Field, y: Field, value: Field, own: Field, radius: F, spare: Field) -> None:
    """Turn degrees into sigmas from the cell's centre, and drop what is beyond the radius. The nearest stays."""
    middle, lat, lon, sine, cosine = len(x) // 2, spare[0], spare[1], spare[2], spare[3]
    for i in range(len(lat)):
        lat[i], lon[i] = y[middle, i], x[middle, i]
    for i in range(len(lat)):
        sine[i], cosine[i] = sine_and_cosine(lat[i] + own[0, i])
    for slot in range(len(x)):
        limit, east, north, sst = F(np.inf) if slot == middle else radius * radius, x[slot], y[slot], value[slot]
        for i in range(value.shape[1]):
            north[i] = north[i] - lat[i] - own[0, i]
            east[i] = east[i] - lon[i] - own[1, i]
        for i in range(value.shape[1]):
            east[i], north[i] = vector_offset_km(sine[i], cosine[i], north[i], east[i])
        for i in range(value.shape[1]):
            e, n, v = east[i] * own[2, i], north[i] * own[2, i], sst[i]
            within = e * e + n * n <= limit
            east[i], north[i], sst[i] = (e if within else F(0)), (n if within else F(0)), (v if within else F(np.nan))


@helper
def _median(value: Field, network: Indices, scratch: Field, median: Field, count: Field) -> None:
    """Write the median and the count of each cell's finite values.

    Missing values become -inf and +inf by turns, which leaves the rest in the middle.
    """
    spare = median
    for i in range(len(count)):
        spare[i], count[i] = -np.inf, 0
    for slot in range(len(value)):
        for i in range(value.shape[1]):
            v, filler = value[slot, i], spare[i]
            scratch[slot, i], spare[i] = (v if v == v else filler), (filler if v == v else -filler)
            count[i] += F(1) if v == v else F(0)
    sort_lanes(scratch, network)
    lower, upper = scratch[len(value) // 2], scratch[len(value) // 2 + 1]
    for i in range(len(count)):
        median[i] = lower[i] if spare[i] < 0 else (lower[i] + upper[i]) * F(0.5)


@helper
def _weigh(x: Field, y: Field, value: Field, median: Field, per_k: F, weight: Field, spare: Field) -> None:
    """Write each pixel's bilateral weight. Those of a cell sum to one.

    `value` becomes the difference from the median, and zero where missing.
    """
    least, total = spare[0], spare[1]
    for i in range(len(total)):
        least[i], total[i] = np.inf, 0
    for slot in range(len(x)):
        for i in range(value.shape[1]):
            v = value[slot, i] - median[i]
            exponent = x[slot, i] * x[slot, i] + y[slot, i] * y[slot, i] + (v * per_k) * (v * per_k)
            value[slot, i], weight[slot, i] = (v if v == v else F(0)), exponent
            least[i] = exponent if exponent < least[i] else least[i]
    for slot in range(len(x)):
        for i in range(value.shape[1]):
            weight[slot, i] = _decay((weight[slot, i] - least[i]) * F(0.5))
            total[i] += weight[slot, i]
    for slot in range(len(x)):
        for i in range(value.shape[1]):
            weight[slot, i] /= total[i]


@inlined
def _decay(t: F) -> F:
    """exp(-t), as the 32nd power of a series; zero for NaN, or where it would not count."""
    s = t * F(-1 / 32)
    power = F(1) + s * (F(1) + s * (F(1 / 2) + s * (F(1 / 6) + s * (F(1 / 24) + s * F(1 / 120)))))
    power = power if t < F(25) else F(0)
    for _ in range(5):
        power *= power
    return power


@helper
def _moments(x: Field, y: Field, value: Field, restorals: Field, weight: Field, sums: Field) -> None:
    """Write the weighted sums of x, y, value, xx, yy, xy, x value, y value and the restorals."""
    for which in range(len(sums)):
        for i in range(sums.shape[1]):
            sums[which, i] = 0
    for slot in range(len(weight)):
        w, e, n, v = weight[slot], x[slot], y[slot], value[slot]
        for i in range(len(w)):
            sums[0, i] += w[i] * e[i]
            sums[3, i] += w[i] * e[i] * e[i]
            sums[6, i] += w[i] * e[i] * v[i]
        for i in range(len(w)):
            sums[1, i] += w[i] * n[i]
            sums[4, i] += w[i] * n[i] * n[i]
            sums[7, i] += w[i] * n[i] * v[i]
        for i in range(len(w)):
            sums[2, i] += w[i] * v[i]
            sums[5, i] += w[i] * e[i] * n[i]
            sums[8, i] += w[i] * restorals[slot, i]


@inlined
def _plane_at_origin(sums: Field, i: int) -> F:
    """The weighted mean, moved along the local slope from the pixels' centroid to the cell's centre.

    Beside cloud or the swath's end all pixels lie to one side, and their mean is some other place's SST.
    """
    mean_x, mean_y, mean = sums[0, i], sums[1, i], sums[2, i]
    xx, yy = sums[3, i] - mean_x * mean_x + F(_SLOPE_DAMPING), sums[4, i] - mean_y * mean_y + F(_SLOPE_DAMPING)
    xy, xv, yv = sums[5, i] - mean_x * mean_y, sums[6, i] - mean_x * mean, sums[7, i] - mean_y * mean
    return F(mean - (mean_x * (xv * yy - yv * xy) + mean_y * (yv * xx - xv * xy)) / (xx * yy - xy * xy))
