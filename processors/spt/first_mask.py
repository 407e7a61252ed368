"""A strict first cloud mask, for granules whose producer gave none."""

import numpy as np
from scipy import ndimage

from processors.arrays import Field, Mask, as_field, keep_where
from processors.geometry.bowtie import scan_order
from processors.neighbourhood import box_mean, dilate
from processors.scene import Swath
from processors.spt.parameters import FirstMaskParameters
from processors.spt.texture import laplacian_deviation

_COLDEST_SEA_K = 271.0
_BLOCK_PX, _ENVELOPE_BLOCKS = 32, 11


def first_mask(swath: Swath, reference: Field, parameters: FirstMaskParameters) -> Mask:
    """Clear where the SST is spatially uniform and not far below the reference."""
    warm_enough = (swath.values >= _COLDEST_SEA_K) & (swath.values - reference >= parameters.min_anomaly_k)
    return warm_enough & _uniform(swath, parameters)


def reference_from_granule(swath: Swath, parameters: FirstMaskParameters) -> Field:
    """A last resort: the upper envelope of the granule's own uniform SST, over some 350 pixels.

    A uniform cloud deck wider than that passes for sea, so an analysis is always the better reference.
    """
    sea = keep_where(_uniform(swath, parameters) & (swath.values >= _COLDEST_SEA_K), swath.values)
    centres = np.s_[_BLOCK_PX // 2 :: _BLOCK_PX, _BLOCK_PX // 2 :: _BLOCK_PX]

    def block_means(image: Field) -> Field:
        padded = np.pad(image, [(0, -size % _BLOCK_PX) for size in sea.shape], constant_values=np.nan)
        return box_mean(padded, _BLOCK_PX + 1)[centres]

    mostly_sea = block_means(keep_where(np.isfinite(swath.values), as_field(np.isfinite(sea)))) > 0.25
    if not mostly_sea.any():
        return np.full(sea.shape, np.nan, np.float32)
    blocks = np.where(mostly_sea, block_means(sea), 0)
    envelope = ndimage.maximum_filter(ndimage.grey_closing(blocks, size=_ENVELOPE_BLOCKS), 3)
    nearest = ndimage.distance_transform_edt(envelope == 0, return_distances=False, return_indices=True)
    smooth = ndimage.gaussian_filter(envelope[tuple(nearest)], 1)
    enlarged = ndimage.zoom(smooth, _BLOCK_PX, order=1, mode="nearest", grid_mode=True)
    return as_field(enlarged[: sea.shape[0], : sea.shape[1]])


def _uniform(swath: Swath, parameters: FirstMaskParameters) -> Mask:
    order = scan_order(swath)
    sst = order.median_in_overlaps(order.continuous(keep_where(~swath.land_or_ice, swath.values)))
    rough = laplacian_deviation(sst, 3) > parameters.max_roughness_noises * swath.sensor.noise_k
    return order.unsort(np.isfinite(sst) & ~dilate(rough, parameters.cloud_margin_px))
