"""Mark the rejected pixels that show a sign of cloud. One such pixel proves little, so later steps count them.

Real sea is rough too, most of all where water masses meet. So each limit on roughness rises with the sea's
variability: the standard deviation of the SST nearby, over the clear pixels and the cold water that was restored.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from processors.arrays import Field, Mask, as_field, keep_where
from processors.kernels.neighbourhood import F, box_deviation, box_extreme, box_mean, dilate
from processors.kernels.skipping import where_needed
from processors.kernels.strips import in_strips
from processors.spt import isotherms
from processors.spt.parameters import SptParameters
from processors.spt.segments import NEAR_SEA_K, noise_floor
from processors.spt.surface import Surface
from processors.spt.texture import hollows_filled

_VARIABILITY_WINDOW_PX = 41
_SHALLOW_HOLLOW_K, _DEEP_HOLLOW_K = 0.1, 0.6
# In units of the clear sea's roughness. Anything rougher or steeper is a front, or the edge of a thick cloud.
_GRAINY, _GRAIN_PER_VARIABILITY, _STEEP_K = (1.6, 5.0), 0.04, 0.7
# In the same units. Grain beside anything this rough is the fringe of a thick cloud, which the sea may touch.
_THICK, _FRINGE_PX = 8.0, 2
# No mask's tests of the SST reject a pixel that is this uniform and this close to the reference.
_UNIFORM_RANGE_K, _MILD_ANOMALY_K = 0.8, -1.5
_RAGGED_K, _RAGGED_PER_GRADIENT, _RAGGED_PER_VARIABILITY = 0.3, 0.3, 0.25
_PIT_K, _PIT_PER_VARIABILITY = 1.0, 0.4


class CloudSigns(NamedTuple):
    """The rejected pixels that show each sign. Cloud only cools, so all of them lie in hollows of the SST."""

    grainy: Mask
    """A little rougher along its isotherm than clear sea, as under thin cloud."""
    unexplained: Mask
    """Neither cold nor uneven, so only the mask's bands can have rejected it."""
    ragged: Mask
    """Far rougher along its isotherm than a front of its steepness, as in thick cloud."""
    pitted: Mask
    """In or beside a narrow hollow that is also colder than its own isotherm on both sides, as a small cloud is."""


def cloud_signs(surface: Surface, reference: Field, cold_water: Mask, parameters: SptParameters) -> CloudSigns:
    """Find each sign of cloud among the rejected pixels."""
    roughness_of = partial(isotherms.root_mean_square, window_px=3)
    floor_by_column = noise_floor(surface, in_strips(roughness_of, surface.isotherm_departure, reach=1))
    floors = np.broadcast_to(as_field(floor_by_column), reference.shape)

    def signs(sst: Field, reference: Field, gradient: Field, departure: Field, floors: Field, sea: Mask) -> Mask:
        floor, smooth, roughness = floors[0], box_mean(sst, 3), roughness_of(departure)
        variability = np.fmax(box_deviation(keep_where(sea, sst - NEAR_SEA_K), _VARIABILITY_WINDOW_PX), F(0))
        hollow, dip = (
            hollows_filled(smooth, px) - sst for px in (parameters.hollow_window_px, parameters.dip_window_px)
        )
        spread = box_extreme(np.fmax, sst, 3, 3) - box_extreme(np.fmin, sst, 3, 3)
        grain = roughness - _GRAIN_PER_VARIABILITY * variability > _GRAINY[0] * floor
        grainy = grain & (roughness < _GRAINY[1] * floor) & (gradient < _STEEP_K) & (hollow > _SHALLOW_HOLLOW_K)
        grainy &= ~dilate(~sea & (roughness > _THICK * floor), _FRINGE_PX)
        unexplained = (sst - reference > _MILD_ANOMALY_K) & (spread < _UNIFORM_RANGE_K) & (hollow > _DEEP_HOLLOW_K)
        ragged_k = _RAGGED_K + _RAGGED_PER_GRADIENT * gradient + _RAGGED_PER_VARIABILITY * variability
        ragged = (roughness > ragged_k) & (hollow > _DEEP_HOLLOW_K)
        pitted = dilate(np.fmin(2 * departure, dip) > _PIT_K + _PIT_PER_VARIABILITY * variability, 1)
        return np.stack([grainy, unexplained, ragged, pitted])

    sea = surface.clear | cold_water
    images = surface.measured, reference, surface.gradient, surface.isotherm_departure, floors, sea
    reach = max(parameters.hollow_window_px, parameters.dip_window_px, _VARIABILITY_WINDOW_PX // 2) + 1
    none = np.zeros((len(CloudSigns._fields), 1, 1), bool)
    found = where_needed(signs, surface.rejected, *images, reach=reach, elsewhere=none)
    found &= surface.rejected
    return CloudSigns(*found)
