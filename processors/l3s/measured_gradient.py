"""The gradient of a composite's own cells, for a caller who needs no front lines."""

import numpy as np

from processors.arrays import Field, keep_where
from processors.boasnra.cloud_edge import fringe_gradients
from processors.boasnra.contextual_median import contextual_median
from processors.boasnra.gradient import sobel_per_km
from processors.boasnra.parameters import FrontParameters
from processors.geometry.bowtie import ScanOrder
from processors.geometry.tiles import Box

GRADIENT_HALO_CELLS = 5
"""How far around a cell the SST is needed."""


def measured_gradient(sst: Field, box: Box) -> Field:
    """The gradient in K/km that `detect_fronts` finds at its default settings, except that no gap is bridged."""
    usual = FrontParameters()
    filtered, _ = contextual_median(sst, margin=usual.sst_peak_margin_k, max_passes=usual.max_median_passes)
    east, north = sobel_per_km(filtered, *np.broadcast_arrays(box.lat[:, None], box.lon))
    magnitude, gaps = np.sqrt(east * east + north * north), np.isnan(filtered)
    if not gaps.any() or not (magnitude > usual.sst_line_k_per_km).any():
        return np.asarray(magnitude)
    nowhere = np.zeros(box.shape, bool)
    order = ScanOrder(None, np.zeros((0, 0), np.float32), nowhere, nowhere)
    doubtful = fringe_gradients(
        east, north, gaps, order, fringe_px=usual.cloud_fringe_px, strong=usual.sst_line_k_per_km
    )
    return keep_where(~doubtful, magnitude)
