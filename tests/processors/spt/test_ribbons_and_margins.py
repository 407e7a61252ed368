"""What is restored beyond the paper's cold water, on shapes whose answer is known."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import ndimage

from benchmarks.model_scenes import swath_of
from processors.spt.growth import grown
from processors.spt.isotherms import isotherm_departure
from processors.spt.parameters import SptParameters
from processors.spt.restore import restore_clear_sky

Y, X = np.indices((160, 160)) - 80.0
RADIUS = np.hypot(Y, X)
INSIDE = (np.abs(X) < 65) & (np.abs(Y) < 65)


def noise(deviation, seed=0):
    return np.random.default_rng(seed).normal(0, deviation, X.shape)


def restored(anomaly, rejected, **changes):
    """The reference is so cold that nothing counts as cold water, and no sky counts as open."""
    changes = {"max_ragged_share": 0} | changes
    swath = swath_of(lambda *_: 290 + anomaly + noise(0.04), sensor="AVHRR", rows=160, columns=range(944, 1104))
    reference = np.full(X.shape, 270, np.float32)
    return restore_clear_sky(replace(swath, clear=~rejected), reference, SptParameters(**changes)).restored


@pytest.mark.parametrize("degrees", [0, 30, 45, 90, 200])
@pytest.mark.parametrize("strength_k", [2, 8])
def test_the_ribbon_cut_out_of_a_front_comes_back(degrees, strength_k):
    across = X * np.cos(np.radians(degrees)) + Y * np.sin(np.radians(degrees))
    front, ribbon = strength_k / 2 * np.tanh(across / 3), np.abs(across) < 4
    assert restored(front, ribbon)[ribbon & INSIDE].mean() > 0.99
    assert restored(front, ribbon, margin_px=0)[(np.abs(across) < 1.5) & INSIDE].mean() > 0.99
    assert not restored(front, ribbon, margin_px=0, ribbon_reach_px=0).any()


def test_a_cloud_on_a_front_stays_cloud():
    puff = (RADIUS < 7) * (1.5 + np.abs(noise(1, seed=1)))
    back = restored(2 * np.tanh(X / 3) - puff, (np.abs(X) < 4) | (RADIUS < 8))
    assert back[RADIUS < 7].mean() < 0.03
    assert back[(np.abs(X) < 4) & (RADIUS > 15) & INSIDE].mean() > 0.99


def test_a_ramp_that_leads_to_no_sea_is_not_restored():
    sloping_deck = -6 + 2 * np.tanh(X / 3)
    rough_rim = (RADIUS > 30) * noise(1.5, seed=1)
    assert not restored(np.where(RADIUS < 50, sloping_deck + rough_rim, 0), RADIUS < 50)[RADIUS < 30].any()


def test_the_clear_margin_around_a_cloud_comes_back_and_the_cloud_does_not():
    cloud = (RADIUS < 20) * (0.8 + np.abs(noise(3, seed=1)))
    back = restored(-cloud, RADIUS < 24)
    assert back[(RADIUS >= 20) & (RADIUS < 24)].mean() > 0.95
    assert not back[RADIUS < 20].any()


def test_margins_do_not_creep_down_into_haze():
    haze = np.clip(0.06 * (50 - RADIUS), 0, None)
    back = restored(-haze, RADIUS < 50, max_unexplained_share=1e9, max_hollow_k=9)
    assert back[(haze > 0) & (haze < 0.1)].mean() > 0.9
    assert not back[haze > 0.5].any()


def test_nothing_grows_from_a_speck_that_the_mask_passed_on_top_of_a_cloud():
    deck = np.where(RADIUS < 8, -3, -10 + noise(2, seed=1))
    assert not restored(deck, RADIUS > 1.5).any()
    assert restored(deck, RADIUS > 1.5, min_sea_px=1)[RADIUS < 7].mean() > 0.8


def test_a_grainy_veil_that_the_mask_saw_stays_cloud():
    veil = (RADIUS < 25) * (0.1 + noise(0.12, seed=1))
    assert restored(-veil, RADIUS < 25)[RADIUS < 20].mean() < 0.02
    assert restored(-veil, RADIUS < 25, max_grainy_share=1e9, max_unexplained_share=1e9)[RADIUS < 20].mean() > 0.3


def test_a_straight_front_has_no_departure_along_its_isotherms_and_a_pit_has_its_depth():
    front = (290 + 2 * np.tanh((0.6 * X + 0.8 * Y) / 4)).astype(np.float32)
    assert np.nanmax(np.abs(isotherm_departure(front, front)[INSIDE])) < 0.02
    assert isotherm_departure(front - (RADIUS == 0), front)[80, 80] == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize("seed", range(3))
def test_growth_agrees_with_plain_filters(seed):
    rng = np.random.default_rng(seed)
    own, limit = (290 + rng.normal(size=(2, 30, 41))).astype(np.float32)
    limit[rng.random(own.shape) < 0.2] = np.nan
    start = np.where(rng.random(own.shape) < 0.02, own, np.nan)
    level, joined = start.copy(), np.isfinite(start)
    for _ in range(6):
        sea = np.isfinite(level)
        total, count = (
            ndimage.uniform_filter(1.0 * image, 7, float, "constant") for image in (np.nan_to_num(level), sea)
        )
        mean = total / np.maximum(count, 1e-9)
        joined = ndimage.binary_dilation(joined, np.ones((3, 3))) & ~sea & (mean < limit)
        level[joined] = np.maximum(mean, own)[joined]
    assert 0.1 < np.isfinite(level).mean() < 0.7
    np.testing.assert_allclose(grown(start, limit, own, steps=6), level, atol=1e-4)
