"""The pure rules of night windows and of event time."""

from dataclasses import replace
from datetime import UTC, date, datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from processors.geometry.tiles import Tile
from processors.l3s.night import Night
from seafront.settings.model import NightSettings
from storage.store.ledger import Flag, WindowId, digest
from storage.volumes.folder import Folder
from streams.windows.clock import FeedClock
from streams.windows.plan import Inputs, Plan, Stored, Trigger, Window, plan_window
from streams.windows.timing import Timing, night_end_s

HOUR, DAY = 3600, 86400
NOW = datetime(2026, 4, 23, 12, tzinfo=UTC).timestamp()
GULF_STREAM = WindowId(Night(date(2026, 4, 23)), Tile(5, 10))
HISTORIES = st.lists(st.sampled_from(["close", *"abcd"]), min_size=1, max_size=14)


OPEN, FINAL = Stored(Window("a", "provisional", 0), "first"), Stored(Window("a", "final", 1), "first")
EVENT, SAME_EVENT = Trigger("second"), Trigger("first")
CLOSE, REFRESH = Trigger("close", close=True), Trigger("refresh", refresh=True)
SAME, MORE = Inputs("a"), Inputs("ab")
# fmt: off
PLANS = {
    "a first granule":            (None, SAME, EVENT, Plan(OPEN.window, collate=True)),
    "only the halo is reached":   (None, Inputs("a", reach_tile=False), EVENT, None),
    "closed before it is built":  (None, SAME, CLOSE, Plan(FINAL.window, collate=True)),
    "another granule":            (OPEN, MORE, EVENT, Plan(Window("ab", "provisional", 0), collate=True)),
    "the rest of a burst":        (OPEN, SAME, EVENT, None),
    "a redelivery":               (OPEN, SAME, SAME_EVENT, Plan(OPEN.window)),
    "closing":                    (OPEN, SAME, CLOSE, Plan(FINAL.window)),
    "closing with one more":      (OPEN, MORE, CLOSE, Plan(Window("ab", "final", 1), collate=True)),
    "closing with damaged cells": (replace(OPEN, is_sound=False), SAME, CLOSE, Plan(FINAL.window, True, repair=True)),
    "refreshing an open one":     (OPEN, SAME, REFRESH, Plan(OPEN.window, collate=True, repair=True)),
    "closing again":              (FINAL, SAME, CLOSE, Plan(FINAL.window)),
    "an event after closing":     (FINAL, SAME, EVENT, None),
    "a late granule":             (FINAL, MORE, EVENT, Plan(Window("ab", "revised", 2), collate=True)),
    "its last granule removed":   (FINAL, Inputs("", False), REFRESH, Plan(Window("", "revised", 2), True, True)),
    "it lacks a granule":         (replace(FINAL, is_sound=False), SAME, EVENT, Plan(FINAL.window, True, repair=True)),
    "its granules have expired":  (FINAL, Inputs("", False, have_expired=True), REFRESH, None),
}
# fmt: on


@pytest.mark.parametrize(("stored", "inputs", "trigger", "plan"), PLANS.values(), ids=PLANS)
def test_the_plan_for_a_window(stored, inputs, trigger, plan):
    assert plan_window(stored, inputs, trigger) == plan


def replay(history):
    window, granules, states = None, set(), []
    for step in history:
        granules |= {step} - {"close"}
        plan = plan_window(
            window and Stored(window, ""), Inputs(digest(granules)), Trigger(step, close=step == "close")
        )
        window = plan.becomes if plan else window
        states.append(window)
    return states


@given(HISTORIES, st.randoms(use_true_random=False))
def test_order_changes_the_history_but_not_what_the_window_ends_with(history, random):
    shuffled = random.sample(history, len(history))
    assert replay(shuffled)[-1].version == replay(history)[-1].version


@given(HISTORIES, st.data())
def test_a_duplicate_or_a_step_repeated_after_a_restart_changes_nothing(history, data):
    first = data.draw(st.integers(0, len(history) - 1))
    again = data.draw(st.integers(first + 1, len(history)))
    assert replay([*history[:again], history[first], *history[again:]])[-1] == replay(history)[-1]


@given(HISTORIES)
def test_a_window_never_reopens_and_each_late_granule_is_one_revision(history):
    states = replay(history)
    closed_at = history.index("close") if "close" in history else len(history)
    assert all((window.state, window.revision) == ("provisional", 0) for window in states[:closed_at])
    for index in range(closed_at, len(history)):
        late = set(history[closed_at : index + 1]) - set(history[: closed_at + 1])
        assert (states[index].state, states[index].revision) == ("revised" if late else "final", 1 + len(late))


def test_a_window_closes_after_its_last_sunrise_and_the_lateness_once_it_is_quiet():
    def why(event_time_s, quiet_for_s=60):
        clock = FeedClock(((event_time_s, "a granule"),))
        return Timing(clock, NOW, NightSettings()).why_open(Flag(GULF_STREAM, "", NOW - quiet_for_s))

    end_s = night_end_s(GULF_STREAM, None)
    assert f"{datetime.fromtimestamp(end_s, UTC):%d %H:%M}" == "23 10:49"  # at 30 N, 80 W
    assert "closes when event time passes 2026-04-23 13:49 UTC" in why(end_s + 3 * HOUR - 1)
    assert "still arriving" in why(end_s + 3 * HOUR, quiet_for_s=1)
    assert why(end_s + 3 * HOUR) is why(end_s + 3 * HOUR, quiet_for_s=-100 * DAY) is None


def clock_after(times_s, now_s=NOW):
    clock = FeedClock()
    for time_s in times_s:
        clock = clock.after(f"granule at {time_s}", time_s, now_s)
    return clock


REPLAYS = st.lists(st.integers(0, 30 * DAY).map(lambda s: NOW - 400 * DAY + s), min_size=1, max_size=10)


@given(REPLAYS, st.randoms(use_true_random=False))
def test_replayed_event_time_ignores_order_duplicates_and_the_wall_clock(times_s, random):
    event_time_s = clock_after(times_s).event_time_s(NOW + DAY, idle_after_s=60)
    assert event_time_s in times_s
    assert clock_after(random.sample(times_s * 2, 2 * len(times_s))).event_time_s(NOW, idle_after_s=60) == event_time_s


@given(REPLAYS, st.integers(0, 10), st.sampled_from([-200 * DAY, -HOUR, HOUR, 9000 * DAY]), st.integers(1, 3))
def test_one_wrong_time_however_often_delivered_does_not_move_event_time_past_the_data(
    times_s, place, wrong_by_s, copies
):
    clock = clock_after([*times_s[:place], *[NOW + wrong_by_s] * copies, *times_s[place:]])
    assert clock.event_time_s(NOW + DAY, idle_after_s=60) <= max(times_s)


def test_a_live_feed_that_falls_idle_follows_the_wall_clock():
    clock = clock_after([NOW - 2 * HOUR, NOW - HOUR])
    assert clock.event_time_s(NOW + 59, idle_after_s=60) == NOW - HOUR
    assert clock.event_time_s(NOW + 60, idle_after_s=60) == NOW + 60


def test_a_clock_that_leaps_ahead_moves_event_time_only_by_the_silence_that_was_counted():
    clock = clock_after([NOW - 2 * HOUR, NOW - HOUR])
    for counted_s in (0, 5 * HOUR):
        leapt = replace(clock, silence_s=counted_s).event_time_s(NOW + 100 * DAY, idle_after_s=60)
        assert counted_s <= leapt - NOW <= counted_s + HOUR
    assert replace(clock, silence_s=DAY).after("next", NOW, NOW + HOUR).silence_s == 0
    assert clock.after("next", NOW, NOW + 100 * DAY).event_time_s(NOW + 101 * DAY, idle_after_s=60) == NOW
    assert clock.after("next", NOW, NOW - 100 * DAY).event_time_s(NOW - 99 * DAY, idle_after_s=60) == NOW - HOUR


def test_the_clock_survives_a_restart(tmp_path):
    clock = clock_after([NOW - DAY, NOW - HOUR])
    clock.save(Folder(tmp_path))
    assert FeedClock.load(Folder(tmp_path)) == clock


@given(st.permutations([NOW - 2 * HOUR, NOW - HOUR, NOW - 34 * HOUR]))
def test_a_late_granule_does_not_turn_a_live_feed_into_a_replay(times_s):
    assert clock_after(times_s).event_time_s(NOW + 60, idle_after_s=60) == NOW + 60
    assert clock_after([NOW - HOUR, NOW - 34 * HOUR]).live


def test_a_trickle_of_old_granules_does_not_keep_tonight_open():
    clock = clock_after([NOW - 2 * HOUR, NOW - HOUR]).after("old", NOW - 9 * DAY, NOW + 59)
    assert clock.event_time_s(NOW + 60, idle_after_s=60) == NOW + 60


def test_a_window_that_a_silent_replay_leaves_open_is_overdue():
    clock, flag = clock_after([NOW - 4 * HOUR], now_s=NOW + 2 * DAY), Flag(GULF_STREAM, "", NOW + 2 * DAY)
    overdue = [Timing(clock, NOW + 2 * DAY + later_s, NightSettings()).overdue_s(flag) for later_s in (60, HOUR)]
    assert overdue == [0, HOUR]
