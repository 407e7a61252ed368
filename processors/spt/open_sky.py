"""Restore what was rejected under an open sky, where nothing nearby looks like cloud.

Filaments and small cold cores have no long front and no level margin, so the other steps miss them. But cloud
seldom comes alone, and where there is no sign of any, a mask can only have rejected sea.
"""

import numpy as np

from processors.arrays import Field, Mask, keep_where
from processors.kernels.neighbourhood import F, box_count, box_extreme
from processors.kernels.skipping import where_needed
from processors.kernels.strips import in_strips
from processors.spt.cloud_signs import CloudSigns
from processors.spt.parameters import SptParameters
from processors.spt.surface import Surface

_SEA_WINDOW_PX = 41
_EDGE_WINDOW_PX, _MAX_EDGE_SHARE = 9, 0.03


def apart_from_cloud(surface: Surface, signs: CloudSigns, parameters: SptParameters) -> Mask:
    """The rejected pixels that are neither part of a thick or small cloud, nor at its edge."""

    def is_apart(sst: Field, rejected: Mask, ragged: Mask, pitted: Mask) -> Mask:
        at_edge = box_count(ragged, _EDGE_WINDOW_PX) > _MAX_EDGE_SHARE * _EDGE_WINDOW_PX**2
        return rejected & ~at_edge & ~pitted & (sst >= parameters.min_sst_k)

    images = surface.measured, surface.rejected, signs.ragged, signs.pitted
    return in_strips(is_apart, *images, reach=_EDGE_WINDOW_PX // 2)


def under_open_sky(surface: Surface, signs: CloudSigns, candidates: Mask, sea: Mask, parameters: SptParameters) -> Mask:
    """The `candidates` that have hardly any ragged pixels around them, and are little colder than some `sea` nearby.

    The second test keeps out the middle of a smooth deck, whose ragged edge may be far away.
    """
    size = parameters.open_sky_window_px

    def is_open(sst: Field, ragged: Mask, candidates: Mask, sea: Mask) -> Mask:
        coldest_sea = box_extreme(np.fmin, keep_where(sea, sst), _SEA_WINDOW_PX, _SEA_WINDOW_PX)
        cloudless = box_count(ragged, size) < parameters.max_ragged_share * size * size
        return candidates & cloudless & (sst > coldest_sea - F(parameters.max_open_sky_drop_k))

    images = surface.measured, signs.ragged, candidates, sea
    return where_needed(is_open, candidates, *images, reach=max(size, _SEA_WINDOW_PX) // 2, elsewhere=False)
