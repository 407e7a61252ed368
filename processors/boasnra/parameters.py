"""Every tuning of front detection."""

from dataclasses import dataclass, replace
from typing import Self

from processors.scene import Quantity


@dataclass(frozen=True, kw_only=True)
class FrontParameters:
    """The settings of BOASNRA: spike removal, distance from cloud, stripe reduction and lines."""

    sst_peak_margin_k: float = 0.25
    """How far a pixel must stand out to count as a peak. Without a margin, noise eats thin ridges."""
    chlorophyll_peak_margin_ln: float = 0.25
    """The same margin for chlorophyll, in natural logarithms."""
    max_median_passes: int = 30
    """The most passes of the contextual median filter."""
    cloud_dilation_px: int = 0
    """Pixels this close to cloud, land or a gap are never used."""
    cloud_fringe_px: int = 1
    """Pixels this close give a gradient only if it is too weak for a front, or the water behind them confirms it."""
    cloud_clearance_px: int | None = None
    """A line that nears cloud must also run further than this from it. None means 7 for swaths and 3 for grids."""
    bridge_gaps: bool = True
    """Whether gradients and lines run through narrow gaps in SST that have sea on both sides, marked as inferred."""
    gaussian_sigma_px: float = 0.0
    """How much the field is smoothed before its gradient is taken. 0 leaves it alone."""
    snra: bool | None = None
    """Whether stripes are reduced. By default they are for swaths, but not for grids, whose stripes are not rows."""
    snra_full: bool = False
    """Whether to run the published full iteration, which also flattens narrow fronts."""
    snra_rows: int = 5
    """The height of the window in which stripes are reduced."""
    snra_tolerance: float = 1e-3
    """Stop once a pass's mean squared change is below this share of the field's variance."""
    snra_max_passes: int = 300
    """The most passes of stripe reduction."""
    sst_line_k_per_km: float = 0.1
    """A front line reaches this gradient somewhere, and ends where it falls below half of it."""
    chlorophyll_line_ln_per_km: float = 0.06
    """The same gradient for chlorophyll fronts."""
    min_line_px: int = 12
    """Shorter front lines are dropped."""

    def peak_margin(self, quantity: Quantity) -> float:
        return self.sst_peak_margin_k if quantity == "sst" else self.chlorophyll_peak_margin_ln

    def line_threshold(self, quantity: Quantity) -> float:
        return self.sst_line_k_per_km if quantity == "sst" else self.chlorophyll_line_ln_per_km

    def bridges(self, quantity: Quantity) -> bool:
        """Whether gaps are bridged. Only masks of SST take a front for cloud."""
        return self.bridge_gaps and quantity == "sst"

    def with_fringe_dilated(self) -> Self:
        """These settings, except that the fringe is dropped instead of tested."""
        return replace(self, cloud_dilation_px=max(self.cloud_dilation_px, self.cloud_fringe_px))

    def __post_init__(self) -> None:
        if self.snra_rows % 2 == 0 or not 3 <= self.snra_rows <= 21:
            raise ValueError("snra_rows must be odd, from 3 to 21")
        if min(self.snra_max_passes, self.max_median_passes) < 1:
            raise ValueError("a filter needs at least one pass")
        if min(self.cloud_dilation_px, self.gaussian_sigma_px) < 0:
            raise ValueError("cloud_dilation_px and gaussian_sigma_px cannot be negative")
        if min(self.cloud_fringe_px, self.cloud_clearance_px or 0) < 0:
            raise ValueError("cloud_fringe_px and cloud_clearance_px cannot be negative")
