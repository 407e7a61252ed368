"""The types of a row in the table of producers, and of the result of its mask."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from processors.arrays import Mask
from processors.scene import Quantity
from storage.netcdf.decoding import Variable
from storage.readers.images import Flags, Images
from storage.readers.options import ReadOptions


@dataclass(frozen=True)
class Screening:
    """What a mask says of each pixel. A part is None where it says nothing."""

    clear: Mask | None = None
    land_or_ice: Mask | None = None
    invalid: Mask | None = None
    """Pixels whose value is to be dropped."""
    own_mask: bool = False
    """Whether some pixels were passed by Seafront's first mask, and by no producer's."""


@dataclass(frozen=True)
class CloudMask:
    """The variable in which a producer marks cloud, and how to read it."""

    variable: str
    """A name, or a pattern such as `qual_sst*`, whose first match is taken."""
    screen: Callable[[Images, str, ReadOptions], Screening]
    """Reads the mask. It is given the images, the name of the variable that was found, and the options."""
    quantity: Quantity = "sst"
    applies: Callable[[Variable], bool] = lambda variable: True
    """Tells the producer's variable from another of the same name."""


@dataclass(frozen=True, kw_only=True)
class Producer:
    """One family of files: how it is recognised, its masks, and its names for things. All names are in lower case.

    The masks apply to a file in which the producer is recognised. The other names are tried in every file, in the
    order of the table, because subsetters and converters mix conventions.
    """

    name: str
    recognised_by: tuple[str, ...] = ()
    """Names or patterns of images, any one of which is enough."""

    cloud: CloudMask | None = None
    land_or_ice: Flags | None = None
    invalid: Flags | None = None

    sst: tuple[str, ...] = ()
    chlorophyll: tuple[str, ...] = ()
    anomaly: tuple[str, ...] = ()
    """Variables that hold the SST less its reference."""
    reference: tuple[str, ...] = ()
    """Variables that hold the reference SST itself."""
    aliases: Mapping[str, str] = field(default_factory=dict)
    """For each of its other images, the GHRSST name under which jobs ask for it."""
    latitude: tuple[str, ...] = ()
    longitude: tuple[str, ...] = ()
    across_track: tuple[str, ...] = ()
    """Dimensions that run along a scan."""

    start: tuple[str, ...] = ()
    """Global attributes, as are the three that follow. A CF time variable, if there is one, overrules this."""
    end: tuple[str, ...] = ()
    platform: tuple[str, ...] = ()
    sensor: tuple[str, ...] = ()
