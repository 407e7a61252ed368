"""Step 3: segments of cold water, by a watershed flooded from markers.

Flooding from every minimum shatters on noise, and whole connected components glue cloud to water. So
markers are placed only where the SST is as smooth as the sensor allows, the flood stops where the SST
drops away into cloud, and basins of one water mass are merged again.
"""

import math
from functools import partial

import numpy as np

from processors.arrays import Field, Indices, Mask, as_field
from processors.kernels.neighbourhood import box_extreme, box_mean, dilate, erode, without_small_parts
from processors.kernels.parts import Parts
from processors.kernels.skipping import where_needed
from processors.kernels.strips import in_parallel, in_strips
from processors.spt.flood import flooded
from processors.spt.parameters import SptParameters
from processors.spt.ridges import ColdRegion
from processors.spt.surface import Surface
from processors.spt.texture import hollows_filled

NEAR_SEA_K = np.float32(288)
"""Taken off an SST before it is summed, because float32 sums of small numbers are more precise."""
_NOISE_BAND_COLUMNS, _MIN_NOISE_SAMPLES = 16, 200
# Every few rows give the same median, where that leaves this many. The stride shares no factor with any scan's rows.
_NOISE_STRIDE_ROWS, _AMPLE_NOISE_SAMPLES = 7, 2000
# Pure noise of deviation 1 gives the quarter Laplacian this deviation.
_LAPLACIAN_GAIN = math.sqrt(1.25)


def open_water(surface: Surface, domain: Mask, parameters: SptParameters) -> Mask:
    """The pixels that look like water: smooth markers, and all that the flood reaches from them."""
    dips = partial(small_dips, parameters=parameters)
    passable = domain & ~in_strips(dips, surface.sst, reach=parameters.dip_window_px + 1)
    roughness = surface.roughness(parameters.calm_window_px)
    calm = passable & (roughness < as_field(parameters.calm_noise_ratio * noise_floor(surface, roughness)))
    water = without_small_parts(calm, parameters.min_marker_px)

    def flood(water: Mask, passable: Mask, sst: Field, measured: Field) -> Mask:
        sst, limit = sst - NEAR_SEA_K, measured - NEAR_SEA_K + np.float32(parameters.flood_drop_k)
        return flooded(water, passable, sst, limit, steps=parameters.flood_px)

    images = water, passable, surface.sst, surface.measured
    return where_needed(flood, passable, *images, reach=2 * parameters.flood_px, elsewhere=False)


def cold_segments(water: Mask, region: ColdRegion, parameters: SptParameters) -> Indices:
    """Label the masses of cold water from 1, merging basins that lie close together. 0 is no segment."""
    basins = erode(dilate(water & region.cold, 1), 1) & region.cold

    def spread(reach: Mask, bridge: Mask) -> Mask:
        for _ in range(parameters.merge_px):
            reach = dilate(reach, 1) & bridge
        return reach

    masses = in_strips(spread, basins, region.cold | ~region.known, reach=parameters.merge_px)
    inside = Parts(masses).of_pixels()[basins[masses]]
    inside *= (np.bincount(inside) >= parameters.min_segment_px)[inside]
    labels = np.zeros(basins.shape, np.uint16 if inside.max(initial=0) < 1 << 16 else np.int32)
    labels[basins] = inside
    return labels


def small_dips(sst: Field, parameters: SptParameters) -> Mask:
    """The pixels in narrow hollows, which small clouds make. A front, however steep, has no hollow."""
    smooth = box_mean(sst, 3)
    return hollows_filled(smooth, parameters.dip_window_px) - smooth > parameters.max_dip_k


def noise_floor(surface: Surface, roughness: Field) -> Field:
    """For each column, the typical roughness of clear sea. It changes across the scan with aggregation."""
    columns = roughness.shape[1]

    def median_from(start: int) -> float:
        for stride in (_NOISE_STRIDE_ROWS, 1):
            band = np.s_[::stride, start : start + _NOISE_BAND_COLUMNS]
            clear = np.ascontiguousarray(surface.clear[band])
            if stride > 1 and np.count_nonzero(clear) < _AMPLE_NOISE_SAMPLES:
                continue
            samples = np.ascontiguousarray(roughness[band]).take(np.flatnonzero(clear))
            if (samples := samples[np.isfinite(samples)]).size >= _AMPLE_NOISE_SAMPLES:
                break
        return float(np.median(samples)) if samples.size >= _MIN_NOISE_SAMPLES else np.nan

    starts = range(0, columns, _NOISE_BAND_COLUMNS)
    medians = np.array(list(in_parallel(median_from, starts)))
    centres, medians = (np.array(starts) + _NOISE_BAND_COLUMNS / 2)[np.isfinite(medians)], medians[np.isfinite(medians)]
    nominal = _LAPLACIAN_GAIN * surface.noise_k
    if not centres.size:
        return np.full(columns, nominal)
    # Under broken cloud the clear pixels are rough too, which must not pass for a noisy sensor.
    typical = np.minimum(medians, 1.25 * box_extreme(np.minimum, medians[None], 1, 15)[0])
    return np.asarray(np.clip(np.interp(np.arange(columns), centres, typical), nominal / 4, nominal * 3))
