"""Every tuning of gap filling. Lengths are in cells."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class FillParameters:
    """The settings of gap filling."""

    min_days: int = 5
    """With fewer days in the history, nothing is filled."""
    past_only: bool = False
    """Leave out days after the one being filled, as the service always does."""
    max_cells: int = 4_000_000

    # The history.
    eofs: int = 40
    whole_days: int = 12
    """The latest days are kept in full, beside the EOFs of the rest."""

    # The analog hidden Markov model.
    analogs: int = 10
    independent_cells: float = 20.0
    """How many independent measurements a clear day counts as. Neighbouring cells are far from independent."""

    # Beyond the paper; docs/fronts-under-cloud.md gives what each buys.
    carry_days: int = 8
    """How many neighbouring days are carried to this one. 0 leaves the analog alone."""
    follow_drift: bool = True
    drift_window_cells: float = 16.0
    drift_memory: float = 0.9
    """The share of yesterday's motion that is expected again today."""
    daily_blur_cells: float = 2.0
    """Detail this fine does not outlast a day."""

    def __post_init__(self) -> None:
        if min(self.min_days, self.eofs, self.whole_days, self.analogs, self.max_cells) < 1 or self.carry_days < 0:
            raise ValueError("counts of days, EOFs, analogs and cells must be positive")
        if min(self.independent_cells, self.drift_window_cells, self.daily_blur_cells) <= 0:
            raise ValueError("independent_cells, drift_window_cells and daily_blur_cells must be positive")
