"""How granules are read."""

import re
from dataclasses import dataclass, field, replace
from typing import Self

from processors.instruments import Sensor


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """Which variable of an input is read, what counts as clear, and how large it may be."""

    variable: str | None = None
    """Read this variable instead of looking for SST or chlorophyll."""
    min_quality_level: int = 5
    """The lowest GHRSST `quality_level` that counts as clear."""
    max_nasa_quality: int = 0
    """The highest NASA `qual_sst` that counts as clear; 0 is the best."""
    ocean_colour_flags: tuple[str, ...] = (
        "ATMFAIL", "LAND", "HIGLINT", "HILT", "HISATZEN",
        "STRAYLIGHT", "CLDICE", "HISOLZEN", "LOWLW", "NAVFAIL",
    )  # fmt: skip
    """The flags of NASA's ocean-colour files that make a pixel unusable."""
    max_pixels: int = 100_000_000
    """The most pixels in one swath, or in one block of a grid. A ten-minute VIIRS granule has 17 million."""
    max_file_bytes: int = 4 << 30
    """The largest input, after download and decompression."""
    sensors: dict[str, Sensor] = field(default_factory=dict)
    """Sensors that we do not list, or list otherwise, by a name that their files hold."""
    platforms: dict[str, tuple[str, ...]] = field(default_factory=dict)
    """Platforms that we do not list, each with its other spellings."""

    def __post_init__(self) -> None:
        if not 1 <= self.min_quality_level <= 5:
            raise ValueError("min_quality_level must be from 1 to 5")
        for name in (*self.sensors, *self.platforms):
            if not re.fullmatch("[A-Za-z0-9]{1,16}", name):
                raise ValueError(f"{name!r} goes into ids and file names, so it may have only 16 letters and digits")

    def for_any_variable(self) -> Self:
        """The same options without `variable`, for a supporting file such as a reference or an earlier night."""
        return replace(self, variable=None)

    def for_own_composite(self) -> Self:
        """The options for a composite that Seafront made, whose cells were all screened before they were merged."""
        return replace(self.for_any_variable(), min_quality_level=1)
