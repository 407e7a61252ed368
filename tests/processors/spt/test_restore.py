from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.gulf_stream_scenes import clear_days
from benchmarks.real_clouds import CLOUDS
from benchmarks.restoral_scenes import (
    EDGE,
    EVERY_CLOUD,
    NADIR,
    TUNING_MASKS,
    TUNING_SEEDS,
    assembled,
    restoral,
    score,
    simulated,
)
from benchmarks.validate_spt import CIRRUS, EDGE_TARGET, NADIR_TARGET, REAL_TARGET
from processors.spt.parameters import SptParameters
from processors.spt.restore import restore_clear_sky
from tests.support.granules import observation


@settings(max_examples=12)
@given(st.integers(0, 999), st.sampled_from(["VIIRS", "MODIS", "AVHRR"]), st.sampled_from([0, 500]), st.floats(0, 360))
def test_only_cloudy_water_is_restored_and_the_input_is_untouched(seed, sensor, first_column, heading):
    columns = range(first_column, first_column + 160)
    swath = observation(seed=seed, sensor=sensor, columns=columns, heading=heading).swath
    swath.land_or_ice[40:60] = True  # ice: a retrieval is there all the same
    before = swath.values.copy(), swath.clear.copy()
    restored = restore_clear_sky(swath, swath.reference, SptParameters()).restored
    assert restored.any()
    assert not (restored & (swath.clear | swath.land_or_ice | np.isnan(swath.values))).any()
    np.testing.assert_array_equal((swath.values, swath.clear), before)


def test_no_step_restores_a_pixel_below_the_least_sst():
    scene = observation()
    limit_k = float(np.median(scene.swath.values[restoral()(scene)]))
    assert scene.swath.values[restoral(SptParameters(min_sst_k=limit_k))(scene)].min() >= limit_k


def test_strips_change_nothing(monkeypatch):
    [scene] = simulated(replace(EVERY_CLOUD, rows=1024, columns=range(500, 700), bands=True), "nasa", [0])
    whole = restoral()(scene)
    monkeypatch.setattr("processors.kernels.strips._STRIP_PIXELS", 20_000)
    # Running sums round differently from another first row, which may tip a pixel that is at a threshold.
    assert np.count_nonzero(restoral()(scene) != whole) <= 0.001 * np.count_nonzero(whole)


@pytest.mark.parametrize("mask", TUNING_MASKS)
@pytest.mark.parametrize(("overpass", "target"), [(NADIR, NADIR_TARGET), (EDGE, EDGE_TARGET)], ids=["nadir", "edge"])
def test_simulated_fronts_come_back_with_almost_no_cloud(mask, overpass, target):
    result = score(simulated(overpass, mask, TUNING_SEEDS[:2]), restoral())
    assert target.is_met_by(result), str(result)


@pytest.mark.parametrize("mask", ["acspo", "nasa"])
@pytest.mark.parametrize("cloud", CLOUDS)
@pytest.mark.slow
def test_the_real_gulf_stream_comes_back_from_under_real_cloud(data, cloud, mask):
    result = score(assembled(cloud, mask, clear_days(held_out=False)[::4]), restoral())
    assert REAL_TARGET.is_met_by(result), str(result)


def test_the_veil_test_keeps_most_cirrus_out():
    scenes = list(simulated(replace(CIRRUS, rows=480, columns=range(1360, 1840)), "acspo", TUNING_SEEDS[:2]))
    unveiled = SptParameters(max_grainy_share=1e9, max_unexplained_share=1e9)
    with_test, without = score(scenes, restoral()), score(scenes, restoral(unveiled))
    assert with_test.cloud < 4 and with_test.cloud < without.cloud / 3
