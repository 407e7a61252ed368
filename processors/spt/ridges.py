"""Step 2: SST gradient ridges, the stretches of the cold region's outline that look like ocean fronts."""

from dataclasses import dataclass

from processors.arrays import Field, Mask, keep_where
from processors.kernels.neighbourhood import box_deviation, box_mean, dilate, erode, thinned, without_small_parts
from processors.kernels.strips import in_strips
from processors.spt.parameters import SptParameters
from processors.spt.surface import Surface


@dataclass(frozen=True)
class ColdRegion:
    """Everything colder than the reference, water and cloud alike."""

    known: Mask
    cold: Mask
    opened: Mask
    """What survives a morphological opening; the lace at a cloud's edge does not."""

    def outline(self, region: Mask) -> Mask:
        """The pixels of `region` that touch known pixels outside it. A coast or a gap in the data is no outline."""
        return region & dilate(self.known & ~region, 1)


def cold_region(surface: Surface, reference: Field, parameters: SptParameters) -> ColdRegion:
    """Find the pixels whose smoothed anomaly is below `cold_anomaly_k`."""
    known, radius = surface.known, parameters.opening_px // 2
    size = parameters.contour_smoothing_px
    warm = in_strips(
        lambda sst, base: box_mean(sst - base, size) >= parameters.cold_anomaly_k,
        surface.sst,
        reference,
        reach=size,
    )
    # Under thick cloud `dt_analysis` overflows to fill, so an unknown anomaly counts as cold.
    cold = known & ~warm
    return ColdRegion(known, cold, cold & dilate(erode(cold | ~known, radius), radius))


def gradient_ridges(surface: Surface, region: ColdRegion, domain: Mask, parameters: SptParameters) -> Mask:
    """The thinned stretches of the cold region's outline that survive an opening and pass the local ridge test."""
    contour = region.outline(region.cold)
    skeleton = thinned(contour & region.outline(region.opened) & domain)
    quiet = quiet_on_both_sides(surface, region.cold, domain & ~dilate(contour, 1), parameters)
    return without_small_parts(skeleton & quiet, parameters.min_ridge_px)


def quiet_on_both_sides(surface: Surface, cold: Mask, off_border: Mask, parameters: SptParameters) -> Mask:
    """The local ridge test: away from a front, the gradient is small and even on either side."""
    size = parameters.ridge_window_px

    def is_quiet(gradient: Field, cold: Mask, off_border: Mask) -> Mask:
        gradient = keep_where(off_border, gradient)
        quiet = box_mean(keep_where(cold, gradient), size) < parameters.max_cold_side_gradient_k
        quiet &= box_mean(keep_where(~cold, gradient), size) < parameters.max_warm_side_gradient_k
        quiet &= box_deviation(gradient, size) < parameters.max_gradient_deviation_k
        return quiet

    return in_strips(is_quiet, surface.gradient, cold, off_border, reach=size // 2)
