"""Every tuning of the clear-sky confidence."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class ConfidenceParameters:
    """How a trained model is used when a granule is masked."""

    veto_below: float = 0.0
    """A pixel with less confidence than this is not restored. 0 leaves the SST Pattern Test alone."""
    use_baseline: bool = False
    """Score with the per-pixel logistic regression in place of the main model."""

    def __post_init__(self) -> None:
        if not 0 <= self.veto_below <= 1:
            raise ValueError("veto_below must be from 0 to 1")


@dataclass(frozen=True, kw_only=True)
class TrainingParameters:
    """How granules are sampled, and models fitted to them."""

    samples_per_granule: int = 40_000
    """How many pixels are sampled from each granule."""
    max_samples: int = 400_000
    """The most samples in all. Beyond it every granule's share shrinks, so memory does not grow."""
    confident_margin_px: int = 1
    """A confident pixel has the same label as all others this near."""
    correction_weight: float = 10.0
    """A corrected pixel counts as this many of the mask's."""
    kinds: int = 4
    """How many principal-component models are fitted to clear sky, and how many to cloud."""
    sst_only: bool = True
    """Whether a model is also fitted for granules that have no bands."""
    seed: int = 0
    """The seed of the sampling and the fitting."""

    def __post_init__(self) -> None:
        if min(self.samples_per_granule, self.max_samples) < 1000 or self.kinds < 1 or self.correction_weight <= 0:
            raise ValueError("training needs 1000 samples or more, a kind, and a positive correction_weight")
