"""Step 3: segments of cold water, by a watershed flooded from markers.

Flooding from every minimum shatters on noise, and whole connected components glue cloud to water. So
markers are placed only where the SST is as smooth as the sensor allows, the flood stops where the SST
drops away into cloud, and basins of one water mass are merged again.
"""

import math
from functools import partial

import numpy as np
from scipy import ndimage

from processors.arrays import Field, Indices, Mask, as_field
from processors.kernels.compiled import kernel
from processors.kernels.neighbourhood import EIGHT_CONNECTED, box_extreme, box_mean, dilate, erode, without_small_parts
from processors.kernels.strips import in_strips
from processors.spt.parameters import SptParameters
from processors.spt.ridges import ColdRegion
from processors.spt.surface import Surface

_NEAR_SEA_K = np.float32(288)
_NOISE_BAND_COLUMNS, _MIN_NOISE_SAMPLES = 16, 200
# Pure noise of deviation 1 gives the quarter Laplacian this deviation.
_LAPLACIAN_GAIN = math.sqrt(1.25)


def open_water(surface: Surface, domain: Mask, parameters: SptParameters) -> Mask:
    """The pixels that look like water: smooth markers, and all that the flood reaches from them."""
    dips = partial(small_dips, column_stretch=surface.column_stretch, parameters=parameters)
    passable = domain & ~in_strips(dips, surface.sst, reach=parameters.dip_window_px + 1)
    roughness = surface.roughness(parameters.calm_window_px)
    calm = passable & (roughness < as_field(parameters.calm_noise_ratio * noise_floor(surface, roughness)))
    water = without_small_parts(calm, parameters.min_marker_px)

    def flood(water: Mask, passable: Mask, sst: Field, measured: Field) -> Mask:
        # Small numbers, so that float32 sums are precise.
        sst, limit = sst - _NEAR_SEA_K, measured - _NEAR_SEA_K + np.float32(parameters.flood_drop_k)
        for _ in range(parameters.flood_px):
            water = water | (dilate(water, 1) & passable & _water_nearby_is_under(limit, water, sst))
        return water

    return in_strips(flood, water, passable, surface.sst, surface.measured, reach=2 * parameters.flood_px)


def cold_segments(water: Mask, region: ColdRegion, parameters: SptParameters) -> Indices:
    """Label the masses of cold water from 1, merging basins that lie close together. 0 is no segment."""
    basins = erode(dilate(water & region.cold, 1), 1) & region.cold

    def spread(reach: Mask, bridge: Mask) -> Mask:
        for _ in range(parameters.merge_px):
            reach = dilate(reach, 1) & bridge
        return reach

    masses = in_strips(spread, basins, region.cold | ~region.known, reach=parameters.merge_px)
    labels: Indices = ndimage.label(masses, EIGHT_CONNECTED)[0]
    labels *= basins
    inside = labels[basins]
    labels[basins] = inside * (np.bincount(inside) >= parameters.min_segment_px)[inside]
    return labels


def small_dips(sst: Field, column_stretch: Field, parameters: SptParameters) -> Mask:
    """Hollows that a closing fills. A front, however steep, has no hollow."""
    smooth = np.nan_to_num(box_mean(sst, 3), nan=0, copy=False)
    height, dips = parameters.dip_window_px, np.zeros(smooth.shape, bool)
    # The window keeps its width on the ground, or at the swath's edge every filament would be a hollow.
    widths = np.maximum(np.rint((height / column_stretch - 1) / 2).astype(int) * 2 + 1, 1)
    for width in np.unique(widths).tolist():
        for (run,) in ndimage.find_objects(ndimage.label(widths == width)[0]):
            start = max(0, run.start - height)
            raised = box_extreme(np.maximum, smooth[:, start : run.stop + height], height, width)
            closed = box_extreme(np.minimum, raised, height, width)
            dips[:, run] = closed[:, run.start - start : run.stop - start] - smooth[:, run] > parameters.max_dip_k
    return dips


def noise_floor(surface: Surface, roughness: Field) -> Field:
    """For each column, the typical roughness of clear sea. It changes across the scan with aggregation."""
    columns = roughness.shape[1]
    centres, medians = [], []
    for start in range(0, columns, _NOISE_BAND_COLUMNS):
        band = np.s_[:, start : start + _NOISE_BAND_COLUMNS]
        samples = roughness[band][surface.clear[band]]
        samples = samples[np.isfinite(samples)]
        if samples.size >= _MIN_NOISE_SAMPLES:
            centres.append(start + _NOISE_BAND_COLUMNS / 2)
            medians.append(np.median(samples))
    nominal = _LAPLACIAN_GAIN * surface.noise_k
    if not centres:
        return np.full(columns, nominal)
    # Under broken cloud the clear pixels are rough too, which must not pass for a noisy sensor.
    typical = np.minimum(medians, 1.25 * ndimage.minimum_filter1d(medians, 15))
    return np.asarray(np.clip(np.interp(np.arange(columns), centres, typical), nominal / 4, nominal * 3))


@kernel
def _water_nearby_is_under(limit: Field, water: Mask, sst: Field) -> Mask:
    """Whether the mean SST of the water in each 5 x 5 window is under the pixel's `limit`."""
    rows, columns = water.shape
    under, zero = np.empty((rows, columns), np.bool_), np.float32(0)
    totals, counts = np.empty(columns + 4, np.float32), np.empty(columns + 4, np.float32)
    for row in range(rows):
        totals[:] = counts[:] = 0
        for other in range(max(0, row - 2), min(rows, row + 3)):
            for x in range(columns):
                value, wet = sst[other, x], water[other, x]
                totals[x + 2] += value if wet else zero
                counts[x + 2] += np.float32(1) if wet else zero
        for x in range(columns):
            total = totals[x] + totals[x + 1] + totals[x + 2] + totals[x + 3] + totals[x + 4]
            count = counts[x] + counts[x + 1] + counts[x + 2] + counts[x + 3] + counts[x + 4]
            under[row, x] = total < limit[row, x] * count
    return under
