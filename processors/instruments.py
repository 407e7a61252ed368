"""What the algorithms need to know about sensors and the platforms that carry them."""

import re
from dataclasses import dataclass

OTHER = "other"


@dataclass(frozen=True)
class Sensor:
    """An instrument's scan geometry and noise."""

    rows_per_scan: int
    noise_k: float
    deletes_overlap: bool = False
    microwave: bool = False


SENSORS = {
    "VIIRS": Sensor(rows_per_scan=16, noise_k=0.06, deletes_overlap=True),
    "MODIS": Sensor(rows_per_scan=10, noise_k=0.08),
    "AVHRR": Sensor(rows_per_scan=1, noise_k=0.10),
    "AMSR2": Sensor(rows_per_scan=1, noise_k=0.25, microwave=True),
}
_UNLISTED_SENSOR = Sensor(rows_per_scan=1, noise_k=0.10)

# A platform's position is its bit in stored composites, so a name may never move.
PLATFORMS = (
    OTHER, "NPP", "N20", "N21", "Terra", "Aqua", "MetOpA", "MetOpB", "MetOpC",
    "N18", "N19", "Sentinel3A", "Sentinel3B", "GCOMW1",
)  # fmt: skip
_ALIASES = {"SUOMINPP": "NPP", "SNPP": "NPP", "JPSS1": "N20", "J01": "N20", "JPSS2": "N21", "J02": "N21"}


def sensor_named(name: str) -> Sensor:
    """Look up a sensor. One that is not listed is taken for a one-row infrared scanner."""
    return SENSORS.get(name, _UNLISTED_SENSOR)


def source_bit(platform: str) -> int:
    """The bit that marks a platform among the sources of a composite's cell."""
    return 1 << PLATFORMS.index(listed_platform(platform))


def listed_platform(platform: str) -> str:
    """The platform, or "other": a bounded set of values for flags and metric labels."""
    return platform if platform in PLATFORMS else OTHER


def canonical_platform(spelling: str) -> str:
    """One short alphanumeric name for every spelling.

    >>> canonical_platform("Suomi-NPP"), canonical_platform("NOAA-20"), canonical_platform("METOP-B")
    ('NPP', 'N20', 'MetOpB')
    """
    squeezed = _squeeze(spelling).replace("NOAA", "N")
    known = {name.upper(): name for name in PLATFORMS} | _ALIASES
    return known.get(squeezed, squeezed or OTHER)


def canonical_sensor(spelling: str) -> str:
    """One name for every spelling of a sensor: the listed name that it contains, or its letters and digits."""
    squeezed = _squeeze(spelling)
    return next((name for name in SENSORS if name in squeezed), OTHER if squeezed in ("", OTHER.upper()) else squeezed)


def _squeeze(spelling: str) -> str:
    return re.sub("[^A-Z0-9]", "", spelling.upper())[:16]
