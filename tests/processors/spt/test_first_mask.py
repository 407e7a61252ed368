from dataclasses import replace

import numpy as np
import pytest

from benchmarks.model_scenes import swath_of
from benchmarks.validate_first_mask import against_nasa, clear_without_help
from processors.spt.first_mask import first_mask, reference_from_granule
from processors.spt.parameters import FirstMaskParameters
from tests.support.granules import observation

Y, X = np.indices((640, 640))
NOISE = np.random.default_rng(0).normal(0, 0.05, X.shape)


def clear_in(sst):
    return clear_without_help(
        swath_of(lambda *_: sst, sensor="AVHRR", rows=640, columns=range(700, 1340)), restore=False
    )


@pytest.mark.parametrize("has_reference", [True, False])
def test_our_first_mask_passes_most_water_and_little_cloud(has_reference):
    seen = observation(place=(30, -140), mask="exact")
    swath, parameters = replace(seen.swath, clear=None), FirstMaskParameters()
    reference = swath.reference if has_reference else reference_from_granule(swath, parameters)
    clear = first_mask(swath, reference, parameters)
    assert clear[seen.swath.usable].mean() > (0.8 if has_reference else 0.35)
    assert (seen.cooling_k[clear] > 1.8).mean() < 0.002


@pytest.mark.parametrize("sea_k", [279, 300])
def test_small_gaps_show_that_a_wide_uniform_deck_is_cloud(sea_k):
    gaps = (Y % 64 < 12) & (X % 64 < 12)
    assert not clear_in(sea_k - 6.0 * ~gaps + NOISE)[~gaps].any()


def test_polar_water_is_not_cloud_for_being_cold():
    assert clear_in(271.6 + 0.004 * Y + NOISE).mean() > 0.95


def test_hot_land_that_no_flag_marks_does_not_turn_the_sea_to_cloud():
    land = (X < 200) * np.random.default_rng(1).uniform(5, 20, X.shape)
    assert clear_in(290 + land + NOISE)[X > 205].mean() > 0.95


@pytest.mark.parametrize("warmer_k", [0, 15])
@pytest.mark.parametrize("restore", [False, True])
def test_the_stripped_aqua_granule_keeps_its_sea_and_loses_its_cloud(data, restore, warmer_k):
    result = against_nasa(restore=restore, warmer_k=warmer_k)
    assert result.cold_cells < 0.02
    assert result.cells >= 8000
    assert result.same_verdict > 0.9
