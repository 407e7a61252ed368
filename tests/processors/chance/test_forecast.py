"""The chance of a strong front follows the fronts of the days so far, and their motion."""

import numpy as np
import pytest

from processors.chance.days import STRONG_K_PER_KM, Day, steepness
from processors.chance.forecast import front_chance
from processors.geometry.axes import Axes
from processors.geometry.regions import Area
from tests.support.wandering_front import clouded, sea

BOX = Area.parse("178,29,-178.02,30.42").box  # not whole blocks
AXES = Axes(BOX.lat, BOX.lon)


def forecast(images, **options):
    return front_chance([Day.of(image, AXES) for image in images], **options)


def brier(chance, sst):
    return np.mean((chance - (steepness(sst, AXES) > STRONG_K_PER_KM)) ** 2)


def test_a_front_that_stays_is_likely_and_quiet_water_is_not():
    chance, steep = forecast([sea(BOX, seed=seed) for seed in range(5)]), steepness(sea(BOX), AXES)
    assert chance[steep > 0.2].min() > 0.6 and np.median(chance[steep < 0.02]) < 0.01


@pytest.mark.parametrize("degrees_a_day", [0.25, -0.25])
def test_travelling_meanders_are_expected_further_on(degrees_a_day):
    *days, tomorrow = (sea(BOX, 0, degrees_a_day * day, seed=day) for day in range(8))
    assert brier(forecast(days), tomorrow) < 0.6 * brier(forecast(days, moving=False), tomorrow)


def test_cloud_keeps_the_earlier_fronts_and_sea_that_was_never_seen_has_no_chance():
    known = clouded(sea(BOX), BOX, 181.5, 190)
    chance = forecast([known, known, clouded(known, BOX, 179, 180), np.full_like(known, np.nan)])
    assert np.array_equal(np.isnan(chance), np.isnan(known))
    assert chance[steepness(known, AXES) > 0.2].min() > 0.5


@pytest.mark.parametrize("seed", range(6))
def test_it_is_a_probability_on_any_grid_under_any_cloud(seed):
    random = np.random.default_rng(seed)
    rows, columns = random.integers(2, 40, 2)
    images = random.normal(290, 10.0 ** random.integers(-2, 2), (random.integers(1, 5), rows, columns))
    images[random.random(images.shape) < random.random() / 2] = np.nan
    axes = Axes(BOX.lat[:rows], BOX.lon[:columns])
    chance = front_chance([Day.of(image.astype(np.float32), axes) for image in images])
    assert chance.shape == (rows, columns) and np.isnan(chance[np.isnan(images).all(axis=0)]).all()
    assert not ((chance < 0) | (chance > 1)).any()
