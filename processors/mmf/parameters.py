"""Every tuning of fronts by singularity exponents."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class MmfParameters:
    """The settings of front detection by singularity exponents."""

    wavelet_sigma_px: float = 0.8
    density: float = 0.15
    """The share of all pixels, the most singular, from which the skeletons of seen fronts are drawn."""
    filled_density: float = 0.15
    """The same for inferred fronts."""
    enhance: bool = True
    contrast: float = 20.0
    """How strongly enhancement deepens the troughs between fronts."""
    min_gradient: float = 0.005
    """Per km. A density alone would find fronts in a flat sea."""
    min_part_px: int = 5

    def __post_init__(self) -> None:
        if not (0 < self.density < 1 and 0 < self.filled_density < 1):
            raise ValueError("a density is a share, between 0 and 1")
        if self.wavelet_sigma_px <= 0:
            raise ValueError("wavelet_sigma_px must be positive")
