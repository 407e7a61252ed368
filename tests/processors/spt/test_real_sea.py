"""Restoral on real sea, whose filaments and texture must not pass for cloud."""

import numpy as np
import pytest

from benchmarks.gulf_stream_scenes import clear_days
from benchmarks.restoral_scenes import MASK_TITLES, cloudless, restoral, score
from benchmarks.upwelling_scene import upwelling_scene
from benchmarks.validate_upwelling import FROM_SST_PERCENT, meets_targets, upwelling_scores

CAPES = {"Cape Mendocino": (40.3, -124.6), "Point Reyes": (38.1, -123.2)}


@pytest.mark.parametrize(
    ("mask", "reference"), [*((mask, kind) for mask in MASK_TITLES for kind in ("smooth", "stale")), ("own", "none")]
)
def test_the_californian_upwelling_comes_back_without_the_cloud_beside_it(data, mask, reference):
    scores = upwelling_scores(mask, reference, seeds=[0])
    assert meets_targets(*scores), [str(each) for each in scores]


@pytest.mark.parametrize("cape", CAPES)
def test_the_cold_core_off_a_cape_comes_back(data, cape):
    scene, (lat, lon) = upwelling_scene("own", "stale"), CAPES[cape]
    core = scene.false_alarms & (np.hypot(scene.swath.lat - lat, scene.swath.lon - lon) < 0.4)
    assert core.sum() > 100
    assert restoral()(scene)[core].mean() > 0.9


@pytest.mark.parametrize("mask", MASK_TITLES)
def test_cloudless_days_of_the_gulf_stream_come_back(data, mask):
    result = score(cloudless(mask, clear_days(held_out=False)[::6], reference_age_days=3), restoral())
    assert result.recall >= FROM_SST_PERCENT
