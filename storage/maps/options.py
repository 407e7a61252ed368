"""What a user can choose about a chart."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

OVERLAYS = ("fronts", "isotherms", "depths", "restored")


@dataclass(frozen=True, kw_only=True)
class ChartOptions:
    """What pictures and exported tiles show. The page takes its depths from here too."""

    range: tuple[float, ...] = ()
    """The low and the high end of the colours of temperature or chlorophyll. By default they fit the data."""
    units: Literal["C", "F"] = "C"
    """The units of temperatures, and of `range`."""
    overlays: tuple[str, ...] = ()
    """Any of `fronts`, `isotherms`, `depths` and `restored`, or `none`. By default each picture has its own."""
    depths: Path | None = None
    """A netCDF grid of the sea floor, such as GEBCO's, from which depth contours are drawn."""
    depth_units: Literal["m", "fathoms"] = "m"
    """The units of depth contours."""
    anomaly_against: Path | None = None
    """A file of `seafront mean`, or a climatology, against which the page and `seafront anomaly` show anomalies."""

    def __post_init__(self) -> None:
        if self.range and not (len(self.range) == 2 and -math.inf < self.range[0] < self.range[1] < math.inf):
            raise ValueError("range must be LOW,HIGH, with the low end below the high")
        if unknown := [name for name in self.overlays if name not in (*OVERLAYS, "none")]:
            raise ValueError(f"there is no overlay {unknown[0]!r}; choose from {', '.join(OVERLAYS)}, or none")
        if "depths" in self.overlays and self.depths is None:
            raise ValueError("the overlay of depths needs a grid of the sea floor: set chart.depths")

    def overlays_or(self, *usual: str) -> set[str]:
        """The overlays that were asked for, or else the usual ones, with depths if there is a grid."""
        return {*self.overlays} or {*usual, *["depths"] * bool(self.depths)}
