"""Decide when each step of a file was seen, from its time variables and its attributes. A variable wins."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np

from processors.arrays import Field
from processors.scene import Origin
from storage.errors import FormatError
from storage.netcdf.decoding import Variable, text_attribute, unpack
from storage.readers.names import key_of
from storage.readers.producers.table import known_names
from storage.readers.times import coverage, decode_times, holds_text, is_time, times_of
from storage.readers.wording import quoted

_DAY, _SLACK = timedelta(days=1), timedelta(minutes=15)
_LONGEST_SWATH, _LONGEST_GRID = timedelta(days=2), timedelta(days=35)

Coverage = tuple[datetime | None, datetime | None]


@dataclass(frozen=True)
class Period:
    """When one step was seen."""

    start: datetime
    """`sst_dtime` counts from this."""
    end: datetime
    middle: datetime
    """The middle of its stated coverage, which may begin before `start`."""
    span: timedelta = timedelta(0)
    """The length of that coverage."""


def periods_at(times: Sequence[datetime], stated: Coverage) -> list[Period]:
    """The period of each time. The `stated` coverage is used only if it holds the time, as it is often stale."""
    first, last = stated
    if len(times) > 1 or first is None or last is None:
        return [Period(time, time, time) for time in times]
    return [_period(time, first, last, longest=2 * _DAY) for time in times]


def read_periods(
    field: Variable,
    variables: Mapping[str, Variable],
    attribute: Callable[[str], str],
    step_dimension: str | None,
    *,
    is_swath: bool,
) -> list[Period]:
    """The period of each step of a field. `attribute` gives the text of a global attribute."""
    own = coverage(lambda name: text_attribute(field, name))
    start, end = stated = own if own[0] else coverage(attribute)
    coordinate = time_along(step_dimension, variables) if step_dimension else _only_time(field, variables)
    if coordinate is not None:
        times = decode_times(coordinate)
        if key := key_of(text_attribute(coordinate, "bounds"), variables):
            edges = decode_times(variables[key], coordinate)
            if len(edges) == 2 * len(times):
                pairs = zip(times, edges[::2], edges[1::2], strict=True)
                return [_period(time, min(one, other), max(one, other)) for time, one, other in pairs]
        return periods_at(times, stated)
    if seen := _span_of_other_times(field, variables):
        check_pixel_times(np.array([(seen[1] - seen[0]).total_seconds()]), is_swath=is_swath)
        if start is None or end is None or not start - _SLACK <= seen[0] <= end + _SLACK:
            start, end = seen
    if start is None or end is None:
        names = (*known_names(lambda producer: producer.start), "start_date", "start_year")
        if name := next(filter(attribute, names), None):
            raise FormatError(f"cannot read the time in {name}: {quoted(attribute(name))}")
        raise FormatError("gives no time: it needs a time variable or time_coverage_start")
    end = start if is_swath and end - start > _LONGEST_SWATH else end
    middle = start + (end - start) / 2
    # A global daily map starts at the date line, on the evening before the day that it is named for.
    starts_early = not is_swath and _DAY / 2 < end - start < 2 * _DAY and start.date() < middle.date()
    return [Period(middle.replace(microsecond=0) if starts_early else start, end, middle, end - start)]


def coverage_of(periods: Sequence[Period | Origin]) -> dict[str, str]:
    """The global attributes that give the time that some steps cover."""
    start, end = min(each.start for each in periods), max(each.end for each in periods)
    return {
        "time_coverage_start": f"{start:%Y-%m-%dT%H:%M:%SZ}",
        "time_coverage_end": f"{end:%Y-%m-%dT%H:%M:%SZ}",
        "time_coverage_duration": f"PT{(end - start).total_seconds():.0f}S",
    }


def time_along(dimension: str, variables: Mapping[str, Variable]) -> "Variable | None":
    """The variable that gives the time of each place along a dimension."""
    for key in dict.fromkeys((dimension.lower(), "time", *variables)):
        variable = variables.get(key)
        if variable is not None and _runs_along(variable, dimension):
            is_named = key in ("time", dimension.lower())
            if _says_time(key, variable) if is_named else is_time(variable):
                return variable
    return None


def may_be_implausible(variable: Variable, unit_s: float) -> bool:
    """Whether the type of `sst_dtime` has room for a time that `check_pixel_times` refuses."""
    dtype = np.dtype(variable.dtype)
    if dtype.kind not in "iu" or dtype.itemsize > 2:
        return True
    codes = np.arange(256**dtype.itemsize).astype(dtype)
    return bool(np.nanmax(np.abs(unpack(variable, codes))) * unit_s > _LONGEST_SWATH.total_seconds())


def check_pixel_times(seconds: Field, *, is_swath: bool) -> None:
    """Refuse pixel times that are far from the granule's own, for each would open a night of its own."""
    longest = _LONGEST_SWATH if is_swath else _LONGEST_GRID
    furthest_days = float(np.fmax.reduce(np.abs(seconds), None, initial=0)) / _DAY.total_seconds()
    if furthest_days > longest.days:
        span = f"{furthest_days / 365.25:.3g} years" if furthest_days > 730 else f"{furthest_days:.1f} days"
        raise FormatError(f"its pixel times lie up to {span} from its own time; the limit is {longest.days} days")


def _period(time: datetime, first: datetime, last: datetime, longest: timedelta = timedelta.max) -> Period:
    covers = first <= time <= last and last - first < longest
    end = last if timedelta(0) <= last - time < _DAY else time
    return Period(time, end, first + (last - first) / 2, last - first) if covers else Period(time, end, time)


def _axes(variable: Variable) -> tuple[str, ...]:
    """A variable's dimensions, without the one along which it spells out text."""
    return variable.dimensions[:-1] if np.dtype(variable.dtype) == "S1" else variable.dimensions


def _runs_along(variable: Variable, dimension: str) -> bool:
    """Whether a variable has one value for each place along a dimension. Its other axes may have a length of 1."""
    sizes = dict(zip(_axes(variable), variable.shape, strict=False))
    length = sizes.pop(dimension, None)
    return length is not None and (not sizes or (length > 1 and set(sizes.values()) == {1}))


def _says_time(key: str, variable: Variable) -> bool:
    """Whether a variable claims to be the time. If its units then make no sense, the file is refused."""
    is_called_so = key == "time" or text_attribute(variable, "standard_name") == "time"
    return is_time(variable) or (is_called_so and (holds_text(variable) or bool(text_attribute(variable, "units"))))


def _only_time(field: Variable, variables: Mapping[str, Variable]) -> "Variable | None":
    for key in (*map(str.lower, field.dimensions), "time"):
        variable = variables.get(key)
        if variable is not None and _says_time(key, variable) and set(variable.shape[: len(_axes(variable))]) <= {1}:
            return variable
    return None


def _span_of_other_times(field: Variable, variables: Mapping[str, Variable]) -> tuple[datetime, datetime] | None:
    """The first and last time in a variable that gives the middle of the scene, or a time for each row or pixel."""
    named = [key_of(name, variables) for name in ("time", *text_attribute(field, "coordinates").split())]
    standard = [key for key, variable in variables.items() if text_attribute(variable, "standard_name") == "time"]
    for variable in (variables[key] for key in (*named, *standard) if key):
        if is_time(variable) and not holds_text(variable) and variable.size <= field.size:
            numbers = unpack(variable, np.atleast_1d(variable[...]), np.float64)
            numbers = numbers[np.isfinite(numbers)]
            if numbers.size > 1 and np.median(numbers) > 10 * np.ptp(numbers[numbers != 0] if numbers.any() else 0):
                numbers = numbers[numbers != 0]  # rows that were never written
            if numbers.size:
                first, last = times_of(np.array([numbers.min(), numbers.max()]), variable)
                return first, last
    return None
