"""The open sky and the veil test, on shapes whose answer is known."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.model_scenes import swath_of
from processors.spt.parameters import SptParameters
from processors.spt.restore import restore_clear_sky

Y, X = np.indices((200, 200)) - 100.0
RADIUS = np.hypot(Y, X)
# Too deep for a margin.
FILAMENT = -1.3 * np.exp(-((X / 5) ** 2) - (Y / 20) ** 2)
CORE = FILAMENT < -0.9


def noise(deviation, seed=0):
    return np.random.default_rng(seed).normal(0, deviation, X.shape)


def restoral(anomaly, rejected, *, reference_k=291.5, **changes):
    swath = swath_of(lambda *_: 290 + anomaly + noise(0.04), sensor="AVHRR", rows=200, columns=range(924, 1124))
    reference = np.full(X.shape, reference_k, np.float32)
    parameters = SptParameters(min_segment_px=10**9, ribbon_reach_px=0, **changes)
    return restore_clear_sky(replace(swath, clear=~rejected), reference, parameters)


def test_a_cold_filament_comes_back_under_an_open_sky():
    assert restoral(FILAMENT, CORE).restored[CORE].all()
    assert restoral(FILAMENT, CORE, max_ragged_share=0).restored[CORE].mean() < 0.15


def test_near_cloud_the_same_filament_is_only_doubtful():
    cloud = np.hypot(Y, X - 35) < 12
    found = restoral(FILAMENT - cloud * (2 + np.abs(noise(4, seed=1))), CORE | cloud)
    assert found.doubtful[CORE].mean() > 0.85
    assert not (found.restored | found.doubtful)[cloud].any()
    assert not (found.restored & found.doubtful).any()


@pytest.mark.parametrize("depth_k", [2, 8])
def test_a_lone_small_cloud_is_not_restored(depth_k):
    puff = depth_k * np.exp(-((RADIUS / 1.5) ** 2))
    assert not restoral(-puff, RADIUS < 4).restored[puff > 0.5].any()


def test_the_middle_of_a_wide_smooth_deck_is_not_restored():
    assert not restoral(-4.0 * (RADIUS < 85), RADIUS < 87).restored[RADIUS < 85].any()


def test_a_smooth_hollow_that_only_the_masks_bands_can_have_rejected_stays_cloud():
    veil = -1.1 * np.exp(-((X / 8) ** 2))
    assert not restoral(veil, veil < -0.3, reference_k=290).restored[(veil < -0.5) & (np.abs(Y) < 80)].any()
    # Against a warmer reference, its coldness is reason enough.
    assert restoral(veil, veil < -0.3, reference_k=292).restored[veil < -0.5].mean() > 0.8
