"""Every tuning of collation."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class CollateParameters:
    windows: tuple[int, ...] = (3, 7, 15, 31, 63, 127)
    """The pyramid's box sizes, in cells."""
    screenings: int = 2
    """How many times leaked cloud is screened out and the pyramid built again."""
    colder_than_composite_k: float = 0.2
    colder_than_warmest_k: float = 0.3
    offset_window: int = 63
    """A look's bias is its mean difference from the composite over this many cells."""
    front_drift_cells: int = 2
    """A front may move this far between looks without being taken for cloud."""
    leak_fringe_cells: int = 2
    """Around a certain leak, cells that are merely cold go too."""
    ssim_stabiliser_k2: float = 0.002
    zenith_scale: float = 1.33
    """A look weighs exp(-(sec(zenith) - 1) / zenith_scale)."""
    confidence_power: float = 0.0
    """And its clear-sky confidence to this power. 0 leaves that out."""
    same_pass_minutes: float = 20.0
    """Granules of one instrument that start within this time of each other are one look."""

    def __post_init__(self) -> None:
        if not self.windows or any(size < 3 or size % 2 == 0 for size in (*self.windows, self.offset_window)):
            raise ValueError("windows must be odd and at least 3")
        if self.confidence_power < 0:
            raise ValueError("confidence_power cannot be negative")

    @property
    def halo_cells(self) -> int:
        """How far beyond a tile the pyramid looks."""
        return sum(size // 2 for size in self.windows) + 8
