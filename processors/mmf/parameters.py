"""Every tuning of fronts by singularity exponents."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class MmfParameters:
    """The settings of front detection by singularity exponents."""

    wavelet_sigma_px: float = 0.8
    """The width of the wavelet with which singularity exponents are measured."""
    density: float = 0.15
    """The share of all pixels, the most singular, from which the skeletons of seen fronts are drawn."""
    filled_density: float = 0.15
    """The same share for fronts that are inferred under cloud."""
    enhance: bool = True
    """Whether a filled field's contrast is enhanced before its fronts are found."""
    contrast: float = 20.0
    """How strongly enhancement deepens the troughs between fronts."""
    min_gradient: float = 0.005
    """The least gradient of a front, per km. A density alone would find fronts in a flat sea."""
    min_part_px: int = 5
    """Smaller pieces of front are dropped."""

    def __post_init__(self) -> None:
        if not (0 < self.density < 1 and 0 < self.filled_density < 1):
            raise ValueError("a density is a share, between 0 and 1")
        if self.wavelet_sigma_px <= 0:
            raise ValueError("wavelet_sigma_px must be positive")
