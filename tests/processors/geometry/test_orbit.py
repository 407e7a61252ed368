"""The orbit rules out most granules, and never one that reaches the area."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from processors.geometry import orbit
from processors.geometry.footprint import Bounds
from tests.support.orbits import asked_for, passes, random_orbit

HATTERAS = Bounds(-78.5, 33, -72.5, 39)


@cache
def day_of(which):
    return [which.granule(which.granule_s * index) for index in range(144)]


@pytest.mark.parametrize("live", [False, True])
@pytest.mark.parametrize(
    ("seed", "west", "south"),
    [(0, -78.5, 33), (1, 177, -3), (2, 177, 55), (3, 10, 68), (0, 176, 74), (1, -40, 80), (2, 0, 84), (3, 178, -78)],
)
def test_a_quarter_of_a_day_is_enough_to_miss_no_pass(seed, west, south, live):
    granules, area = day_of(random_orbit(seed)), Bounds(west, south, west + 6, south + 6)
    asked = asked_for(granules, area, live=live)
    assert set() < passes(granules, area) <= asked and len(asked) <= 36


@pytest.mark.parametrize(
    "change",
    [
        {"period_minutes": 98.8},
        {"period_minutes": 102.7},
        {"period_minutes": 112},
        {"inclination": 65},
        {"inclination": 96},
        {"swath_km": 3500},
        {"swath_km": 4500},
        {"swath_km": 1500},
        {"granule_s": 360},
        {"granule_s": 720},
    ],
    ids=str,
)
def test_no_pass_of_another_kind_of_orbit_is_missed(change):
    granules = day_of(replace(random_orbit(4), **change))
    assert set() < passes(granules, HATTERAS) <= asked_for(granules, HATTERAS)


@pytest.mark.parametrize("live", [False, True])
@pytest.mark.parametrize("at", [20, 100, 135])
def test_no_pass_is_missed_when_the_orbit_jumps(at, live):
    granules = day_of(random_orbit(0))[:at] + day_of(random_orbit(1))[at:]
    assert passes(granules, HATTERAS) <= asked_for(granules, HATTERAS, live=live)


@pytest.mark.parametrize(
    ("header", "most"),
    [
        (lambda index, bounds: None, 144),
        (lambda index, bounds: Bounds(-180, -90, 180, 90), 144),
        (lambda index, bounds: Bounds(100, 0, 130, 36), 144),
        (lambda index, bounds: day_of(random_orbit(3))[index * 37 % 144].bounds, 144),
        (lambda index, bounds: Bounds(0, 0, 1, 1) if index == 143 else bounds, 72),
        (lambda index, bounds: bounds if index % 3 else None, 36),
        (lambda index, bounds: replace(bounds, west=-180, east=180) if bounds.east > 180 else bounds, 36),
    ],
    ids=["silent", "global", "constant", "shuffled", "one odd", "some silent", "global across the date line"],
)
def test_headers_that_are_silent_or_wrong_cost_requests_and_no_pass(header, most):
    granules = day_of(random_orbit(0))
    asked = asked_for(granules, HATTERAS, header=header)
    assert passes(granules, HATTERAS) <= asked and len(asked) <= most


@pytest.mark.parametrize(
    "edges", [(-75.17, -35.13, -12.99, 64.83), (26.25, 65.71, -87.95, -31.0), (-35.57, 2.95, -175.07, -136.87)]
)
def test_the_bounds_of_real_granules_are_those_of_the_model(edges):
    """They are from the headers of NOAA's files of 2022-01-11 22:20, 2016-04-09 06:20 and 2012-02-01 00:00."""
    south, north, west, east = (orbit._edges_by_phase() - edges).T
    assert np.abs([south, north, (east - west) * np.cos(np.radians(max(np.abs(edges[:2])))) / 2]).max(0).min() < 0.3
