"""GRIB2 as chart plotters read it: water temperature at the surface, in kelvin, simply packed, with a bitmap."""

from pathlib import Path

import eccodes
import numpy as np

from storage.errors import FormatError
from storage.writers.export.formats import ExportOptions
from storage.writers.export.raster import Cells, Measure, Raster

_MISSING = 9999.0
_WATER_TEMPERATURE = {
    "centre": 65535,  # none: the operator has no code of the WMO's
    "discipline": 10,
    "significanceOfReferenceTime": 0,
    "typeOfProcessedData": 0,
    "productDefinitionTemplateNumber": 0,
    "parameterCategory": 3,
    "parameterNumber": 0,
    "typeOfGeneratingProcess": 0,
    "generatingProcessIdentifier": 255,
    "forecastTime": 0,
    "typeOfFirstFixedSurface": 1,
    "scaleFactorOfFirstFixedSurface": 0,
    "scaledValueOfFirstFixedSurface": 0,
    "shapeOfTheEarth": 6,
}
# Whole hundredths of a kelvin in as few bits as their range needs, because sailors pay by the byte.
_PACKING = {"bitmapPresent": 1, "missingValue": _MISSING, "bitsPerValue": 0, "decimalScaleFactor": 2}


def write(path: Path, raster: Raster, _: ExportOptions) -> Measure:
    """Write one message for each time, and return what the values are."""
    if not raster.measure.is_temperature:
        raise FormatError(f"{raster.measure.name} is not a temperature, and GRIB2 is written only for that")
    with path.open("wb") as file:
        for step, time in enumerate(raster.times):
            if time is None:
                raise FormatError("gives no time, which GRIB2 needs")
            when = {name: getattr(time, name) for name in ("year", "month", "day", "hour", "minute", "second")}
            values = np.nan_to_num(raster.read(step).astype(float).round(2), nan=_MISSING, copy=False)
            message = eccodes.codes_grib_new_from_samples("regular_ll_sfc_grib2")
            try:
                for key, value in (_WATER_TEMPERATURE | when | _grid(raster.cells) | _PACKING).items():
                    eccodes.codes_set(message, key, value)
                eccodes.codes_set_values(message, values.ravel())
                file.write(eccodes.codes_get_message(message))
            finally:
                eccodes.codes_release(message)
    return raster.measure


def _grid(cells: Cells) -> dict[str, int]:
    """Grid template 0, in millionths of a degree, with longitudes from 0 to 360."""
    degrees = {
        "latitudeOfFirstGridPoint": cells.lat[0],
        "latitudeOfLastGridPoint": cells.lat[-1],
        "longitudeOfFirstGridPoint": cells.lon[0] % 360,
        "longitudeOfLastGridPoint": cells.lon[-1] % 360,
        "iDirectionIncrement": cells.lon_step,
        "jDirectionIncrement": cells.lat_step,
    }
    shape = {"Ni": cells.columns, "Nj": cells.rows, "numberOfDataPoints": cells.rows * cells.columns, "scanningMode": 0}
    return shape | {key: round(float(value) * 1e6) for key, value in degrees.items()}
