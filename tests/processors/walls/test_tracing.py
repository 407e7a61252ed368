"""A named front is traced as one line, which says what each day really showed."""

from dataclasses import replace

import numpy as np
import pytest

from processors.geometry.footprint import Bounds
from processors.walls.corridor import Corridor
from processors.walls.evidence import DAYS_USED, Day
from processors.walls.named_fronts import NAMED_FRONTS, NamedFront
from processors.walls.tracing import NotTracedError, trace_wall
from storage.maps.coastlines import near_land
from tests.support.wandering_front import FRONT, clouded, error_km, sea

AREA = Bounds(170, 20, 190, 40)
BOX = Corridor.of(FRONT, AREA).box
OVERCAST = np.full(BOX.shape, np.nan, np.float32)


def traced(*images, front=FRONT, measured=True):
    corridor = Corridor.of(front, AREA)
    days = [Day.of(image, corridor, measured=measured) for image in images]
    return trace_wall(days, corridor, np.zeros(BOX.shape, bool))


def between(wall, west, east):
    return (wall.lon > west) & (wall.lon < east)


def test_the_line_keeps_to_the_warmest_front_and_not_to_the_steepest():
    wall = traced(sea(BOX))
    assert error_km(wall.lat, wall.lon).max() < 5 and wall.seen.all()
    assert wall.lon[0] < 178.1 and wall.lon[-1] > 181.9 and np.abs(np.diff(wall.lon)).max() < 0.05


def test_a_row_may_run_either_way():
    wall = traced(sea(BOX), front=replace(FRONT, enters=FRONT.leaves, leaves=FRONT.enters, warm_side="left"))
    assert error_km(wall.lat, wall.lon).max() < 5 and wall.seen.all() and wall.lon[0] > wall.lon[-1]


def test_a_stretch_under_cloud_comes_from_the_last_day_that_saw_it():
    hidden = clouded(sea(BOX), BOX, 179, 181)
    wall = traced(sea(BOX, -0.3), sea(BOX), hidden, hidden)
    under = between(wall, 179, 181)
    assert error_km(wall.lat, wall.lon).max() < 6
    assert not wall.seen[under].any() and wall.seen[~between(wall, 178.8, 181.2)].all()
    assert set(wall.age_days[between(wall, 179.1, 180.9)]) == {2}


def test_a_stretch_that_no_day_saw_is_a_guess_and_unseen_ends_are_left_off():
    wall = traced(clouded(clouded(sea(BOX), BOX, 179.5, 180), BOX, 181, 190))
    assert np.isnan(wall.age_days[between(wall, 179.5, 180)]).all() and 180.8 < wall.lon[-1] < 181


def test_clear_sky_does_not_make_a_front_seen_once_it_has_gone():
    clear, even = sea(BOX, rival_k=0), (BOX.lon > 179.5) & (BOX.lon < 180.5)
    wall = traced(clear, np.where(even, np.float32(291), clear))
    assert not wall.seen[between(wall, 179.75, 180.25)].any() and wall.seen[~between(wall, 179, 181)].all()


def test_an_analysis_is_never_seen():
    wall = traced(sea(BOX), measured=False)
    assert not wall.seen.any() and (wall.age_days == 0).all()


def test_a_drifting_front_is_not_left_for_a_steeper_one_that_stays():
    wall = traced(*(sea(BOX, -0.06 * day, seed=day) for day in range(6)))
    assert np.median(error_km(wall.lat, wall.lon, -0.3)) < 5


def test_today_outweighs_all_the_days_before_and_the_move_is_measured():
    earlier = [sea(BOX, seed=seed, rival_k=0) for seed in range(DAYS_USED)]
    before, wall = traced(*earlier), traced(*earlier, sea(BOX, -0.35, rival_k=0))
    assert np.median(error_km(wall.lat, wall.lon, -0.35)) < 3
    assert wall.moved_km(before) == pytest.approx(36, abs=3)  # across a line that is slanted
    assert traced(*earlier, OVERCAST).moved_km(before) is None


@pytest.mark.parametrize(
    ("images", "front", "cause"),
    [
        ([sea(BOX), *[OVERCAST] * DAYS_USED], FRONT, "no sea along its course was seen"),
        ([np.random.default_rng(0).normal(290, 0.1, BOX.shape).astype(np.float32)], FRONT, "has no such front"),
        ([sea(BOX), np.full(BOX.shape, 290, np.float32)], FRONT, "has no such front"),
        ([sea(BOX)], replace(FRONT, warm_side="left"), "to its left is 1. K colder"),
    ],
)
def test_there_is_no_line_without_a_front(images, front, cause):
    with pytest.raises(NotTracedError, match=cause):
        traced(*images, front=front)


@pytest.mark.parametrize(
    "wrong", [{"enters": (178, 30)}, {"leaves": (30, 178)}, {"reach_km": 0}, {"reach_km": float("nan")}]
)
def test_an_impossible_row_is_refused(wrong):
    with pytest.raises(ValueError, match=r"latitude|course|reach_km"):
        NamedFront(**vars(FRONT) | wrong)


@pytest.mark.parametrize("name", NAMED_FRONTS)
def test_each_known_course_lies_at_sea(name):
    assert not near_land(*NAMED_FRONTS[name].course(10), 3).any()
