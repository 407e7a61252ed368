"""The table of export formats, and the options of an export."""

import math
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from typing import Literal

from storage.errors import InputError

Units = Literal["K", "C", "F"]
# Two messages, each with a bitmap: 9 bits of temperature, which span 51 K, and 1 bit for what is inferred.
_SMALL_GRIB_HEAD_BYTES, _SMALL_GRIB_CELL_BITS = 370, 12


@dataclass(frozen=True)
class Format:
    """One format to which a product can be exported."""

    suffixes: tuple[str, ...]
    title: str
    asset: str
    """Its name among a product's assets, and that of the module that writes it."""
    media_type: str
    max_cells: int
    """What its writer can hold in about a gigabyte of memory."""
    library: str | None = None
    """What it needs from the `export` extra."""
    only_temperatures: bool = False
    """The page offers it for no other layer."""
    ending: str = ""
    """What the service adds to its file's name, where the product has another file of the same suffix."""
    companions: tuple[str, ...] = ("error", "age", "filled")
    """Those that it can hold or show."""

    @property
    def hint(self) -> str | None:
        """What to do if it cannot be written here."""
        if self.library is None or find_spec(self.library):
            return None
        return f"{self.title} needs {self.library}: pip install 'seafront[export]'"


# fmt: off
FORMATS = {
    "tif": Format((".tif", ".tiff"), "GeoTIFF", "geotiff", "image/tiff; application=geotiff; profile=cloud-optimized",
                  165_000_000, "rasterio"),
    "grb2": Format((".grb2", ".grib2", ".grb", ".grib"), "GRIB2", "grib", "application/wmo-GRIB2",
                   30_000_000, "eccodes", only_temperatures=True),
    "geojson": Format((".geojson", ".json"), "Isotherms", "isotherms", "application/geo+json",
                      20_000_000, only_temperatures=True, ending="-isotherms"),
    "gpx": Format((".gpx",), "Fronts as GPX", "gpx", "application/gpx+xml",
                  20_000_000, only_temperatures=True, companions=()),
    "mbtiles": Format((".mbtiles",), "Chart as MBTiles", "mbtiles", "application/vnd.sqlite3",
                      20_000_000, only_temperatures=True, companions=("error", "filled")),
}
# fmt: on


def format_of(path: Path) -> Format:
    """The format that a file's suffix names, if it can be written here."""
    found = next((each for each in FORMATS.values() if path.suffix.lower() in each.suffixes), None)
    if found is None:
        raise InputError(path, f"its suffix chooses the format, and must be one of .{', .'.join(FORMATS)}")
    if found.hint:
        raise InputError(path, found.hint)
    return found


@dataclass(frozen=True, kw_only=True)
class ExportOptions:
    """How products are exported."""

    formats: tuple[str, ...] = ()
    """The formats that the service also writes for each night and latest view."""
    units: Units | None = None
    """The units of exported temperatures. By default GeoTIFF and GRIB2 have kelvin, and the rest Celsius."""
    resolution: float | None = None
    """The side of an exported cell in degrees. By default it is the product's own."""
    step: float = 1.0
    """The degrees between isotherms."""
    companions: bool = True
    """Whether an export also holds the error, the age and which cells are inferred, if its product has them."""
    grib_for: Literal["opencpn", "xygrib"] = "opencpn"
    """Which viewer GRIB2 is for. XyGrib knows no water temperature, so it gets the sea as the air at 2 m."""
    grib_max_kb: float | None = None
    """The most that a GRIB2 file may take. It then has steps of 0.1 K, no error or age, and cells as fine as fit."""

    def __post_init__(self) -> None:
        if self.units not in (None, "K", "C", "F"):
            raise ValueError("units must be K, C or F")
        if self.resolution is not None and not 0.0001 <= self.resolution <= 30:
            raise ValueError("resolution must be from 0.0001 to 30 degrees")
        if not 0.01 <= self.step < math.inf:
            raise ValueError("step must be 0.01 degrees or more")
        if self.grib_for not in ("opencpn", "xygrib"):
            raise ValueError("grib_for must be opencpn or xygrib")
        if self.grib_max_kb is not None and not 1 <= self.grib_max_kb < math.inf:
            raise ValueError("grib_max_kb must be 1 or more")
        if unknown := [name for name in self.formats if name not in FORMATS]:
            raise ValueError(f"unknown format {unknown[0]!r}; choose from {', '.join(FORMATS)}")
        if hint := next(filter(None, (FORMATS[name].hint for name in self.formats)), None):
            raise ValueError(hint)

    def degrees_or(self, usual: Literal["C", "F"]) -> Literal["C", "F"]:
        """The units of a format that is read at sea, and so has no kelvin."""
        return self.units if self.units in ("C", "F") else usual

    def max_cells(self, form: Format, times: int = 1) -> int:
        """How many cells a file of some times may have."""
        if form.asset != "grib" or self.grib_max_kb is None:
            return form.max_cells
        room_bits = 8 * (1000 * self.grib_max_kb / times - _SMALL_GRIB_HEAD_BYTES)
        return max(1, min(form.max_cells, int(room_bits / _SMALL_GRIB_CELL_BITS)))
