"""Turn a netCDF file of points, stations, trajectories or profiles into columns, with one row for each temperature.

These are the CF conventions' discrete sampling geometries, and NOAA's iQuam files (Xu and Ignatov, 2014).
"""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import netCDF4
import numpy as np
import pandas as pd
from numpy.typing import NDArray

from processors.arrays import Indices
from storage.errors import FormatError
from storage.netcdf.decoding import Variable, all_variables, text_attribute, unpack
from storage.readers.images import conditions_of
from storage.readers.insitu.columns import Column
from storage.readers.insitu.headings import TIME_PARTS, Roles, refusal_for
from storage.readers.insitu.options import InSituOptions, Role
from storage.readers.times import coverage, holds_text, is_time
from storage.readers.wording import listed, quoted

_MOST_ROWS = 100_000_000
# Copernicus and OceanSITES give each of these a dimension of its own, which is as long as the time's.
_BESIDE_TIME = ("latitude", "longitude", "position")
# For a role and its standard name, the global attributes that may give it.
_GLOBAL_ATTRIBUTES: dict[tuple[Role, str], tuple[str, ...]] = {
    ("platform", "platform_id"): (
        "platform_code",
        "wmo_platform_code",
        "wmo_id",
        "station",
        "station_id",
        "call_sign",
        "ship_callsign",
    ),
    ("depth", "depth"): ("instrument_nominal_depth", "sensor_depth", "nominal_depth"),
    ("lat", "latitude"): ("latitude", "nominal_latitude"),
    ("lon", "longitude"): ("longitude", "nominal_longitude"),
}
_UNITS = {r"degrees?_?n(orth)?": "latitude", r"degrees?_?e(ast)?": "longitude"}
_IQUAM_EPOCH = "since 1981-01-01"

_Places = Mapping[str, Indices]
"""For each dimension, where along it each row lies."""


def netcdf_columns(dataset: netCDF4.Dataset, options: InSituOptions, notes: list[str]) -> Roles:
    """The variables that say something of each temperature, and the global attributes that stand in for others."""
    variables = {_described(variable): variable for variable in all_variables(dataset)}
    everything = Roles(list(variables), {})
    named = {role: name for role, name in options.columns.items() if not name or everything.called(name)}
    roles = Roles([column for column, variable in variables.items() if not holds_text(variable)], named)
    if "sst" not in roles:
        names = listed(column.name for column in variables)
        raise FormatError(f"has no sea temperature; choose one of its variables with --column sst=NAME: {names}")
    field = variables[roles["sst"]]
    if _is_an_image(field, variables):
        raise FormatError("is a grid or a swath, not measurements in the water; give it to `seafront run`")
    if field.size > _MOST_ROWS:
        raise FormatError(f"declares {field.size:,} values, more than the limit of {_MOST_ROWS:,}")
    places = _places(field, list(variables.values()))
    columns = [
        replace(column, read=partial(_read, variable, places, field.size))
        for column, variable in variables.items()
        if set(_dimensions(variable, places)) <= set(places) and variable.size
    ]
    roles = Roles(_with_whole_time(Roles(columns, named), dataset, notes), named)
    # IMOS numbers the one platform of every file 1, which would make one of them all.
    counters = [each for each in roles.fitting("platform") if not each.is_text and each.values.max() <= 1]
    roles = Roles([each for each in roles.columns if each not in counters or each.values.nunique() > 1], named)
    roles = Roles([*roles.columns, *_from_attributes(roles, dataset, field.size)], named)
    if lacking := roles.lacking(needs_position=not options.position):
        raise refusal_for(lacking, "variable")
    return roles


def _described(variable: Variable) -> Column:
    attributes = {name.lower(): text_attribute(variable, name) for name in variable.ncattrs()}
    units = attributes.get("units", "")
    implied = next((name for pattern, name in _UNITS.items() if re.fullmatch(pattern, units.lower())), "")
    if implied or is_time(variable):
        attributes.setdefault("standard_name", implied or "time")
    return Column(variable.name, units=units, attributes=attributes, meanings=conditions_of(variable))


def _places(field: Variable, variables: list[Variable]) -> _Places:
    """Where each value of a field lies along its own dimensions, and along those of its profile and its station."""
    indices = np.indices(field.shape, np.int32).reshape(field.ndim, field.size)
    places: dict[str, Indices] = dict(zip(field.dimensions, indices, strict=True))
    # Twice, because a ragged array's profiles may in turn belong to stations.
    for variable in [each for each in variables if each.ndim == 1] * 2:
        [own] = variable.dimensions
        if (samples := text_attribute(variable, "sample_dimension")) in places:
            ends = np.cumsum(np.nan_to_num(unpack(variable, np.asarray(variable[:]), np.float64)))
            places[own] = np.searchsorted(ends, places[samples], "right")
        elif (instances := text_attribute(variable, "instance_dimension")) and own in places:
            owners = _taken(unpack(variable, np.asarray(variable[:]), np.float64), [places[own]], np.nan)
            places[instances] = np.nan_to_num(owners, nan=-1).astype(int)
    sizes = {name: size for each in variables for name, size in zip(each.dimensions, each.shape, strict=True)}
    for name, size in sizes.items():
        if size == 1:
            places.setdefault(name, np.broadcast_to(0, field.size))
        elif name.lower() in _BESIDE_TIME and field.shape[:1] == (size,):
            places.setdefault(name, places[field.dimensions[0]])
    return places


def _dimensions(variable: Variable, places: _Places) -> tuple[str, ...]:
    """A variable's dimensions, without the one along which it spells out text. Argo's flags are single letters."""
    is_spelt = np.dtype(variable.dtype) == "S1" and variable.ndim and variable.dimensions[-1] not in places
    return variable.dimensions[:-1] if is_spelt else variable.dimensions


def _read(variable: Variable, places: _Places, rows: int) -> pd.Series:
    variable.set_auto_chartostring(False)
    stored, where = np.asarray(variable[...]), [places[name] for name in _dimensions(variable, places)]
    index = pd.RangeIndex(rows, name=f"{variable.name}, value")
    if not holds_text(variable):
        return pd.Series(_taken(unpack(variable, stored, np.float64), where, np.nan), index, float)
    if stored.ndim > len(where):
        stored = np.ascontiguousarray(stored).view(f"S{stored.shape[-1]}")[..., 0]
    distinct, codes = np.unique(stored, return_inverse=True)
    texts = [(each.decode("latin-1") if isinstance(each, bytes) else each).strip("\0 ") for each in distinct.tolist()]
    found = np.broadcast_to(_taken(codes.reshape(stored.shape), where, -1), rows)
    return pd.Series(pd.Categorical([text or None for text in texts]).take(found, allow_fill=True), index)


def _taken(values: NDArray[Any], where: list[Indices], missing: float) -> Any:
    """The values at some places. A row of a ragged array that belongs to no station gets `missing`."""
    inside = np.all([(at >= 0) & (at < size) for at, size in zip(where, values.shape, strict=True)], axis=0)
    return np.where(inside, values[tuple(np.where(inside, at, 0) for at in where)], missing)[()]


def _with_whole_time(roles: Roles, dataset: netCDF4.Dataset, notes: list[str]) -> list[Column]:
    """Complete the columns of time. A subset of an iQuam file may lack the epoch of its `time`, or its `year`."""
    times, columns = roles.fitting("time"), list(roles.columns)
    if any(column.attributes.get("standard_name") == "time" and "since" in column.units.lower() for column in times):
        is_reference = roles["time"].values.nunique() == 1 and all(part in roles for part in TIME_PARTS[:4])
        if not is_reference:
            return columns
    without_time = [column for column in columns if column not in times and column not in roles.fitting("date")]
    if all(part in roles for part in TIME_PARTS[:4]):
        return without_time
    if times and not (time := roles["time"]).is_text:
        stated = re.search(r"since \d{4}[-\d :T]*", " ".join(time.attributes.values()))
        if not stated and not (roles.called("quality_level") or roles.called("platform_type")):
            raise FormatError(f"{time.name} has units {quoted(time.units)}; it needs an epoch, as in 'days since 1950'")
        if not stated:
            notes.append(f"{time.name} has no epoch, so it is counted {_IQUAM_EPOCH}, as iQuam's is")
        return [
            *without_time,
            replace(time, units=f"{time.units or 'seconds'} {stated[0] if stated else _IQUAM_EPOCH}"),
        ]
    start, end = coverage(partial(text_attribute, dataset))
    if not times and start and end and "month" in roles:
        # A month's file may end at the first midnight of the next year.
        years = start.year + (roles["month"].values < start.month) * (end.year > start.year)
        return [*columns, Column("year", lambda: years)]
    return columns


def _from_attributes(roles: Roles, dataset: netCDF4.Dataset, rows: int) -> Iterator[Column]:
    """Columns for what a file of one platform says only in its global attributes."""
    for (role, standard_name), names in _GLOBAL_ATTRIBUTES.items():
        name = next((name for name in names if text_attribute(dataset, name)), "")
        is_measured = role in roles or (role == "depth" and "pressure" in roles)
        if name and not is_measured:
            values = pd.Series(text_attribute(dataset, name), pd.RangeIndex(rows, name=f"{name}, value"), "category")
            yield Column(f"the attribute {name}", values.copy, attributes={"standard_name": standard_name})


def _is_an_image(field: Variable, variables: Mapping[Column, Variable]) -> bool:
    """Whether a temperature lies on axes of latitude and longitude, or has a satellite's time for each pixel."""
    roles = Roles(list(variables), {})
    long = {name for name, size in zip(field.dimensions, field.shape, strict=True) if size > 1}
    axes = {variables[column].dimensions for column in (*roles.fitting("lat")[:1], *roles.fitting("lon")[:1])}
    is_grid = len(axes) == 2 and all(len(along) == 1 and along[0] in long for along in axes)
    return is_grid or (len(long) > 1 and bool(roles.called("sst_dtime") or roles.called("l2_flags")))
