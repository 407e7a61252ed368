from datetime import UTC, datetime, timedelta, timezone

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import seafront
from storage.readers.daily import day_of_step
from storage.readers.file_source import open_source
from storage.readers.options import ReadOptions
from storage.readers.times import parse_time
from tests.support.granules import Contents, Stored

TIMES = st.datetimes(datetime(1981, 1, 1), datetime(2100, 1, 1)).map(lambda t: t.replace(microsecond=0, tzinfo=UTC))
SPELLINGS = (
    "%Y%m%dT%H%M%SZ",
    "%Y-%m-%dT%H:%M:%SZ",
    "%Y-%m-%dT%H:%M:%S.000Z",
    "%Y-%m-%d %H:%M:%S UTC",
    " %Y-%m-%dt%H:%M:%S ",
    "%Y%m%d%H%M%S",
    "%Y%m%d_%H%M%S",
    "%Y-%jT%H:%M:%S",
    "%Y/%m/%d %H:%M:%S",
    "%d-%b-%Y %H:%M:%S.000000",
    "%B %d, %Y %I:%M:%S %p",
    "%a %b %d %H:%M:%S UTC %Y",
)


@given(TIMES, st.sampled_from(SPELLINGS))
def test_every_usual_spelling_reads_back(time, spelling):
    assert parse_time(time.strftime(spelling)) == time


@given(TIMES, st.integers(-12, 12))
def test_a_zone_is_honoured(time, hours):
    parsed = parse_time(time.astimezone(timezone(timedelta(hours=hours))).isoformat())
    assert (parsed, parsed.tzinfo) == (time, UTC)


@given(st.text() | st.text("0123456789-:TZ+. ", max_size=28))
def test_any_text_is_a_plausible_time_or_none(text):
    parsed = parse_time(text)
    assert parsed is None or 1899 <= parsed.year <= 2200


WHEN = datetime(2025, 6, 15, 6, 10, tzinfo=UTC)
STALE = {"time_coverage_start": "2001-01-01T00:00:00Z", "time_coverage_end": "2001-01-01T00:10:00Z"}


def start_and_day(folder, attributes, **variables):
    axis = np.arange(3.0)
    grid = {
        "lat": Stored(("lat",), axis, {}),
        "lon": Stored(("lon",), axis, {}),
        "sst": Stored(("lat", "lon"), np.full((3, 3), 290.0), {"coordinates": "t"}),
    }
    with open_source(Contents(grid | variables, attributes).save(folder / "map.nc"), ReadOptions()) as source:
        return source.origin().start, day_of_step(source, 0)


def time_of(value, units, **attributes):
    return Stored((), np.array(value), {"units": units, **attributes})


@pytest.mark.parametrize(
    "time",
    [
        time_of(739783 + 370 / 1440, "days since 0000-00-00"),
        time_of(739782 + 370 / 1440, "days since 0000-01-01 00:00:00"),
        time_of(739783 + 370 / 1440, "days since 00-Jan-0000"),
        time_of(739418 + 370 / 1440, "days since 1-1-1 00:00:0.0"),
        time_of(739416 + 370 / 1440, "days since 0001-01-01", calendar="proleptic_gregorian"),
        time_of(60841 + 370 / 1440, "d since 1858-11-17"),
        time_of(1749967800_000, "milliseconds since 1970-01-01T00:00:00.000Z"),
        time_of(10, "Minutes After June 15, 2025 6:00"),
        time_of(10, "minutes since 20250615T060000Z"),
        time_of(600, "s since 2025-06-15 11:30:00 +05:30"),
        time_of(600, "seconds since 2025-06-15 06:00:00 0:00"),
        time_of(370 / 60, "hours since 2025/06/15"),
        time_of(202506 + (14 + 370 / 1440) / 30, "month as %Y%m.%f"),
        time_of(20250615061000, "YYYYMMDDhhmmss"),
        Stored(("letters",), np.frombuffer(b"2025-06-15T06:10:00Z", "S1"), {}),
        Stored(("lat",), np.array([0.0, 1, 2]), {"units": "seconds since 2025-06-15 06:10"}),
    ],
    ids=lambda time: time.attributes.get("units", "text"),
)
def test_a_time_variable_of_any_spelling_beats_a_stale_attribute(time, tmp_path):
    assert start_and_day(tmp_path, STALE, time=time)[0] == WHEN


@pytest.mark.parametrize(
    "units", ["months since 2025-01-01", "seconds", "days since 03/04/2025", "days since 2025-13-01"]
)
def test_a_time_variable_that_cannot_be_read_is_not_passed_over_for_an_attribute(units, tmp_path):
    with pytest.raises(seafront.InputError, match=f"cannot read the time in time \\(units '{units}'"):
        start_and_day(tmp_path, STALE, time=time_of(5, units))


def test_a_time_in_the_middle_of_the_scene_counts_only_if_the_attributes_disagree(tmp_path):
    middle = time_of(300, "seconds since 2025-06-15 06:10")
    assert start_and_day(tmp_path, {"time_coverage_start": WHEN.isoformat()}, t=middle)[0] == WHEN
    assert start_and_day(tmp_path, STALE, t=middle)[0] == WHEN + timedelta(minutes=5)


@pytest.mark.parametrize("clock", [np.float32(6 + 1 / 6), "06:10:00", "061000", np.int32(61000)])
def test_a_year_a_day_and_a_time_of_day(clock, tmp_path):
    attributes = {"START_YEAR": np.int16(2025), "START_DAY": np.int16(166), "START_TIME": clock}
    assert start_and_day(tmp_path, attributes)[0] == WHEN


def test_an_attribute_that_leaves_the_day_in_doubt_is_refused_by_name(tmp_path):
    with pytest.raises(seafront.InputError, match="cannot read the time in time_coverage_start: '05/06/2025'"):
        start_and_day(tmp_path, {"time_coverage_start": "05/06/2025"})


def test_a_daily_maps_day_is_the_middle_of_its_coverage(tmp_path):
    coverage = {"time_coverage_start": "2025-06-14T23:40:00Z", "time_coverage_end": "2025-06-16T02:00:00Z"}
    at_the_start, at_the_end = time_of(-20, "min since 2025-06-15"), time_of(1, "days since 2025-06-15", bounds="edges")
    for attributes, variables in (
        (coverage, {}),
        (coverage, {"time": at_the_start}),
        (STALE, {"time": at_the_end, "edges": Stored(("two",), np.array([0, 1]), {})}),
    ):
        assert start_and_day(tmp_path, attributes, **variables)[1] == WHEN.date()
