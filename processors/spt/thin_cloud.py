"""Find thin cloud, which hardly changes the pattern of the sea beneath it, from what the mask made of it."""

import numpy as np

from processors.arrays import Field, Mask, as_field
from processors.kernels.neighbourhood import box_count, box_extreme
from processors.kernels.skipping import where_needed
from processors.spt.parameters import SptParameters
from processors.spt.segments import noise_floor
from processors.spt.surface import Surface

# In units of the clear sea's roughness. Anything rougher is the edge of a thick cloud, which the sea may touch.
_GRAINY = (1.3, 4.0)
_UNIFORM_RANGE_K = 0.8


def under_thin_cloud(surface: Surface, restored: Mask, parameters: SptParameters) -> Mask:
    """The `restored` pixels under a veil: much around them was rejected for a reason that its SST does not show.

    Such rejected pixels are either slightly grainy, or so uniform that only the mask's bands can have rejected them.
    """
    roughness = surface.roughness(3)
    floors = np.broadcast_to(as_field(noise_floor(surface, roughness)), roughness.shape)

    def is_thin_cloud(measured: Field, roughness: Field, floors: Field, rejected: Mask, restored: Mask) -> Mask:
        floor = floors[0]
        grainy = rejected & (roughness > _GRAINY[0] * floor) & (roughness < _GRAINY[1] * floor)
        spread = box_extreme(np.fmax, measured, 3, 3) - box_extreme(np.fmin, measured, 3, 3)
        unexplained = rejected & ~restored & (spread < _UNIFORM_RANGE_K)
        pixels, veiled = np.flatnonzero(restored), np.zeros(restored.shape, bool)
        grainy_px, unexplained_px, window_px = (
            box_count(mask, parameters.veil_window_px).take(pixels)
            for mask in (grainy, unexplained, np.ones_like(grainy))
        )
        shares = grainy_px / parameters.max_grainy_share + unexplained_px / parameters.max_unexplained_share
        veiled.put(pixels, shares > window_px)
        return veiled

    images = surface.measured, roughness, floors, surface.rejected, restored
    return where_needed(is_thin_cloud, restored, *images, reach=parameters.veil_window_px // 2 + 1, elsewhere=False)
