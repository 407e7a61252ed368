"""The continuous SST image that every step of the test looks at."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from processors.arrays import Field, Mask, keep_where
from processors.geometry.bowtie import ScanOrder
from processors.geometry.sphere import pixel_spacing
from processors.kernels.skipping import where_needed
from processors.kernels.strips import in_strips
from processors.scene import Swath
from processors.spt import isotherms
from processors.spt.parameters import SptParameters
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
    column_stretch: Field
    """How many nadir pixels wide each column is."""

    def roughness(self, window_px: int) -> Field:
        """The local standard deviation of the SST's Laplacian, in kelvin."""
        return in_strips(
            lambda sst: laplacian_deviation(sst, window_px, self.column_stretch), self.sst, reach=window_px
        )

    @cached_property
    def isotherm_departure(self) -> Field:
        """How far each pixel strays, in kelvin, from the isotherm through it."""
        images, reach = (self.measured, self.sst), isotherms.REACH_PX
        return where_needed(
            isotherms.isotherm_departure, self.known, *images, reach=reach, elsewhere=np.float32(np.nan)
        )

    @property
    def isotherm_roughness(self) -> Field:
        """How far the SST strays, in kelvin, along the isotherms around each pixel."""
        size = isotherms.WINDOW_PX
        return in_strips(lambda strip: isotherms.root_mean_square(strip, size), self.isotherm_departure, reach=size)

    @cached_property
    def known(self) -> Mask:
        return np.isfinite(self.sst)


def continuous_surface(swath: Swath, order: ScanOrder, parameters: SptParameters) -> Surface:
    """Sort a swath along the track, fill its deleted pixels and take its gradient."""
    measured = order.continuous(in_strips(keep_where, ~swath.land_or_ice, swath.values))
    sst = order.median_in_overlaps(measured)
    clear, stretch = order.sort(swath.usable), np.ones(sst.shape[1])
    if parameters.follow_pixel_size:
        spacing = pixel_spacing(swath.lat, swath.lon, swath.sensor.rows_per_scan)
        stretch = np.maximum(1, spacing.column_km / spacing.row_km)
    return Surface(
        measured=measured,
        sst=sst,
        gradient=in_strips(lambda strip: gradient_magnitude(strip, stretch), sst, reach=4),
        clear=clear,
        rejected=np.isfinite(sst) & ~clear,
        noise_k=swath.sensor.noise_k,
        column_stretch=stretch,
    )
