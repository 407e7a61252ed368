"""The continuous SST image that every step of the test looks at."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from processors.arrays import Field, Mask, keep_where
from processors.geometry.bowtie import ScanOrder
from processors.kernels.skipping import where_needed
from processors.kernels.strips import in_strips
from processors.scene import Swath
from processors.spt import isotherms
from processors.spt.texture import gradient_magnitude, laplacian_deviation


@dataclass(frozen=True)
class Surface:
    """A swath's SST with the bow-tie undone, and what the steps derive from it.

    All arrays are in along-track order, and NaN over land, ice and gaps.
    """

    measured: Field
    """Each pixel's own SST. Decisions on single pixels use it, so that no median hides a cloud."""
    sst: Field
    """The SST with a median where scans overlap, for gradients and shapes."""
    gradient: Field
    clear: Mask
    rejected: Mask
    """Everything else that has an SST. A deleted pixel is here, with its fitted value, so that it parts nothing."""
    noise_k: float

    def roughness(self, window_px: int) -> Field:
        """The local standard deviation of the SST's Laplacian, in kelvin."""
        return in_strips(lambda sst: laplacian_deviation(sst, window_px), self.sst, reach=window_px)

    @cached_property
    def isotherm_departure(self) -> Field:
        """How far each pixel strays, in kelvin, from the isotherm through it."""
        images, reach = (self.measured, self.sst), isotherms.REACH_PX
        return where_needed(
            isotherms.isotherm_departure, self.known, *images, reach=reach, elsewhere=np.float32(np.nan)
        )

    @cached_property
    def known(self) -> Mask:
        return np.isfinite(self.sst)


def continuous_surface(swath: Swath, order: ScanOrder) -> Surface:
    """Sort a swath along the track, fill its deleted pixels and take its gradient."""
    measured = order.continuous(in_strips(keep_where, ~swath.land_or_ice, swath.values))
    sst = order.median_in_overlaps(measured)
    clear = order.sort(swath.usable)
    return Surface(
        measured=measured,
        sst=sst,
        gradient=in_strips(gradient_magnitude, sst, reach=4),
        clear=clear,
        rejected=np.isfinite(sst) & ~clear,
        noise_k=swath.sensor.noise_k,
    )
