"""Every threshold of the SST Pattern Test. Gradients are in kelvin per pixel of nadir size."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class SptParameters:
    """The thresholds of the SST Pattern Test, in the order of its steps."""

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

    # Margins: rejected pixels that are level with the sea beside them.
    margin_px: int = 20
    """How far the sea grows, before the ribbons are found and again after. 0 turns this off."""
    min_sea_px: int = 20
    """A smaller speck of clear pixels may be the top of a cloud, so nothing grows from it."""
    max_margin_drop_k: float = 0.35
    """How far below the sea beside it a pixel may be, where there is no haze."""
    haze_penalty: float = 6.0
    """The kelvin that the drop loses for each K squared of haziness."""
    max_margin_dip_k: float = 0.2
    """The deepest hollow, of those narrower than `dip_window_px`, that a margin may lie in."""
    hollow_window_px: int = 31
    max_hollow_k: float = 0.6
    """Away from fronts, a hollow narrower than its window and deeper than this is haze."""

    # Ribbons: fronts that a uniformity test cut out.
    ribbon_reach_px: int = 15
    """How far along its gradient a pixel of a front may be from the sea. 0 turns this off."""
    min_ribbon_gradient_k: float = 0.15
    max_ribbon_roughness_k: float = 0.22
    """Along the isotherms."""
    max_ribbon_reversal_k: float = 0.25
    """How far noise may turn the profile back on its way to the sea."""
    min_ribbon_px: int = 10

    # Veils: thin cloud. Nothing is restored where the two shares, each over its limit, add up to more than 1.
    veil_window_px: int = 21
    max_grainy_share: float = 0.48
    """Of the window, rejected pixels that are a little rougher than clear sea."""
    max_unexplained_share: float = 0.3
    """Of the window, uniform pixels that were rejected and could not be restored."""

    # Evidence from the granule's bands and second retrieval.
    use_bands: bool = True
    max_band_departure_k: float = 0.4
    """A patch is cloud if a difference of bands departs this far from that of the clear sea around it."""
    band_departure_per_k: float = 0.12
    """What that limit gains for each kelvin by which the patch's SST differs from that sea's."""
    max_sunlit_band_departure_k: float = 6.0
    """By day, cloud reflects sunlight at 3.7 microns, and so does glint, though less."""
    min_refuted_px: int = 12

    # Accepted so that older settings still load. They have no effect.
    witness_window_px: int = 500
    witness_margin_px: int = 4

    def __post_init__(self) -> None:
        for name in ("laplacian_window_px", "opening_px", "ridge_window_px", "contour_smoothing_px",
                     "calm_window_px", "dip_window_px", "hollow_window_px", "veil_window_px"):  # fmt: skip
            if getattr(self, name) < 1 or getattr(self, name) % 2 == 0:
                raise ValueError(f"{name} must be odd and positive")
        if not (0 <= self.margin_px <= 1000 and 0 <= self.ribbon_reach_px <= 1000):
            raise ValueError("margin_px and ribbon_reach_px must be from 0 to 1000")


@dataclass(frozen=True, kw_only=True)
class FirstMaskParameters:
    """The thresholds of Seafront's own first mask, for granules that come with no cloud mask."""

    min_anomaly_k: float = -1.8
    max_roughness_noises: float = 3.0
    """Limit on the 3 x 3 deviation of the Laplacian, in units of the sensor's noise."""
    cloud_margin_px: int = 1
