"""Step 1: leave out what is plainly cloud."""

from processors.arrays import Mask
from processors.spt.parameters import SptParameters
from processors.spt.surface import Surface


def search_domain(surface: Surface, parameters: SptParameters) -> Mask:
    roughness = surface.roughness(parameters.laplacian_window_px)
    return (
        (surface.sst >= parameters.min_sst_k)
        & (surface.gradient <= parameters.max_gradient_k)
        & (surface.anomaly >= parameters.min_anomaly_k)
        & (roughness <= parameters.max_laplacian_deviation_k)
    )
