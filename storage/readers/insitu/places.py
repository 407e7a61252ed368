"""Read where and when each row of a table is. Every row is kept, and one that cannot be placed says why."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from processors.arrays import Field
from storage.errors import FormatError
from storage.netcdf.container import open_netcdf, plain_netcdf
from storage.readers.insitu.columns import Column
from storage.readers.insitu.files import LAST_S, naming, text_in
from storage.readers.insitu.gpx import gpx_table, is_gpx
from storage.readers.insitu.headings import TIME_PARTS, Roles, refusal_for
from storage.readers.insitu.netcdf import netcdf_columns
from storage.readers.insitu.options import InSituOptions, Role
from storage.readers.insitu.reports import degrees_in
from storage.readers.insitu.text import decoded, lacking_position, plain, text_table
from storage.readers.insitu.times import has_only_dates, times_s
from storage.readers.options import ReadOptions
from storage.readers.wording import listed, quoted

MOST_ROWS = 1_000_000
"""The most rows that a table may have. A spreadsheet holds few more."""

_SPARE_LINES = 1000  # for headings and comments, which are counted before they can be told from rows
_EPOCH = pd.Timestamp(0, unit="s", tz="UTC")


@dataclass(frozen=True)
class Places:
    """A table as it was given, with the position and time of each row."""

    table: pd.DataFrame
    lat: Field
    lon: Field
    """From -180 to 180."""
    time_s: Field | None
    """In POSIX seconds. None if the table has no times."""
    only_dates: bool
    """Whether the times are mere dates, each given as its start in UTC."""
    problems: NDArray[np.object_]
    """Why each row cannot be placed, or None."""
    names: Sequence[str]
    """What each row calls its station, track or place. It may be empty."""


def read_places(given: Path | pd.DataFrame, options: InSituOptions) -> Places:
    """Read a data frame, a table of text, a GPX file or a netCDF file of measurements."""
    with naming(given if isinstance(given, Path) else "the table"):
        if not isinstance(given, Path):
            return _placed(given, options)
        if (data := text_in(given)) is None:
            return _placed(_netcdf_table(given, options), InSituOptions())
        is_track = is_gpx(text := decoded(data))
        _check_length(text.count("pt ") if is_track else text.count("\n") - _SPARE_LINES)
        if is_track:
            return _placed(gpx_table(text), options)
        table, units, counts = text_table(text, options)
        places = _placed(table, options, units)
    for row in np.flatnonzero(counts > len(units)):
        places.problems[row] = f"{counts[row]} values under {len(units)} headings"
    return places


def _placed(table: pd.DataFrame, options: InSituOptions, units: Sequence[str] = ()) -> Places:
    _check_length(len(table))
    roles = _roles(table, options, units)
    problems = np.full(len(table), None, object)
    has_times = _is_given("time", roles) or _is_given("date", roles) or all(part in roles for part in TIME_PARTS[:3])
    only_dates = has_times and has_only_dates(roles)
    time_s = times_s(roles, replace(options, timezone="UTC") if only_dates else options) if has_times else None
    lat, lon = degrees_in(roles["lat"], "NS", limit=90), degrees_in(roles["lon"], "EW", limit=360)

    def check(noun: str, is_valid: NDArray[np.bool_], *read: Role) -> None:
        columns = (roles[role].values[~is_valid] for role in read if role in roles)
        for row, cells in zip(np.flatnonzero(~is_valid), zip(*columns, strict=True), strict=True):
            text = " ".join(str(cell) for cell in cells if not pd.isna(cell))
            problems[row] = f"{quoted(text)} is not a {noun}" if text else f"no {noun}"

    if time_s is not None:
        check("time", (time_s >= 0) & (time_s < LAST_S), "date", "time", *TIME_PARTS)
    check("longitude", np.abs(lon) <= 360, "lon")
    check("latitude", np.abs(lat) <= 90, "lat")
    names = list(roles["platform"].names()) if "platform" in roles else [""] * len(table)
    with np.errstate(invalid="ignore"):
        return Places(
            table, lat, np.where(np.abs(lon) < 180, lon, (lon + 180) % 360 - 180), time_s, only_dates, problems, names
        )


def _is_given(role: Role, roles: Roles) -> bool:
    return role in roles and bool(roles[role].values.notna().any())


def _check_length(rows: int) -> None:
    if rows > MOST_ROWS:
        raise FormatError(f"has more than the limit of {MOST_ROWS:,} rows; give it in parts")


def _roles(table: pd.DataFrame, options: InSituOptions, units: Sequence[str]) -> Roles:
    """The columns of a table, and the levels of its index that have names or hold times."""
    index = table.index.to_frame().reset_index(drop=True)
    levels = [
        (name or "time", index.iloc[:, level])
        for level, name in enumerate(table.index.names)
        if name not in table.columns and (name or isinstance(table.index, pd.DatetimeIndex))
    ]
    named = [*table.reset_index(drop=True).items(), *levels]
    columns = [
        _column(" ".join(str(name).split()), values, unit, options)
        for (name, values), unit in zip(named, [*units, *[""] * len(named)], strict=False)
    ]
    roles = Roles(columns, options.columns)
    if absent := [name for name in options.columns.values() if name and not roles.called(name)]:
        raise FormatError(f"has no column {quoted(absent[0])}; it has {listed(each.name for each in columns)}")
    if lacking := lacking_position(roles):
        raise refusal_for(lacking, "heading", may_be_a_station=False)
    return roles


def _column(name: str, values: pd.Series, units: str, options: InSituOptions) -> Column:
    if pd.api.types.is_datetime64_any_dtype(values):
        if values.dt.tz is None and (values.dt.normalize() == values)[values.notna()].all():
            return Column(name, partial(values.dt.strftime, "%Y-%m-%d"), forgiving=True)
        if values.dt.tz is None:
            values = values.dt.tz_localize(options.timezone or "UTC", np.ones(len(values), bool), "shift_forward")
        seconds = (values - _EPOCH).dt.total_seconds()
        return Column(name, seconds.copy, "seconds since 1970-01-01", {"standard_name": "time"}, forgiving=True)
    if pd.api.types.is_numeric_dtype(values):
        return Column(name, values.copy, units, forgiving=True)
    return Column(name, lambda: plain(values.astype("string")), units, forgiving=True)


def _netcdf_table(path: Path, options: InSituOptions) -> pd.DataFrame:
    """The time, position, platform, depth and temperature of each measurement in a file."""
    with plain_netcdf(path, ReadOptions.max_file_bytes) as unpacked, open_netcdf(unpacked) as dataset:
        roles = netcdf_columns(dataset, options, [])
        seconds = pd.Series(times_s(roles, options))
        time = pd.to_datetime(seconds.where(seconds.between(0, LAST_S)).round(), unit="s", utc=True)
        others: tuple[Role, ...] = ("platform", "depth", "pressure", "sst")
        columns = {"lat": roles["lat"], "lon": roles["lon"]}
        columns |= {column.name: column for role in others for column in roles.fitting(role)[:1]}
        return pd.DataFrame({"time": time} | {name: column.values.to_numpy() for name, column in columns.items()})
