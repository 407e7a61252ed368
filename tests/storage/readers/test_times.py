from datetime import UTC, datetime, timedelta, timezone

from hypothesis import given
from hypothesis import strategies as st

from storage.readers.times import parse_time

TIMES = st.datetimes(datetime(1981, 1, 1), datetime(2100, 1, 1)).map(lambda t: t.replace(microsecond=0, tzinfo=UTC))
SPELLINGS = (
    "%Y%m%dT%H%M%SZ",
    "%Y-%m-%dT%H:%M:%SZ",
    "%Y-%m-%dT%H:%M:%S.000Z",
    "%Y-%m-%d %H:%M:%S UTC",
    " %Y-%m-%dt%H:%M:%S ",
    "%Y%m%d%H%M%S",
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
