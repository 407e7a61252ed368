"""Tell pixels that the mask rejected for being cold from those it rejected for a better reason."""

import numpy as np
from scipy import ndimage
from skimage.measure import block_reduce

from processors.arrays import Mask
from processors.neighbourhood import dilate
from processors.spt.parameters import SptParameters
from processors.spt.surface import Surface

_BLOCK_PX = 20


def confirmed_cloud(surface: Surface, domain: Mask, parameters: SptParameters) -> Mask:
    """Cloudy pixels that are warmer than water which the mask passed nearby, and a margin around them.

    Their anomaly cannot be why they failed: the mask saw something else, with bands that this test lacks.
    """
    if not parameters.witness_window_px:
        return np.zeros(domain.shape, bool)
    anomaly = surface.measured - surface.reference
    blocks = block_reduce(np.where(surface.clear & domain, anomaly, np.inf), _BLOCK_PX, np.min, cval=np.inf)
    # The second coldest block, so that one leaked cloud does not speak for the mask.
    size = parameters.witness_window_px // _BLOCK_PX | 1
    coldest = ndimage.rank_filter(blocks, min(1, size - 1), size, mode="constant", cval=np.inf)
    rows, columns = (np.arange(size) // _BLOCK_PX for size in domain.shape)
    # `dt_analysis` comes in steps of 0.1 K, and a tie proves nothing.
    confirmed = surface.cloudy & (anomaly > coldest[rows][:, columns] + 0.05)
    return dilate(confirmed, parameters.witness_margin_px) & ~surface.clear
