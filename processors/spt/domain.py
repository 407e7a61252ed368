"""Step 1: leave out what is plainly cloud."""

from processors.arrays import Field, Mask
from processors.kernels.strips import in_strips
from processors.spt.parameters import SptParameters
from processors.spt.surface import Surface
from processors.spt.texture import laplacian_deviation


def search_domain(surface: Surface, reference: Field, parameters: SptParameters) -> Mask:
    """The pixels that could be sea: not too cold, too steep, too rough or too far below the reference."""

    def is_plausible(sst: Field, reference: Field, gradient: Field) -> Mask:
        roughness = laplacian_deviation(sst, parameters.laplacian_window_px)
        return (
            (sst >= parameters.min_sst_k)
            & (gradient <= parameters.max_gradient_k)
            & (sst - reference >= parameters.min_anomaly_k)
            & (roughness <= parameters.max_laplacian_deviation_k)
        )

    return in_strips(is_plausible, surface.sst, reference, surface.gradient, reach=parameters.laplacian_window_px)
