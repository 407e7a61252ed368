import warnings
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.front_scenes import noisy_sea, stripe_patterns
from benchmarks.model_scenes import local_km, swath_of
from benchmarks.validate_stripes import (
    ANGLES,
    FULL,
    OFF,
    ON,
    front_survival,
    real_swath,
    row_pattern,
    stripe_loss,
    stripe_score,
)
from processors.arrays import as_field
from processors.boasnra.detect import detect_fronts
from processors.boasnra.row_blocks import BLOCK_PX, between_blocks, block_medians
from processors.boasnra.stripes import measure_stripes


@given(st.integers(0, 999), st.integers(1, 100), st.floats(0, 0.9))
def test_block_medians_match_numpys(seed, columns, gaps):
    rng = np.random.default_rng(seed)
    values = as_field(np.where(rng.random((4, columns)) < gaps, np.nan, rng.normal(size=(4, columns))))
    blocks = np.split(values.copy(), range(BLOCK_PX, columns, BLOCK_PX), axis=1)
    with warnings.catch_warnings(action="ignore"):  # empty blocks
        expected = [np.where(np.isfinite(x).sum(axis=1) >= 8, np.nanmedian(x, axis=1), np.nan) for x in blocks]
    np.testing.assert_allclose(block_medians(values), np.transpose(expected), atol=1e-6)


def test_blocks_are_interpolated_between_their_centres_and_not_into_unmeasured_ones():
    whole, gappy = between_blocks(as_field(np.array([[1, 3, 2], [5, np.nan, np.nan]])), 90)
    np.testing.assert_allclose(whole, np.interp(np.arange(90), [15.5, 47.5, 79.5], [1, 3, 2]), atol=1e-6)
    np.testing.assert_array_equal(gappy, 5 * (np.arange(90) < 48))


@pytest.mark.parametrize(
    ("slopes", "striped"),
    [
        ({49: 0.5, 50: 1, 51: 0.5}, False),  # a front
        ({45: 1, 55: -1}, False),  # both sides of a tongue of water
        ({49: 1, 51: -1}, True),  # one bad row
        ({row: (-1) ** (row // 10) for row in range(0, 100, 10)}, True),  # the mirror's two sides
    ],
)
def test_a_slope_is_a_stripe_only_if_it_has_an_opposite_flank_or_repeats(slopes, striped):
    rows = np.zeros((100, 1), np.float32)
    rows[list(slopes), 0] = list(slopes.values())
    np.testing.assert_array_equal(measure_stripes(rows), rows * striped)


@pytest.mark.parametrize("noise_k", [0, None])
@pytest.mark.parametrize("sensor", ["VIIRS", "MODIS", "AVHRR"])
def test_a_2_km_front_keeps_its_peak_and_place_at_every_angle(sensor, noise_k):
    kept, shift_km = np.transpose([front_survival(angle, 2, sensor=sensor, noise_k=noise_k) for angle in ANGLES])
    assert 0.85 <= kept.min() <= kept.max() < 1.05
    assert shift_km.max() < 0.6


@pytest.mark.parametrize("angle", [0, 30, 60, 90])
def test_the_full_iteration_flattens_a_front_but_keeps_its_place(angle):
    kept, shift_km = front_survival(angle, 4, FULL)
    assert 0.6 < kept < 0.9
    assert shift_km < 0.5


def test_a_front_keeps_its_peak_in_a_small_hole_in_the_cloud():
    swath = swath_of(lambda east, north: 290 + np.tanh(north), sensor="MODIS", heading=0, columns=range(600, 760))
    east, north = local_km(swath.lat, swath.lon, 30, -60)
    noisy = as_field(swath.values + np.random.default_rng(0).normal(0, 0.08, east.shape))
    hole = replace(swath, values=noisy, clear=np.hypot(east, north) < 10)
    kept, raw = (np.nanmean(detect_fronts(hole, x).gradient.magnitude[np.abs(north) < 0.55]) for x in (ON, OFF))
    assert kept > 0.85 * raw


@pytest.mark.parametrize("parameters", [ON, FULL])
@pytest.mark.parametrize("width_rows", [1, 2])
def test_stripes_lose_most_of_their_gradient(width_rows, parameters):
    assert stripe_loss(width_rows, parameters) >= 0.9


@pytest.mark.parametrize("pattern", [None, *stripe_patterns(0)])
def test_any_stripes_leave_a_truer_gradient_than_the_full_iteration_does(pattern):
    ours, full, off = (stripe_score("MODIS", pattern, parameters, [7]) for parameters in (ON, FULL, OFF))
    assert ours.error_k_per_km < full.error_k_per_km
    assert ours.recall > 0.95 * full.recall
    assert ours.false_front_px < 0.03 * off.false_front_px


@pytest.mark.parametrize("change", ["unknown sensor", "chlorophyll", "heavy cloud"])
def test_stripes_go_whatever_the_swath(change):
    plain = noisy_sea("MODIS", 7).scene
    rows, columns = np.indices(plain.values.shape)

    def magnitude(values, parameters, change):
        changes = {
            None: {},
            "unknown sensor": {"origin": replace(plain.origin, sensor="other")},
            "chlorophyll": {"quantity": "chlorophyll", "values": np.exp((values - 290) / 2)},
            "heavy cloud": {"clear": np.hypot(rows % 50 - 25, columns % 50 - 25) < 12},
        }
        return detect_fronts(replace(plain, **{"values": values} | changes[change]), parameters).gradient.magnitude

    def share_left(change):
        striped = as_field(plain.values + 0.5 * (rows % 10 < 2))
        errors = (magnitude(striped, x, change) - magnitude(plain.values, x, change) for x in (ON, OFF))
        after, before = (np.nanmean(np.abs(error)) for error in errors)
        return after / before

    assert share_left(change) < 1.5 * share_left(None) < 0.5


def test_a_clean_swath_still_reports_passes_and_its_stripe_estimate():
    figures = detect_fronts(noisy_sea("MODIS", 7).scene, ON).diagnostics
    assert figures["snra_magnitude_iterations"] == figures["snra_direction_iterations"] > 0
    assert figures["stripe_mae_5_before"] > figures["stripe_mae_5_after"] > 0


def test_the_medians_settings_apply_by_default_too():
    swath = noisy_sea("MODIS", 7).scene
    usual, taller, once = (
        detect_fronts(swath, replace(ON, **change)).diagnostics
        for change in ({}, {"snra_rows": 9}, {"snra_max_passes": 1})
    )
    assert once["snra_magnitude_iterations"] == 1 < usual["snra_magnitude_iterations"]
    assert taller["stripe_mae_9_after"] < usual["stripe_mae_9_after"]


@pytest.mark.parametrize(("parameters", "left"), [(ON, 0.35), (FULL, 0.2)])
def test_real_modis_stripes_shrink(parameters, left, data):
    swath = real_swath("Terra SST (K/km)")
    fronts = detect_fronts(swath, parameters)
    figures = fronts.diagnostics
    assert all(figures[f"stripe_mae_{n}_after"] < left * figures[f"stripe_mae_{n}_before"] for n in (3, 5, 7, 9))
    assert row_pattern(fronts) < left * row_pattern(detect_fronts(swath, OFF))
