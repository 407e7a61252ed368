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


def could_be_sea(surface: Surface, signs: CloudSigns, restored: Mask, parameters: SptParameters) -> Mask:
    """The pixels that are still rejected, yet are neither in nor beside a cloud, nor much colder than some sea nearby.

    The last test keeps out the middle of a smooth deck, whose ragged edge may be far away.
    """

    def is_plausible(sst: Field, sea: Mask, ragged: Mask, pitted: Mask) -> Mask:
        at_edge = box_count(ragged, _EDGE_WINDOW_PX) > _MAX_EDGE_SHARE * _EDGE_WINDOW_PX**2
        coldest_sea = box_extreme(np.fmin, keep_where(sea, sst), _SEA_WINDOW_PX, _SEA_WINDOW_PX)
        coldest_allowed = np.maximum(coldest_sea - F(parameters.max_open_sky_drop_k), F(parameters.min_sst_k))
        return np.asarray(~sea & ~at_edge & ~pitted & (sst >= coldest_allowed))

    images = surface.measured, surface.clear | restored, signs.ragged, signs.pitted
    return where_needed(is_plausible, surface.rejected, *images, reach=_SEA_WINDOW_PX // 2, elsewhere=False)


def under_open_sky(signs: CloudSigns, parameters: SptParameters) -> Mask:
    """The pixels that have hardly any ragged pixels around them."""
    size = parameters.open_sky_window_px
    limit_px = parameters.max_ragged_share * size * size
    return in_strips(lambda ragged: box_count(ragged, size) < limit_px, signs.ragged, reach=size // 2)
