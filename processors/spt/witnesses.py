"""Tell pixels that the mask rejected for being cold from those it rejected for a better reason."""

import numpy as np
from scipy import ndimage

from processors.arrays import Field, Mask
from processors.neighbourhood import dilate
from processors.spt.parameters import SptParameters
from processors.spt.surface import Surface
from processors.strips import each_strip, in_parallel

_BLOCK_PX = 20


def confirmed_cloud(surface: Surface, domain: Mask, parameters: SptParameters) -> Mask:
    """Cloudy pixels that are warmer than water which the mask passed nearby, and a margin around them.

    Their anomaly cannot be why they failed: the mask saw something else, with bands that this test lacks.
    """
    if not parameters.witness_window_px:
        return np.zeros(domain.shape, bool)
    blocks = _coldest_in_blocks(surface.measured, surface.reference, surface.clear & domain)
    # The second coldest block, so that one leaked cloud does not speak for the mask.
    size = parameters.witness_window_px // _BLOCK_PX | 1
    coldest = ndimage.rank_filter(blocks, min(1, size - 1), size, mode="constant", cval=np.inf)
    # `dt_analysis` comes in steps of 0.1 K, and a tie proves nothing.
    limits = (coldest + np.float32(0.05))[:, np.arange(domain.shape[1]) // _BLOCK_PX]
    confirmed = np.empty(domain.shape, bool)

    def compare(rows: slice) -> None:
        anomaly = surface.measured[rows] - surface.reference[rows]
        confirmed[rows] = surface.cloudy[rows] & (anomaly > limits[np.arange(rows.start, rows.stop) // _BLOCK_PX])

    each_strip(compare, domain.shape)
    return dilate(confirmed, parameters.witness_margin_px) & ~surface.clear


def _coldest_in_blocks(sst: Field, reference: Field, counted: Mask) -> Field:
    def band(top: int) -> Field:
        rows = slice(top, top + _BLOCK_PX)
        by_column = np.where(counted[rows], sst[rows] - reference[rows], np.float32(np.inf)).min(axis=0)
        return np.minimum.reduceat(by_column, np.arange(0, len(by_column), _BLOCK_PX))

    return np.array(list(in_parallel(band, range(0, len(sst), _BLOCK_PX))))
