"""Read a month of NOAA's in situ SST quality monitor, iQuam (Xu and Ignatov, 2014)."""

from collections.abc import Mapping
from datetime import UTC
from pathlib import Path

import netCDF4
import numpy as np
from numpy.typing import NDArray

from processors.arrays import Field
from processors.matchup.measurements import Measurements
from processors.quality import BEST_QUALITY
from storage.errors import FormatError
from storage.netcdf.container import open_netcdf
from storage.netcdf.decoding import Variable
from storage.readers.insitu.options import InSituOptions
from storage.readers.insitu.temperatures import in_kelvin, unit_named
from storage.readers.insitu.times import seconds_from_parts

_Variables = Mapping[str, Variable]


def read_iquam(path: Path, options: InSituOptions) -> Measurements:
    """Read every report. One that is not of the best quality, or not of a chosen type of platform, has no SST."""
    with open_netcdf(path) as dataset:
        variables = {name.lower(): variable for name, variable in dataset.variables.items()}
        temperature = _variable(variables, "sst", "sea_surface_temperature")
        sst = _values(temperature)
        if "quality_level" in variables:
            sst[_values(_variable(variables, "quality_level")) != BEST_QUALITY] = np.nan
        if "platform_type" in variables:
            sst[~np.isin(_values(_variable(variables, "platform_type")), options.platform_types)] = np.nan
        lat, lon = (_values(_variable(variables, *names)) for names in (("lat", "latitude"), ("lon", "longitude")))
        columns = _times_s(variables), lat, lon, in_kelvin(sst, unit_named(str(getattr(temperature, "units", ""))))
        platforms = _names(variables["platform_id"]) if "platform_id" in variables else np.full(len(sst), "")
    if len({len(column) for column in (*columns, platforms)}) > 1:
        raise FormatError("is not an iQuam file: its variables differ in length")
    return Measurements(*columns, platforms)


def _variable(variables: _Variables, *names: str) -> Variable:
    variable = next((variables[name] for name in names if name in variables), None)
    if variable is None or variable.ndim != 1:
        raise FormatError(f"is not an iQuam file: it has no one-dimensional variable {' or '.join(names)}")
    return variable


def _values(variable: Variable) -> Field:
    variable.set_auto_maskandscale(True)
    return np.asarray(np.ma.filled(variable[:].astype(float), np.nan))


def _times_s(variables: _Variables) -> Field:
    if "year" in variables or "time" not in variables:
        names = ("year", "month", "day", "hour", "minute", *(["second"] * ("second" in variables)))
        return seconds_from_parts(*(_values(_variable(variables, name)) for name in names))
    time = _variable(variables, "time")
    try:
        ends = netCDF4.num2date([0, 1], time.units, only_use_cftime_datetimes=False, only_use_python_datetimes=True)
    except (AttributeError, ValueError) as error:
        raise FormatError(f"the units of its time cannot be read: {error}") from error
    zero, one = (end.replace(tzinfo=UTC) for end in np.asarray(ends))
    return np.asarray(zero.timestamp() + (one - zero).total_seconds() * _values(time))


def _names(variable: Variable) -> NDArray[np.str_]:
    """The platforms' names, which may be stored as rows of characters, as strings or as numbers."""
    variable.set_auto_chartostring(False)
    names = np.ascontiguousarray(variable[:])
    if names.ndim == 2:
        names = np.strings.decode(names.view(f"S{names.shape[1]}")[:, 0], "latin-1")
    return np.asarray(np.strings.strip(names.astype(str)))
