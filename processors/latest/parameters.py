"""Every tuning of the latest clear view."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class LatestParameters:
    """How far back the view looks, and how its looks are joined."""

    days: float = 3.0
    """How far back the latest view looks."""
    blend_cells: int = 16
    """The step at a seam fades into the older water by a factor of e over this many cells. 0 leaves the seams."""

    def __post_init__(self) -> None:
        if not 0 < self.days <= 366:
            raise ValueError("days must be above 0 and at most 366")
        if not 0 <= self.blend_cells <= 50:
            raise ValueError("blend_cells must be from 0 to 50")

    @property
    def halo_cells(self) -> int:
        """How far beyond a tile a seam can change it by more than a hundredth of its step."""
        return 5 * self.blend_cells
