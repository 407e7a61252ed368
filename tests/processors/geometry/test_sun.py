from datetime import UTC, date, datetime

import numpy as np
import pytest

from processors.geometry.sun import is_dark, last_dark_s, night_date, night_number


def at(*time):
    return np.array(datetime(*time, tzinfo=UTC).timestamp())


@pytest.mark.parametrize(
    ("time", "lat", "lon", "dark"),
    [
        ((2026, 3, 20, 5, 55), 0, 0, True),  # the equation of time puts this sunrise at 06:07
        ((2026, 3, 20, 6, 15), 0, 0, False),
        ((2026, 6, 21, 0), 80, 0, False),
        ((2026, 12, 21, 12), 80, 0, True),
        ((2026, 4, 23, 5, 50), 35, -75, True),
        ((2026, 4, 23, 18, 20), 35, -75, False),
    ],
)
def test_darkness_follows_the_sun(time, lat, lon, dark):
    assert is_dark(at(*time), np.array(lat), np.array(lon)) == dark


@pytest.mark.parametrize(
    ("lon", "evening", "after_midnight"),
    [(0, (22, 21), (23, 2)), (-75, (23, 2), (23, 7)), (179.9, (22, 9), (22, 14)), (-179.9, (23, 9), (23, 14))],
)
def test_evening_and_morning_share_the_mornings_local_date(lon, evening, after_midnight):
    for day, hour in (evening, after_midnight):
        assert night_date(int(night_number(at(2026, 4, day, hour), np.array(lon)))) == date(2026, 4, 23)


def test_a_night_ends_at_sunrise_or_in_polar_night_at_noon():
    assert last_dark_s(date(2026, 3, 20), np.zeros(1), np.zeros(1)) == at(2026, 3, 20, 6, 10)
    assert last_dark_s(date(2026, 12, 21), np.array([80.0]), np.zeros(1)) == at(2026, 12, 21, 12)
