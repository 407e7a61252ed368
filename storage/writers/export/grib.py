"""GRIB2 as chart plotters read it: water temperature at the surface, in kelvin, simply packed, with a bitmap."""

from pathlib import Path

import eccodes
import numpy as np

from processors.arrays import Field
from storage.errors import FormatError
from storage.readers.products.reader import AGE, ERROR, FILLED
from storage.writers.export.formats import ExportOptions
from storage.writers.export.grid import Cells, ExportGrid, Measure

_MISSING = 9999.0
_AT_THE_SEA_SURFACE = {
    "centre": 65535,  # none: the operator has no code of the WMO's
    "discipline": 10,
    "significanceOfReferenceTime": 0,
    "typeOfProcessedData": 0,
    "productDefinitionTemplateNumber": 0,
    "typeOfGeneratingProcess": 0,
    "generatingProcessIdentifier": 255,
    "forecastTime": 0,
    "typeOfFirstFixedSurface": 1,
    "scaleFactorOfFirstFixedSurface": 0,
    "scaledValueOfFirstFixedSurface": 0,
    "shapeOfTheEarth": 6,
}
_TEMPERATURES = {
    "opencpn": {"parameterCategory": 3, "parameterNumber": 0},  # of water
    # Of air, which is all that it knows, and at 2 m, because it does not colour a map of the surface's.
    "xygrib": {"discipline": 0, "parameterCategory": 0, "parameterNumber": 0, "typeOfFirstFixedSurface": 103,
               "scaledValueOfFirstFixedSurface": 2},
}  # fmt: skip
_OBSERVATION = {"typeOfGeneratingProcess": 8}
# Each has a parameter of its own, so that no plotter takes it for the temperature. 3 is the WMO's "days since last
# observation", and the others are for local use.
_COMPANION_NUMBERS = {ERROR: 192, AGE: 3, FILLED: 193}
_MISCELLANEOUS = {"tablesVersion": 21, "parameterCategory": 191}


def write(path: Path, grid: ExportGrid, options: ExportOptions) -> Measure:
    """Write one message for each time, and then those of the companions. Return what the values are."""
    measure = grid.band.measure
    if not measure.is_temperature:
        raise FormatError(f"{measure.name} is not a temperature, and GRIB2 is written only for that")
    if None in grid.times:
        raise FormatError("gives no time, which GRIB2 needs")
    parts = ("year", "month", "day", "hour", "minute", "second")
    heads = [
        _AT_THE_SEA_SURFACE | {part: getattr(time, part) for part in parts} | _grid(grid.cells) for time in grid.times
    ]
    temperature = _TEMPERATURES[options.grib_for] | (_OBSERVATION if measure.kind == "measured" else {})
    is_small = options.grib_max_kb is not None
    with path.open("wb") as file:
        for step, head in enumerate(heads):
            file.write(_message(head | temperature, grid.band.read(step), decimals=1 if is_small else 2))
        for name, band in grid.companions.items():
            for step, head in enumerate(heads):
                keys = head | _MISCELLANEOUS | {"parameterNumber": _COMPANION_NUMBERS[name]}
                values = band.read(step) / (24 if name == AGE else 1)
                # In one bit, a cell that is partly inferred must count as inferred.
                file.write(_message(keys, np.ceil(values) if is_small else values, decimals=0 if is_small else 1))
    return measure


def _message(keys: dict[str, int], image: Field, *, decimals: int) -> bytes:
    """Pack an image in as few bits as its range needs, because sailors pay by the byte."""
    values = image.astype(float).round(decimals).ravel()
    steps = round(np.nan_to_num(np.fmax.reduce(values) - np.fmin.reduce(values)) * 10**decimals)
    # Readers disagree on whether the decimal factor applies to a field of one value. Given a factor, ecCodes works
    # out the bits itself.
    factor = decimals if steps else 0
    bits = 0 if factor else steps.bit_length()
    packing = {"bitmapPresent": 1, "missingValue": _MISSING, "bitsPerValue": bits, "decimalScaleFactor": factor}
    message = eccodes.codes_grib_new_from_samples("regular_ll_sfc_grib2")
    try:
        for key, value in (keys | packing).items():
            eccodes.codes_set(message, key, value)
        eccodes.codes_set_values(message, np.nan_to_num(values, nan=_MISSING, copy=False))
        return bytes(eccodes.codes_get_message(message))
    finally:
        eccodes.codes_release(message)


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
