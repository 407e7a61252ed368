"""What the algorithms need to know about sensors and the platforms that carry them."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from processors.arrays import Field
from processors.geometry.sphere import KM_PER_DEGREE

OTHER = "other"


@dataclass(frozen=True)
class Sensor:
    """An instrument's scan geometry and noise. The defaults describe one that is not listed."""

    rows_per_scan: int = 1
    noise_k: float = 0.10
    deletes_overlap: bool = False
    """Whether pixels that the next scan sees again are dropped on board."""
    microwave: bool = False
    geostationary: bool = False
    resolution_km: float = 1.0
    """The width of what one SST sees at nadir. A microwave footprint is several pixels wide."""

    def __post_init__(self) -> None:
        if not (1 <= self.rows_per_scan <= 40 and self.noise_k > 0 and self.resolution_km > 0):
            raise ValueError("rows_per_scan must be from 1 to 40, and noise_k and resolution_km must be positive")


SENSORS = {
    "VIIRS": Sensor(rows_per_scan=16, noise_k=0.06, deletes_overlap=True, resolution_km=0.75),
    "MODIS": Sensor(rows_per_scan=10, noise_k=0.08),
    "AVHRR": Sensor(resolution_km=1.1),
    "SLSTR": Sensor(),
    "OLCI": Sensor(resolution_km=0.3),
    "ABI": Sensor(geostationary=True, resolution_km=2),
    "AHI": Sensor(geostationary=True, resolution_km=2),
    "AMI": Sensor(geostationary=True, resolution_km=2),
    "FCI": Sensor(geostationary=True, resolution_km=2),
    "SEVIRI": Sensor(geostationary=True, resolution_km=3),
    **{
        name: Sensor(noise_k=0.25, microwave=True, resolution_km=footprint_km)
        for name, footprint_km in (("AMSR2", 50), ("AMSR3", 50), ("AMSRE", 55), ("GMI", 25), ("WINDSAT", 55))
    },
}

# What their long names hold, without spaces or punctuation.
_LONG_SENSOR_NAMES = {
    "VISIBLEINFRAREDIMAG": "VIIRS",
    "MODERATERESOLUTIONIMAGINGSPECTRO": "MODIS",
    "ADVANCEDVERYHIGHRESOLUTION": "AVHRR",
    "SEAANDLANDSURFACETEMPERATURERADIOMETER": "SLSTR",
    "OCEANANDLANDCOLO": "OLCI",
    "ADVANCEDBASELINEIMAGER": "ABI",
    "ADVANCEDHIMAWARIIMAGER": "AHI",
    "ADVANCEDMETEOROLOGICALIMAGER": "AMI",
    "FLEXIBLECOMBINEDIMAGER": "FCI",
    "SPINNINGENHANCEDVISIBLE": "SEVIRI",
    "MICROWAVESCANNINGRADIOMETER2": "AMSR2",
    "MICROWAVESCANNINGRADIOMETER3": "AMSR3",
    "MICROWAVESCANNINGRADIOMETERE": "AMSRE",
    "GPMMICROWAVEIMAGER": "GMI",
}

FIXED_PLATFORMS = (
    OTHER, "NPP", "N20", "N21", "Terra", "Aqua", "MetOpA", "MetOpB", "MetOpC",
    "N18", "N19", "Sentinel3A", "Sentinel3B", "GCOMW1",
)  # fmt: skip
"""A platform's position is its bit in stored composites, so this list may never change."""
GEOSTATIONARY_PLATFORMS = {
    **{f"GOES{number}": "ABI" for number in range(16, 20)},
    **{f"HIMAWARI{number}": "AHI" for number in (8, 9)},
    **{f"METEOSAT{number}": "SEVIRI" for number in range(8, 12)},
    "METEOSAT12": "FCI",
    "GK2A": "AMI",
}
"""With the imager that each carries."""
_PLATFORM_SPELLINGS = {
    **{name.upper(): name for name in (*FIXED_PLATFORMS[1:], *GEOSTATIONARY_PLATFORMS)},
    **dict.fromkeys(("SUOMINPP", "SNPP", "SUOMINATIONALPOLARORBITINGPARTNERSHIP"), "NPP"),
    **{f"{series}{number}": f"N{19 + number}" for series in ("JPSS", "J") for number in (1, 2)},
    **{f"S3{letter}": f"Sentinel3{letter}" for letter in "AB"},
    **{f"G{number}": f"GOES{number}" for number in range(16, 20)},
    **{f"H{number}": f"HIMAWARI{number}" for number in (8, 9)},
    **{f"MSG{number}": f"METEOSAT{7 + number}" for number in range(1, 5)},
    **{"AM1": "Terra", "PM1": "Aqua", "GCOMW": "GCOMW1", "MTGI1": "METEOSAT12", "GEOKOMPSAT2A": "GK2A"},
}
_LONGEST_NAME_WORDS = 6


def sensor_named(name: str) -> Sensor:
    """Look up a sensor. One that is not listed is taken for a one-row infrared scanner."""
    return SENSORS.get(name, Sensor())


def as_microwave(sensor: Sensor) -> Sensor:
    """Describe a sensor as a microwave one, with typical values for whatever is not declared."""
    return SENSORS["AMSR2"] if sensor in (Sensor(), *SENSORS.values()) else replace(sensor, microwave=True)


def with_scans_of(rows: int) -> Sensor:
    """Describe an unlisted sensor by the listed one that has as many rows in a scan."""
    alike = (sensor for sensor in SENSORS.values() if sensor.rows_per_scan == rows > 1)
    return next(alike, Sensor(rows_per_scan=rows))


def as_geostationary(sensor: Sensor) -> Sensor:
    """Describe a sensor as a geostationary imager, whose fixed grid has no overlapping scans."""
    if sensor.geostationary:
        return sensor
    return replace(
        sensor, geostationary=True, rows_per_scan=1, deletes_overlap=False, resolution_km=max(2, sensor.resolution_km)
    )


def listed_platform(platform: str) -> str:
    """The platform, or "other": a bounded set of values for metric labels."""
    return platform if platform in FIXED_PLATFORMS or platform in GEOSTATIONARY_PLATFORMS else OTHER


def canonical_platform(spelling: str, declared: Mapping[str, Iterable[str]] | None = None) -> str:
    """One short alphanumeric name for every spelling. `declared` gives more platforms, each with its spellings.

    >>> [canonical_platform(name) for name in ("Suomi-NPP", "NOAA-20", "METOP-B", "EOS-Terra", "H09", "FY-3D")]
    ['NPP', 'N20', 'MetOpB', 'Terra', 'HIMAWARI9', 'FY3D']

    A list of platforms is none of them.

    >>> canonical_platform("Terra, Aqua")
    'TERRAAQUA'
    """
    own = {"".join(_words(each)): name for name, others in (declared or {}).items() for each in (name, *others)}
    for known in (own, _PLATFORM_SPELLINGS):
        if len(named := {known[phrase] for phrase in _phrases(spelling) if phrase in known}) == 1:
            return named.pop()
    return _unlisted(spelling).replace("NOAA", "N")


def canonical_sensor(spelling: str, declared: Iterable[str] = ()) -> str:
    """One name for every spelling of a sensor: the `declared` or listed name that it holds, or its letters and digits.

    >>> [canonical_sensor(name) for name in ("avhrr-3", "Imaging Radiometers > MODIS", "Advanced Baseline Imager")]
    ['AVHRR', 'MODIS', 'ABI']
    """
    phrases, letters = _phrases(spelling), _squeezed(spelling)
    found = [name for name in declared if "".join(_words(name)) in phrases]
    # Three letters turn up inside other words, so they must stand alone.
    found += [name for name in SENSORS if name in (letters if len(name) > 3 else phrases)]
    found += [name for long_name, name in _LONG_SENSOR_NAMES.items() if long_name in letters]
    return found[0] if found else _unlisted(spelling)


def _words(spelling: str) -> list[str]:
    """Runs of letters, and numbers without their leading zeros."""
    words = re.findall("[A-Z]+|[0-9]+", spelling[:300].upper())
    return ["N" if word == "NOAA" else word.lstrip("0") or word for word in words]


def _phrases(spelling: str) -> set[str]:
    """Every run of a few words, joined. A name is matched whole, so that NOAA-2 is not found in NOAA-20."""
    words = _words(spelling)
    runs = range(1, _LONGEST_NAME_WORDS + 1)
    return {"".join(words[first : first + count]) for first in range(len(words)) for count in runs}


def _unlisted(spelling: str) -> str:
    # A GCMD keyword ends in the name itself.
    name = _squeezed(spelling.rpartition(">")[2])[:16]
    return OTHER if name in ("", OTHER.upper()) else name


def _squeezed(spelling: str) -> str:
    return re.sub("[^A-Z0-9]", "", spelling.upper())


def on_grid(sensor: Sensor, lat: Field) -> Sensor:
    """Describe a sensor whose data are on a grid of these latitudes. Its cells may be coarser than its pixels."""
    cell_km = round(float(np.abs(np.diff(lat)).mean()) * KM_PER_DEGREE, 1) if len(lat) > 1 else 0
    return replace(sensor, resolution_km=cell_km) if cell_km > max(3, sensor.resolution_km) else sensor
