"""Every tuning of gap filling. Lengths are in cells."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class FillParameters:
    """The settings of gap filling."""

    min_days: int = 5
    """With fewer days in the history, nothing is filled."""
    past_only: bool = False
    """Whether days after the one being filled are left out, as they always are in the service."""
    max_cells: int = 4_000_000
    """The most cells that a region to be filled may have."""

    # The history.
    eofs: int = 40
    """How many empirical orthogonal functions stand for the history's older days."""
    whole_days: int = 12
    """How many of the latest days are kept in full beside them."""

    # The analog hidden Markov model.
    analogs: int = 10
    """How many similar days of the history a day is filled from."""
    independent_cells: float = 20.0
    """How many independent measurements a clear day counts as. Neighbouring cells are far from independent."""

    # Beyond the paper; `benchmarks.validate_fill` prints what each buys.
    carry_days: int = 8
    """How many neighbouring days are carried to this one. 0 leaves the analog alone."""
    follow_drift: bool = True
    """Whether neighbouring days are moved with the sea's drift before they are carried."""
    drift_window_cells: float = 16.0
    """The scale on which that drift is measured."""
    drift_memory: float = 0.9
    """The share of yesterday's motion that is expected again today."""
    daily_blur_cells: float = 2.0
    """Detail this fine does not outlast a day."""

    def __post_init__(self) -> None:
        if min(self.min_days, self.eofs, self.whole_days, self.analogs, self.max_cells) < 1 or self.carry_days < 0:
            raise ValueError("counts of days, EOFs, analogs and cells must be positive")
        if min(self.independent_cells, self.drift_window_cells, self.daily_blur_cells) <= 0:
            raise ValueError("independent_cells, drift_window_cells and daily_blur_cells must be positive")
