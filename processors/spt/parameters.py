"""Every threshold of the SST Pattern Test. Gradients are in kelvin per pixel."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class SptParameters:
    """The thresholds of the SST Pattern Test, in the order of its steps."""

    # Step 1, the search domain.
    min_sst_k: float = 270.0
    """Colder pixels are never restored."""
    max_gradient_k: float = 1.0
    """Pixels with a steeper gradient are left out of the search for cold water."""
    min_anomaly_k: float = -15.0
    """Pixels further than this below the reference are left out of the search."""
    max_laplacian_deviation_k: float = 1 / 3
    """Pixels whose Laplacian varies more than this are too rough to be searched."""
    laplacian_window_px: int = 3
    """The window in which that roughness is measured."""

    # Step 2, gradient ridges.
    cold_anomaly_k: float = -1.0
    """The contour of SST less reference that parts cold water from warm."""
    opening_px: int = 5
    """The width of the morphological opening that takes specks off that contour."""
    ridge_window_px: int = 41
    """The window in which the water beside a gradient ridge is examined."""
    max_cold_side_gradient_k: float = 0.3
    """The highest mean gradient on a ridge's cold side."""
    max_warm_side_gradient_k: float = 0.3
    """The highest mean gradient on a ridge's warm side."""
    max_gradient_deviation_k: float = 0.3
    """The most that the gradient may vary around a ridge."""
    min_ridge_px: int = 10
    """Shorter ridges are dropped."""

    # Steps 3 and 4, segments and their adjacency to ridges.
    min_segment_px: int = 100
    """Smaller segments of cold water are not restored."""
    adjacency_px: int = 2
    """A segment must come this close to a ridge."""

    # Step 5, corner cases.
    max_opening_change: float = 0.2
    """The largest share of its area that a segment may lose to an opening."""
    min_ridge_share_of_border: float = 0.1
    """The least share of a segment's border that must lie on a ridge."""
    max_jaggedness: float = 0.7
    """The largest share by which a segment's border may be longer than its smoothed border."""
    jaggedness_sigma_px: float = 2.0
    """How much the border is smoothed for that test."""

    # Beyond the paper; `benchmarks.validate_spt --ablate` prints what each buys.
    contour_smoothing_px: int = 3
    """The window in which the anomaly is averaged before its contour is drawn, which noise would fray."""
    calm_window_px: int = 5
    """The window in which markers, the calm cores of segments, are sought."""
    calm_noise_ratio: float = 0.9
    """A marker is no rougher than this many times the clear sea of the same columns."""
    min_marker_px: int = 10
    """Smaller markers are dropped."""
    flood_px: int = 10
    """How far a segment floods out from its marker."""
    flood_drop_k: float = 0.25
    """The flood stops at a pixel this far below the water beside it."""
    merge_px: int = 10
    """Basins twice this far apart, with only cold pixels between, are one water mass."""
    dip_window_px: int = 7
    """The window in which small hollows of SST are sought."""
    max_dip_k: float = 0.35
    """A hollow narrower than the window and deeper than this is a small cloud."""

    # Margins: rejected pixels that are level with the sea beside them.
    margin_px: int = 20
    """How far the clear sea grows into rejected pixels that are level with it. 0 turns this off."""
    min_sea_px: int = 20
    """A smaller speck of clear pixels may be the top of a cloud, so nothing grows from it."""
    max_margin_drop_k: float = 0.35
    """How far below the sea beside it a pixel may be, where there is no haze."""
    haze_penalty: float = 6.0
    """The kelvin that the drop loses for each K squared of haziness."""
    max_margin_dip_k: float = 0.2
    """The deepest hollow, of those narrower than `dip_window_px`, that a margin may lie in."""
    hollow_window_px: int = 31
    """The window in which broad hollows of SST are sought."""
    max_hollow_k: float = 0.6
    """Away from fronts, a hollow narrower than its window and deeper than this is haze."""

    # Ribbons: fronts that a uniformity test cut out.
    ribbon_reach_px: int = 15
    """How far along its gradient a pixel of a rejected front may be from the sea. 0 turns ribbons off."""
    min_ribbon_gradient_k: float = 0.15
    """The least gradient of a ribbon, which is a front that a uniformity test cut out."""
    max_ribbon_roughness_k: float = 0.22
    """The most roughness that a ribbon may have along its isotherms."""
    max_ribbon_reversal_k: float = 0.25
    """How far noise may turn the profile back on its way to the sea."""
    min_ribbon_px: int = 10
    """Smaller ribbons are not restored."""

    # Veils: thin cloud. Nothing is restored where the two shares, each over its limit, add up to more than 1.
    veil_window_px: int = 21
    """The window in which a veil of thin cloud is sought."""
    max_grainy_share: float = 0.22
    """The veil test's limit on the share of pixels that are rejected and a little rougher than clear sea."""
    max_unexplained_share: float = 0.12
    """Its limit on the share that lie in a hollow and stay rejected, though they are neither cold nor uneven."""

    # Open sky: rejected pixels with no sign of cloud around them.
    open_sky_window_px: int = 101
    """The window in which signs of thick cloud are sought."""
    max_ragged_share: float = 0.008
    """The sky is open where less than this share of the window is as ragged as thick cloud. 0 turns this off."""
    max_open_sky_drop_k: float = 1.0
    """How far a pixel may be below the coldest sea within 20 pixels, for an open sky or the bands to restore it."""

    # Evidence from the granule's bands and second retrieval.
    use_bands: bool = True
    """Whether the granule's bands and second retrieval confirm and refute restorals, and clear doubtful pixels."""
    max_band_departure_k: float = 0.4
    """A patch is cloud if a difference of bands departs this far from that of the clear sea around it."""
    band_departure_per_k: float = 0.12
    """What that limit gains for each kelvin by which the patch's SST differs from that sea's."""
    max_sunlit_band_departure_k: float = 6.0
    """The limit by day, when cloud reflects sunlight at 3.7 microns, and so does glint, though less."""
    min_refuted_px: int = 12
    """The bands refute no patch smaller than this."""

    def __post_init__(self) -> None:
        for name in ("laplacian_window_px", "opening_px", "ridge_window_px", "contour_smoothing_px",
                     "calm_window_px", "dip_window_px", "hollow_window_px", "veil_window_px",
                     "open_sky_window_px"):  # fmt: skip
            if getattr(self, name) < 1 or getattr(self, name) % 2 == 0:
                raise ValueError(f"{name} must be odd and positive")
        if not (0 <= self.margin_px <= 1000 and 0 <= self.ribbon_reach_px <= 1000):
            raise ValueError("margin_px and ribbon_reach_px must be from 0 to 1000")


@dataclass(frozen=True, kw_only=True)
class FirstMaskParameters:
    """The thresholds of Seafront's own first mask, for granules that come with no cloud mask."""

    min_anomaly_k: float = -1.8
    """A pixel that is further than this below the reference is cloud."""
    max_roughness_noises: float = 3.0
    """A pixel is cloud if its Laplacian varies by more than this many times the sensor's noise."""
    cloud_margin_px: int = 1
    """Pixels this close to a rough one are cloud too."""
