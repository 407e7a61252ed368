"""Bilateral weights: by distance from the cell's centre, and by difference from the neighbours' median."""

import math

import numpy as np

from processors.arrays import Field, Indices, Mask
from processors.compiled import kernel
from processors.geometry.sphere import offset_km
from processors.neighbourhood import median_of_first

# Damps the fitted slope where the pixels lie nearly on one line.
_SLOPE_DAMPING = 0.01


@kernel
def bilateral_cells(
    cell_lat: Field,
    cell_lon: Field,
    nearest: Indices,
    lat: Field,
    lon: Field,
    sst: Field,
    restored: Mask,
    sigma_km: Field,
    window: Indices,
    radius_sigmas: float,
    range_sigma_k: float,
) -> Field:
    """SST, pixel count and restored share, as a (3, cells) array, for a list of cells.

    `sst` is in along-track order, with NaN for all but clear pixels. For each column of the swath,
    `window` gives how many rows and columns around the nearest pixel can be within the radius.
    """
    rows, columns = sst.shape
    result = np.empty((3, len(nearest)), np.float32)
    capacity = (2 * window[:, 0].max() + 1) * (2 * window[:, 1].max() + 1)
    x, y, value, weight, was_restored, scratch = np.empty((6, capacity))
    for cell in range(len(nearest)):
        row, column = divmod(nearest[cell], columns)
        sine, cosine = math.sin(math.radians(cell_lat[cell])), math.cos(math.radians(cell_lat[cell]))
        count = 0
        for other_row in range(max(0, row - window[column, 0]), min(rows, row + window[column, 0] + 1)):
            for other in range(max(0, column - window[column, 1]), min(columns, column + window[column, 1] + 1)):
                pixel = (other_row, other)
                if math.isnan(sst[pixel]):
                    continue
                east, north = offset_km(sine, cosine, lat[pixel] - cell_lat[cell], lon[pixel] - cell_lon[cell])
                east, north = east / sigma_km[column], north / sigma_km[column]
                if east * east + north * north <= radius_sigmas**2 or (other_row == row and other == column):
                    x[count], y[count], was_restored[count] = east, north, restored[pixel]
                    value[count] = scratch[count] = sst[pixel]
                    count += 1
        median = median_of_first(scratch, count)
        total = share = 0.0
        for index in range(count):
            value[index] -= median
            exponent = x[index] ** 2 + y[index] ** 2 + (value[index] / range_sigma_k) ** 2
            weight[index] = math.exp(-min(exponent, 600.0) / 2)
            total += weight[index]
            share += weight[index] * was_restored[index]
        result[0, cell] = median + _plane_at_origin(x, y, value, weight, count, total)
        result[1, cell], result[2, cell] = count, share / total
    return result


@kernel
def _plane_at_origin(x: Field, y: Field, value: Field, weight: Field, count: int, total: float) -> float:
    """The weighted mean, moved along the local slope from the pixels' centroid to the cell's centre.

    Beside cloud or the swath's end all pixels lie to one side, and their mean is some other place's SST.
    """
    mean_x = mean_y = mean = 0.0
    for index in range(count):
        share = weight[index] / total
        mean_x, mean_y, mean = (mean_x + share * x[index], mean_y + share * y[index], mean + share * value[index])
    xx = yy = _SLOPE_DAMPING
    xy = xv = yv = 0.0
    for index in range(count):
        share, dx, dy, dv = weight[index] / total, x[index] - mean_x, y[index] - mean_y, value[index] - mean
        xx, yy, xy = xx + share * dx * dx, yy + share * dy * dy, xy + share * dx * dy
        xv, yv = xv + share * dx * dv, yv + share * dy * dv
    return mean - (mean_x * (xv * yy - yv * xy) + mean_y * (yv * xx - xv * xy)) / (xx * yy - xy * xy)
