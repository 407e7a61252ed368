"""Every tuning of gridding."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class GridParameters:
    """The widths of the bilateral weights with which a swath is gridded."""

    min_sigma_km: float = 0.8
    """The least width of the distance weights, which is about a third of a cell."""
    sigma_pixels: float = 0.5
    """The width grows to this share of the pixel where pixels are larger, as at the swath's edge."""
    radius_sigmas: float = 2.5
    """Pixels more than this many widths from a cell do not count."""
    range_sigma_noises: float = 5.0
    """Width of the SST weights, in units of the sensor's noise. Infinity gives plain Gaussian weights."""
    cool_skin_k: float = 0.17
    """What is added to skin SST to make it sub-skin: the mean of Donlon et al. (2002)."""

    def __post_init__(self) -> None:
        if min(self.min_sigma_km, self.sigma_pixels, self.radius_sigmas, self.range_sigma_noises) <= 0:
            raise ValueError("gridding widths must be positive")
        if not 0 <= self.cool_skin_k <= 1:
            raise ValueError("cool_skin_k must be from 0 to 1")
