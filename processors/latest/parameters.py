"""Every tuning of the latest view."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class LatestParameters:
    """How far back the view looks."""

    days: float = 3.0
    """How old a measurement in the latest view may be."""

    def __post_init__(self) -> None:
        if not 0 < self.days <= 366:
            raise ValueError("days must be above 0 and at most 366")
