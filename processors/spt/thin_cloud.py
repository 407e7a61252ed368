"""The veil test: find thin cloud, which hardly changes the pattern of the sea beneath it."""

from processors.arrays import Mask
from processors.kernels.neighbourhood import F, box_count
from processors.kernels.strips import in_strips
from processors.spt.cloud_signs import CloudSigns
from processors.spt.parameters import SptParameters


def under_thin_cloud(signs: CloudSigns, restored: Mask, parameters: SptParameters) -> Mask:
    """The pixels around which too many are grainy, or were rejected for a reason that their SST does not show.

    Of the second kind, those that the pattern `restored` do not count: a mask's cloud may have grown into them.
    """
    size = parameters.veil_window_px

    def is_veiled(grainy: Mask, unexplained: Mask) -> Mask:
        shares = box_count(grainy, size) / F(parameters.max_grainy_share)
        shares += box_count(unexplained, size) / F(parameters.max_unexplained_share)
        return shares > size * size

    return in_strips(is_veiled, signs.grainy, signs.unexplained & ~restored, reach=size // 2)
