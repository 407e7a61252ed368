"""The usual SST of a date, from a mean or a climatology, against which anomalies are taken."""

import re
import warnings
from collections.abc import Hashable
from datetime import date
from itertools import pairwise
from os import PathLike
from pathlib import Path
from typing import Self

import cftime
import numpy as np
import xarray

from processors.arrays import Field, Indices, as_field, keep_where
from processors.geometry.axes import Axes
from processors.matchup.measurements import SEA_RANGE_K
from storage.errors import FormatError, InputError
from storage.readers import units
from storage.readers.products.reader import no_values
from storage.readers.wording import listed, quoted

GivenBaseline = str | PathLike[str] | xarray.Dataset | xarray.DataArray

# The patterns of a variable's name or standard name, the most telling first. The World Ocean Atlas has t_an.
_SST = (
    "analysed_sst", "sea_surface_temperature|sst|tos|t_an", r"sea_surface_\w*temperature|sea_water_temperature",
    r"(sst|temp|thetao|clim)(?!.*(err|std|dev|count|anom)).*",
)  # fmt: skip
_LAT, _LON = "lat(itude)?|degrees?_?n(orth)?", "lon(gitude)?|degrees?_?e(ast)?"
_DEPTH = "depth|z|z?lev(el)?|altitude"
_SEASONS = {"DJF": 1, "MAM": 4, "JJA": 7, "SON": 10}
_YEAR_DAYS, _MONTH_DAYS = 365.25, 365.25 / 12


class Baseline:
    """One map, or a map for each day, week, month or season. The maps of one time of year are averaged."""

    def __init__(self, dataset: xarray.Dataset, name: str, variable: str | None = None) -> None:
        self.name = name
        """What a caption calls it."""
        self.attributes = dataset.attrs
        field = _sst_in(dataset, variable)
        lat, lon = (_dimension(field, pattern) for pattern in (_LAT, _LON))
        if lat is None or lon is None or min(field.sizes[lat], field.sizes[lon]) < 2:
            raise FormatError(f"{field.name} is not on a grid of latitude and longitude")
        if (depth := _dimension(field, _DEPTH)) is not None:
            field = field.isel({depth: int(np.abs(field[depth].values).argmin())})
        field = field.squeeze()
        if field.ndim > 3:
            raise FormatError(f"{field.name} has too many dimensions: {listed(map(str, field.dims))}")
        self._field = field.transpose(..., lat, lon)
        self._axes = Axes(field[lat].values.astype(float), np.unwrap(field[lon].values.astype(float), period=360))
        self._days = _days_of_year(self._field[self._field.dims[0]]) if field.ndim == 3 else None
        self._to_kelvin = _scale_of(self._field)

    @classmethod
    def open(cls, given: GivenBaseline, variable: str | None = None) -> Self:
        """That of a netCDF file, a data set or an array. What is wrong with it is raised as `InputError`."""
        name = str(given) if isinstance(given, str | PathLike) else "the baseline"
        try:
            if isinstance(given, xarray.DataArray):
                return cls(given.to_dataset(name="sst"), name)
            if isinstance(given, xarray.Dataset):
                return cls(given, name, variable)
            # Climatologies count months, or from the year 0, which xarray refuses to decode.
            opened = xarray.open_dataset(Path(given), engine="netcdf4", decode_times=False, decode_timedelta=False)
            return cls(opened, Path(given).name, variable)
        except FormatError as error:
            raise InputError(name, str(error)) from error
        except (OSError, RuntimeError, ValueError) as error:
            raise InputError(name, f"cannot be read: {getattr(error, 'strerror', None) or error}") from error

    def at(self, day: date, at: Axes) -> Field:
        """The usual SST of a date in kelvin, interpolated to some places. It is NaN where the baseline has none."""
        steps = self._steps_of(day)
        if (sampling := self._axes.sampling(at)) is None:
            return no_values(at)
        rows, columns = (slice(needed.start, needed.stop) for needed in sampling.needed)
        maps = self._field[rows, columns].expand_dims("step") if steps is None else self._field[steps, rows, columns]
        try:
            kelvin = as_field(maps.values * self._to_kelvin.factor + self._to_kelvin.offset)
        except (OSError, RuntimeError) as error:
            raise InputError(self.name, f"is damaged ({error})") from error
        known = (kelvin > SEA_RANGE_K[0]) & (kelvin < SEA_RANGE_K[1])
        average = keep_where(known, kelvin, otherwise=0).sum(0) / np.where(known.any(0), known.sum(0), np.nan)
        return sampling.of(as_field(average))

    def _steps_of(self, day: date) -> Indices | None:
        """The steps for a date's time of year. None if there is only one map."""
        if self._days is None:
            return None
        middles, length = self._days
        is_monthly = length >= 28
        wanted = (day.month - 0.5) * _MONTH_DAYS if is_monthly else _day_of_year(day.month, day.day)
        apart = np.abs((middles - wanted + _YEAR_DAYS / 2) % _YEAR_DAYS - _YEAR_DAYS / 2)
        if apart.min() > (length / 2 if is_monthly else length):
            raise InputError(self.name, f"has no map for {day:%B}" + f" {day.day}" * (not is_monthly))
        return np.flatnonzero(apart <= apart.min() + 0.01)


def _sst_in(dataset: xarray.Dataset, variable: str | None) -> xarray.DataArray:
    images = {str(name): each for name, each in dataset.data_vars.items() if each.ndim >= 2 and "bnds" not in str(name)}
    if variable is not None:
        found = [variable] if variable in images else []
    else:
        fitting = (
            [name for name, each in images.items() if _fits(pattern, name, each, "standard_name")] for pattern in _SST
        )
        found = next(filter(None, fitting), list(images))
    if len(found) != 1:
        problem = f"has no variable {quoted(variable)}" if variable else "does not say which variable is the SST"
        raise FormatError(f"{problem}; choose with --variable: {listed(images)}")
    return images[found[0]]


def _fits(pattern: str, name: Hashable, variable: xarray.DataArray, *attributes: str) -> bool:
    texts = (name, *(variable.attrs.get(attribute, "") for attribute in attributes))
    return any(re.fullmatch(pattern, str(text), re.IGNORECASE) for text in texts)


def _dimension(field: xarray.DataArray, pattern: str) -> Hashable | None:
    with_values = (name for name in field.dims if name in field.coords or pattern == _DEPTH)
    return next((name for name in with_values if _fits(pattern, name, field[name], "standard_name", "units")), None)


def _scale_of(field: xarray.DataArray) -> units.Linear:
    """How to turn a field into kelvin. Without units its values decide, and values that no sea has are refused."""
    stated = str(field.attrs.get("units", ""))
    sample = field[
        tuple(
            slice(None, None, size // most + 1)
            for size, most in zip(field.shape, (3, 200, 200)[-field.ndim :], strict=True)
        )
    ].values
    sample = sample[np.isfinite(sample)]
    warm = float(np.quantile(sample, 0.9)) if sample.size else None
    scale = units.to_kelvin(stated) if stated else units.CELSIUS if warm is not None and warm < 100 else units.SAME
    if scale is None:
        raise FormatError(f"{field.name} has units {quoted(stated)}, which are not those of a temperature")
    if warm is not None and not SEA_RANGE_K[0] < warm * scale.factor + scale.offset < SEA_RANGE_K[1]:
        raise FormatError(f"{field.name} has units {quoted(stated)}, but its values are around {warm:.4g}")
    return scale


def _days_of_year(steps: xarray.DataArray) -> tuple[Field, float]:
    """The day of the year in the middle of each step, and how many days a step stands for."""
    values, name, stated = steps.values, str(steps.name).lower(), str(steps.attrs.get("units", "")).lower()
    if set(values.tolist()) <= set(_SEASONS):
        return (np.array([_SEASONS[each] for each in values]) - 0.5) * _MONTH_DAYS, 3 * _MONTH_DAYS
    if since := re.match(r"months? since \d+-(\d+)", stated):
        months = int(since[1]) + np.floor(values)
    elif values.dtype.kind in "MO" or " since " in stated:
        if values.dtype.kind not in "MO":
            with warnings.catch_warnings(action="ignore", category=cftime.CFWarning):  # CF has no year 0
                values = cftime.num2date(values, stated, steps.attrs.get("calendar", "standard"), has_year_zero=True)
        dates = values.astype("datetime64[D]").tolist() if values.dtype.kind == "M" else values
        spacing = float(min(abs(other - one).days for one, other in pairwise(dates)))
        if spacing < 28:
            return np.array([_day_of_year(each.month, each.day) for each in dates]), max(spacing, 1)
        months = np.array([each.month for each in dates])
    elif name == "month" and name in steps.coords and values.min() >= 1:
        months = values
    elif re.fullmatch("day_?of_?year|doy", name) and name in steps.coords:
        return values - 0.5, 1
    elif len(values) == 12:
        months = np.arange(1, 13)
    elif len(values) in (52, 73, 365, 366):
        return (np.arange(len(values)) + 0.5) * _YEAR_DAYS / len(values), _YEAR_DAYS / len(values)
    else:
        raise FormatError(f"does not say which time of year each of its {len(values)} maps along {steps.name} is of")
    of_year = np.unique((months - 1) % 12)
    is_seasonal = len(of_year) == 4 and (np.diff(of_year) == 3).all()
    return ((months - 1) % 12 + 0.5) * _MONTH_DAYS, _MONTH_DAYS * (3 if is_seasonal else 1)


def _day_of_year(month: int, day: int) -> float:
    """The middle of a date, in days from the start of a year of 365."""
    return (date(2001, month, 1) - date(2001, 1, 1)).days + day - 0.5
