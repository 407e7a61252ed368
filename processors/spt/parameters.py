"""Every threshold of the SST Pattern Test. Gradients are in kelvin per pixel of nadir size."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class SptParameters:
    # Step 1, the search domain.
    min_sst_k: float = 270.0
    max_gradient_k: float = 1.0
    min_anomaly_k: float = -15.0
    max_laplacian_deviation_k: float = 1 / 3
    laplacian_window_px: int = 3

    # Step 2, gradient ridges.
    cold_anomaly_k: float = -1.0
    opening_px: int = 5
    ridge_window_px: int = 41
    max_cold_side_gradient_k: float = 0.3
    max_warm_side_gradient_k: float = 0.3
    max_gradient_deviation_k: float = 0.3
    min_ridge_px: int = 10

    # Steps 3 and 4, segments and their adjacency to ridges.
    min_segment_px: int = 100
    adjacency_px: int = 2

    # Step 5, corner cases.
    max_opening_change: float = 0.2
    min_ridge_share_of_border: float = 0.1
    max_jaggedness: float = 0.7
    jaggedness_sigma_px: float = 2.0

    # Beyond the paper; docs/spt.md gives what each buys.
    follow_pixel_size: bool = True
    """Scale gradients across the scan by how much wider than at nadir the pixel is."""
    contour_smoothing_px: int = 3
    """Average the anomaly before drawing its contour, which noise would fray."""
    calm_window_px: int = 5
    calm_noise_ratio: float = 0.9
    """A marker is no rougher than this many times the clear sea of the same columns."""
    min_marker_px: int = 10
    flood_px: int = 10
    flood_drop_k: float = 0.25
    """The flood stops at a pixel this far below the water beside it."""
    merge_px: int = 10
    """Basins twice this far apart, with only cold pixels between, are one water mass."""
    dip_window_px: int = 7
    max_dip_k: float = 0.35
    """A hollow narrower than the window and deeper than this is a small cloud."""
    witness_window_px: int = 500
    """If the mask passed colder water this near, it had another reason, which stands. 0 turns this off."""
    witness_margin_px: int = 4

    def __post_init__(self) -> None:
        for name in ("laplacian_window_px", "opening_px", "ridge_window_px", "contour_smoothing_px",
                     "calm_window_px", "dip_window_px"):  # fmt: skip
            if getattr(self, name) < 1 or getattr(self, name) % 2 == 0:
                raise ValueError(f"{name} must be odd and positive")


@dataclass(frozen=True, kw_only=True)
class FirstMaskParameters:
    """For granules that come with no cloud mask."""

    min_anomaly_k: float = -1.8
    max_roughness_noises: float = 3.0
    """Limit on the 3 x 3 deviation of the Laplacian, in units of the sensor's noise."""
    cloud_margin_px: int = 1
