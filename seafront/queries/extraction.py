"""The sea at a table's points, along a track, or at some places night by night."""

from collections.abc import Iterable, Mapping
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from processors.arrays import Indices
from processors.geometry.sun import DAY_S
from processors.l3s.night import Part
from seafront.given_times import GivenTime
from seafront.outputs import writing
from seafront.queries.point_values import PointValues
from seafront.queries.stored_nights import Location, Progress, StoredNights, period_of
from storage.errors import InputError
from storage.readers.insitu.options import DateOrder, InSituOptions
from storage.readers.insitu.places import MOST_ROWS, Places, read_places

if TYPE_CHECKING:
    import xarray

_PREFIX = "seafront_"


def extract(
    store: Location,
    points: "Location | pd.DataFrame | xarray.Dataset | None" = None,
    *,
    at: tuple[float, float] | None = None,
    start: GivenTime | None = None,
    end: GivenTime | None = None,
    part: Part = "all",
    measured_only: bool = False,
    columns: Mapping[str, str] | None = None,
    date_order: DateOrder | None = None,
    timezone: str | None = None,
    plot: Location | None = None,
    progress: Progress = iter,
) -> pd.DataFrame:
    """Return a table of `points` with the SST, the gradient and the nearest front added to each row.

    `points` is a data frame, a data set, or a table, GPX or netCDF file. A row with a time takes the night nearest to
    it. A table with no times, or the one latitude and longitude `at`, gives a row for each date from `start` to `end`,
    which are the store's first and last by default. `measured_only` leaves out analyses and estimates. `columns`,
    `date_order` and `timezone` are as for `matchup`. `plot` names a PNG file for the series or the section.

    A row with no SST says why in `why_empty`. If the table has a column of one of the new names, the new one gets the
    prefix `seafront_`, and `attrs["columns"]` says what each is called.
    """
    if (points is None) == (at is None):
        raise ValueError("give either the points or one place `at`")
    if at is not None and not (abs(at[0]) <= 90 and abs(at[1]) <= 360):
        raise ValueError("`at` must be a latitude and then a longitude, in degrees")
    options = InSituOptions(columns=columns or {}, date_order=date_order, timezone=timezone)
    nights = StoredNights.of(store, part)
    days = nights.between(start, end)
    places = read_places(_table(points if at is None else pd.DataFrame([at], columns=["lat", "lon"])), options)
    first, last = period_of(start, end)
    if places.time_s is None:
        first, last = days[0] if start is None else first, days[-1] if end is None else last
    rows, values = values_of(nights, places, first, last, measured_only=measured_only, progress=progress)
    if plot is not None:
        from storage.maps.plots import draw_values

        with writing(Path(plot), [points] if isinstance(points, str | Path) else []) as partial:
            draw_values(partial, places, rows, values, simulated=any(nights.origin(day).simulated for day in days))
    joined = _joined(places.table.iloc[rows], values)
    joined.attrs["is_series"] = places.time_s is None
    is_numbered = places.time_s is None and isinstance(places.table.index, pd.RangeIndex)
    return joined.reset_index(drop=True) if is_numbered else joined


def values_of(
    nights: StoredNights,
    places: Places,
    first: date,
    last: date,
    *,
    measured_only: bool = False,
    progress: Progress = iter,
) -> tuple[Indices, pd.DataFrame]:
    """The values at some places within a period, and which of the places each row of them is of.

    Places with no times get a row for each date. One that cannot be placed gets one row, which says why.
    """
    period = [(day - date(1970, 1, 1)).days for day in (first, last)]
    placed = pd.isna(places.problems)
    repeats = np.where(placed, period[1] - period[0] + 1 if places.time_s is None else 1, 1)
    if repeats.sum() > MOST_ROWS:
        asked = f"{placed.sum():,} place(s) on {repeats.max():,} dates"
        raise InputError(
            "the request", f"{asked} are more than the limit of {MOST_ROWS:,} rows; choose a shorter period"
        )
    rows = np.repeat(np.arange(len(repeats)), repeats)
    why, chosen = places.problems[rows], np.flatnonzero(placed[rows])
    lat, lon = places.lat[rows[chosen]], places.lon[rows[chosen]]

    if places.time_s is None or places.only_dates:
        in_series = period[0] + chosen - np.searchsorted(rows, rows[chosen])
        night = in_series if places.time_s is None else (places.time_s[chosen] // DAY_S).astype(int)
        time_s = night * DAY_S + nights.midnight_s(lon)
    else:
        time_s = places.time_s[chosen]
        night = PointValues(nights, lat, lon).nights_at(time_s)
    within = (night >= period[0]) & (night <= period[1])
    why[chosen[~within]] = "outside the period that was asked for"

    values = PointValues(nights, lat[within], lon[within]).read(
        night[within], time_s[within], measured_only=measured_only, progress=progress
    )
    values = values.set_axis(chosen[within]).reindex(range(len(rows)))
    values.insert(0, "night", pd.Series(pd.to_datetime(night, unit="D"), chosen))
    return rows, values.assign(why_empty=np.where(pd.isna(why), values["why_empty"], why))


def _table(points: Any) -> Path | pd.DataFrame:
    if isinstance(points, pd.DataFrame):
        return points
    return points.to_dataframe() if hasattr(points, "to_dataframe") else Path(points)


def _joined(table: pd.DataFrame, values: pd.DataFrame) -> pd.DataFrame:
    """The user's columns, and then ours under names that none of those has."""
    names = _new_names(values.columns, {str(name).strip().lower() for name in (*table.columns, *table.index.names)})
    joined = pd.concat([table.reset_index(drop=True), values.rename(columns=names)], axis=1).set_axis(table.index)
    joined.attrs = {"columns": names}
    return joined


def _new_names(ours: Iterable[str], taken: set[str]) -> dict[str, str]:
    def free(name: str) -> str:
        return free(_PREFIX + name) if name in taken else name

    return {name: free(name) for name in ours}
