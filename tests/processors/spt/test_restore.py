from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.gulf_stream_scenes import clear_days, gulf_stream_scene
from benchmarks.validate_spt import EDGE, NADIR, TUNING_SEEDS, score, simulated
from processors.spt.first_mask import first_mask, reference_from_granule
from processors.spt.parameters import FirstMaskParameters, SptParameters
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


def test_simulated_water_comes_back_with_almost_no_cloud_at_nadir_and_at_the_edge():
    nadir, edge = (score(simulated(overpass, TUNING_SEEDS[:2]), SptParameters()) for overpass in (NADIR, EDGE))
    assert nadir.recall >= 75
    assert edge.recall >= nadir.recall - 10
    assert max(nadir.cloud, edge.cloud) <= 0.5


def test_the_real_gulf_stream_comes_back_from_under_real_cloud(data):
    result = score(map(gulf_stream_scene, clear_days(held_out=False)), SptParameters())
    assert result.recall >= 55
    assert result.cloud <= 3


@pytest.mark.parametrize("has_reference", [True, False])
def test_our_first_mask_passes_most_water_and_little_cloud(has_reference):
    seen = observation(place=(30, -140))
    swath, parameters = replace(seen.swath, clear=None), FirstMaskParameters()
    clear = first_mask(
        swath, swath.reference if has_reference else reference_from_granule(swath, parameters), parameters
    )
    assert clear[seen.swath.usable].mean() > (0.8 if has_reference else 0.35)
    assert (seen.cooling_k[clear] > 1.8).mean() < 0.002
