from dataclasses import astuple, replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from processors.gapfill.fill import TooLittleHistoryError, fill_gaps
from processors.gapfill.history import History
from processors.gapfill.parameters import FillParameters
from tests.support.meanders import LAND, SHAPE, cloudy, day_of, sst_of

USUAL, NO_ICE = FillParameters(), np.zeros(SHAPE, bool)


def history_of(indices, field=cloudy):
    return History().with_days(((day_of(index), field(index)) for index in indices), USUAL)


def error_k(filling, index):
    return np.sqrt(np.mean((filling.sst - sst_of(index))[filling.filled] ** 2))


@settings(max_examples=10)
@given(st.integers(14, 60), st.sampled_from([0, 0.02, 0.5, 0.98, 1]))
def test_what_was_seen_stays_and_only_open_sea_is_filled(index, share):
    observed, ice = cloudy(index, share), np.zeros(SHAPE, bool)
    ice[-5:] = True
    filling = fill_gaps(observed, ice, day_of(index), history_of(range(index - 14, index)), USUAL)
    seen = np.isfinite(observed)
    np.testing.assert_array_equal(filling.sst[seen], observed[seen])
    assert not (filling.filled & (seen | LAND | ice)).any()
    np.testing.assert_array_equal(np.isfinite(filling.sst), seen | filling.filled)
    np.testing.assert_array_equal(filling.error_k > 0, filling.filled)
    assert (filling.filled | seen | LAND | ice).mean() > 0.99
    assert np.nanmin(filling.sst) > 286 and np.nanmax(filling.sst) < 296


def test_a_moving_front_is_filled_far_better_than_by_yesterday_and_the_error_is_honest():
    filling = fill_gaps(cloudy(20, 0.45), NO_ICE, day_of(20), history_of(range(20)), USUAL)
    assert error_k(filling, 20) < 0.6 * error_k(replace(filling, sst=sst_of(19)), 20)
    assert 0.8 < np.mean((np.abs(filling.sst - sst_of(20)) < 2 * filling.error_k)[filling.filled]) <= 1
    assert np.nanmean(filling.error_k) < 2 * error_k(filling, 20)


def test_analogs_from_years_ago_find_the_phase_of_the_meander():
    filling = fill_gaps(cloudy(30, 0.45), NO_ICE, day_of(1000), history_of(range(60), sst_of), USUAL)
    climate = np.mean([sst_of(index) for index in range(60)], axis=0)
    assert error_k(filling, 30) < 0.25 * error_k(replace(filling, sst=climate), 30)
    assert error_k(replace(filling, sst=filling.analog), 30) < 0.6 * error_k(replace(filling, sst=climate), 30)


def test_the_day_itself_is_never_used_and_later_days_only_if_allowed():
    def filled(indices, **changes):
        whole = {day_of(index): sst_of(index) for index in indices}
        return fill_gaps(cloudy(8, 0.6), NO_ICE, day_of(8), History(None, whole), replace(USUAL, **changes))

    live = filled(range(8))
    np.testing.assert_equal(astuple(filled(range(9))), astuple(live))
    np.testing.assert_equal(astuple(filled(range(16), past_only=True)), astuple(live))
    assert error_k(filled(range(16)), 8) < error_k(live, 8)


def test_a_sea_that_never_changes_is_filled_with_itself():
    filling = fill_gaps(cloudy(0), NO_ICE, day_of(9), history_of(range(9), lambda _: sst_of(0)), USUAL)
    assert error_k(filling, 0) < 0.03


def test_too_little_history_is_refused_with_the_count():
    with pytest.raises(TooLittleHistoryError, match=r"has 3 other day.* needs 5"):
        fill_gaps(cloudy(3), NO_ICE, day_of(3), history_of(range(4)), USUAL)
