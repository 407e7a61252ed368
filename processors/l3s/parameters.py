"""Every tuning of collation."""

from dataclasses import dataclass

PIECE_CELLS = 10
"""The side of the squares in which restored cells are tallied. It divides the grid's width."""
MAX_DRIFT_CELLS = 24
"""The furthest that a witness is searched for water that has drifted."""


@dataclass(frozen=True, kw_only=True)
class CollateParameters:
    """How looks are weighed, screened and merged."""

    windows: tuple[int, ...] = (3, 7, 15, 31, 63)
    """The pyramid's box sizes, in cells."""
    screenings: int = 2
    """How many times leaked cloud is screened out, with the biases measured anew."""
    colder_than_composite_k: float = 0.2
    """A cell of a look is leaked cloud only if it is this much colder than the composite."""
    colder_than_warmest_k: float = 0.3
    """It must also be this much colder than the warmest look."""
    offset_window: int = 63
    """A look's bias is its mean difference from the composite over this many cells."""
    front_drift_cells: int = 2
    """A front may move this far between looks without being taken for cloud."""
    leak_fringe_cells: int = 2
    """Around a certain leak, cells that are merely cold go too."""
    front_allowance: float = 0.3
    """At a front, a leak must be colder by up to this share of the other looks' range around it."""
    warm_share_of_leak: float = 0.5
    """A cold patch is no leak if the look is warmer beside it by more than this share of its cold."""
    faint_leak_k: float = 0.08
    """In quiet water, a look that is this much colder than the mean has half its weight."""
    footprints_per_window: float = 4.0
    """A look has no weight in windows narrower than this many of its footprints, unless no sharper look is there."""
    ssim_stabiliser_k2: float = 0.002
    """At a front, a look has half its weight if its detail differs from the leading look's by this mean square."""
    quiet_sea_k2: float = 0.02
    """Where the mean square of the detail is well below this, the looks are averaged however they differ."""
    zenith_scale: float = 1.33
    """A look weighs exp(-(sec(zenith) - 1) / zenith_scale)."""
    confidence_power: float = 0.0
    """A look's weight is multiplied by its clear-sky confidence to this power. 0 leaves that out."""
    same_pass_minutes: float = 20.0
    """Granules of one instrument that start within this time of each other are one look."""

    judge_restorals: bool = True
    """Whether other looks and last night's composite confirm and refute restored cells."""
    split_range_k: float = 0.7
    """Restored cells are split into segments where the SST of 3 x 3 cells spans this much."""
    segment_reach_cells: int = 40
    """How far along a segment a cell's vote counts."""
    refute_warmer_k: float = 0.6
    """A cell has a vote against it if another look is this much warmer, as far around as the sea may have drifted."""
    sea_drift_km_h: float = 2.0
    """How fast the sea is taken to drift between two looks."""
    last_night_warmer_k: float = 1.0
    """A cell has a vote against it if last night's composite is this much warmer."""
    last_night_drift_km: float = 30.0
    """How far the sea is taken to have drifted since last night."""
    refute_share: float = 0.1
    """A segment is cloud if this share of its compared cells have a vote against them."""
    second_round: bool = True
    """Whether the looks vote again once some fog is known, so that a bank cannot vouch for itself."""
    refute_untested_in_fog: bool = True
    """Whether a cold segment that no witness could test is dropped where many of those around it were refuted."""
    fog_colder_k: float = 1.0
    """A restored cell counts as cold if it is this far below the passed sea around it."""
    confirm_within_k: float = 0.4
    """A witness matches a cell if their temperatures are this close."""
    confirm_minutes: float = 45.0
    """Looks that are closer in time confirm nothing, because fog has not had the time to move."""
    confirm_share: float = 0.65
    """A segment is sea if this share of its tested cells match."""

    def __post_init__(self) -> None:
        if not self.windows or any(size < 3 or size % 2 == 0 for size in (*self.windows, self.offset_window)):
            raise ValueError("windows must be odd and at least 3")
        if min(self.confidence_power, self.front_allowance, self.warm_share_of_leak, self.screenings) < 0:
            raise ValueError("confidence_power, front_allowance, warm_share_of_leak and screenings cannot be negative")
        if not 0 <= self.footprints_per_window <= 10:
            raise ValueError("footprints_per_window must be from 0 to 10")
        if min(self.faint_leak_k, self.ssim_stabiliser_k2, self.quiet_sea_k2) <= 0:
            raise ValueError("faint_leak_k, ssim_stabiliser_k2 and quiet_sea_k2 must be positive")
        if not (0 < self.refute_share <= 1 and 0 < self.confirm_share <= 1):
            raise ValueError("refute_share and confirm_share must be above 0 and at most 1")
        if min(self.segment_reach_cells, self.sea_drift_km_h, self.last_night_drift_km, self.confirm_minutes) < 0:
            raise ValueError("reaches, drifts and times cannot be negative")
        if min(self.split_range_k, self.refute_warmer_k, self.last_night_warmer_k, self.confirm_within_k) <= 0:
            raise ValueError("temperature differences must be positive")

    @property
    def halo_cells(self) -> int:
        """How far beyond a tile the pyramid, or the judging of restorals, looks."""
        judging = 2 * (self.segment_reach_cells + PIECE_CELLS) + MAX_DRIFT_CELLS
        merging = sum(size // 2 for size in self.windows) + self.offset_window + 8
        return max(merging, judging * self.judge_restorals)
