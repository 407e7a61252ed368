"""A strict first cloud mask, for granules whose producer gave none."""

import numpy as np

from processors.arrays import Field, Mask, as_field, keep_where
from processors.geometry.bowtie import scan_order
from processors.kernels.neighbourhood import dilate
from processors.scene import Swath
from processors.spt.parameters import FirstMaskParameters
from processors.spt.texture import laplacian_deviation

_COLDEST_SEA_K = 271.0
_BLOCK_PX, _ENVELOPE_BLOCKS = 32, 11
_WARMEST_PX = 24


def first_mask(swath: Swath, reference: Field, parameters: FirstMaskParameters) -> Mask:
    """Seafront's own cloud mask: clear where the SST is spatially uniform and not far below the reference."""
    warm_enough = (swath.values >= _COLDEST_SEA_K) & (swath.values - reference >= parameters.min_anomaly_k)
    return warm_enough & _uniform(swath, parameters)


def reference_from_granule(swath: Swath, parameters: FirstMaskParameters) -> Field:
    """Estimate a reference as the upper envelope of the granule's own SST, over some 350 pixels.

    Cloud only cools, so the sea is as warm as the gaps in a deck, however small and rough they are. Rough pixels
    may also be hot land, so they count only up to the warmest uniform water nearby. An unbroken deck that is
    wider than the envelope passes for sea, so an analysis is always the better reference.
    """
    from scipy import ndimage  # slow to import, and most granules bring their reference

    possible = keep_where(~swath.land_or_ice & (swath.values >= _COLDEST_SEA_K), swath.values)
    uniform = _warm_level_of_blocks(keep_where(_uniform(swath, parameters), possible))
    if not uniform.any():
        return np.full(possible.shape, np.nan, np.float32)
    blocks = np.clip(_warm_level_of_blocks(possible), uniform, ndimage.maximum_filter(uniform, _ENVELOPE_BLOCKS))
    envelope = ndimage.maximum_filter(ndimage.grey_closing(blocks, size=_ENVELOPE_BLOCKS), 3)
    nearest = ndimage.distance_transform_edt(envelope == 0, return_distances=False, return_indices=True)
    smooth = ndimage.gaussian_filter(envelope[tuple(nearest)], 1)
    enlarged = ndimage.zoom(smooth, _BLOCK_PX, order=1, mode="nearest", grid_mode=True)
    return as_field(enlarged[: possible.shape[0], : possible.shape[1]])


def _warm_level_of_blocks(sst: Field) -> Field:
    """The SST that a few pixels of each block exceed, or 0 where it has no more than those few."""
    padded = np.pad(np.nan_to_num(sst), [(0, -size % _BLOCK_PX) for size in sst.shape])
    rows, columns = (size // _BLOCK_PX for size in padded.shape)
    blocks = padded.reshape(rows, _BLOCK_PX, columns, _BLOCK_PX).swapaxes(1, 2).reshape(rows, columns, -1)
    return as_field(np.partition(blocks, -_WARMEST_PX)[..., -_WARMEST_PX])


def _uniform(swath: Swath, parameters: FirstMaskParameters) -> Mask:
    order = scan_order(swath)
    sst = order.median_in_overlaps(order.continuous(keep_where(~swath.land_or_ice, swath.values)))
    rough = laplacian_deviation(sst, 3) > parameters.max_roughness_noises * swath.sensor.noise_k
    return order.unsort(np.isfinite(sst) & ~dilate(rough, parameters.cloud_margin_px))
