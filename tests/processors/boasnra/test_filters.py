import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

from benchmarks.model_scenes import model_images
from benchmarks.validate_fronts import spike_removal
from processors.boasnra.contextual_median import contextual_median
from processors.boasnra.diagnostics import stripe_noise
from processors.boasnra.gradient import bearing
from processors.boasnra.parameters import FrontParameters
from processors.boasnra.snra import iterated_circular_median, iterated_median
from processors.boasnra.window_median import window_median


def gappy(seed, shape=(14, 12), gaps=0.2, scale=1.0):
    rng = np.random.default_rng(seed)
    return np.where(rng.random(shape) < gaps, np.nan, rng.normal(0, scale, shape)).astype(np.float32)


def plain_contextual_pass(values, margin):
    def decide(window):
        window = window.reshape(5, 5)
        centre, near = window[2, 2], window[1:4, 1:4].ravel()
        others = np.delete(near, 4)
        others = others[np.isfinite(others)]
        peak3 = len(others) >= 3 and ((centre - others > margin).all() or (others - centre > margin).all())
        slices = np.array([window[2], window[:, 2], window.diagonal(), np.fliplr(window).diagonal()])
        outward = np.diff(slices) * [1, 1, -1, -1]
        peak5 = (outward > margin).all() or (outward < -margin).all()
        return np.nanmedian(near) if peak3 and not peak5 else centre

    return ndimage.generic_filter(values, decide, 5, mode="constant", cval=np.nan)


@given(st.integers(0, 999), st.floats(0, 0.6))
def test_the_contextual_median_matches_a_plain_version_and_keeps_every_valid_pixel(seed, gaps):
    values = gappy(seed, gaps=gaps)
    filtered, _ = contextual_median(values, margin=0.25, max_passes=1)
    np.testing.assert_allclose(filtered, plain_contextual_pass(values, 0.25), atol=1e-6)
    assert (np.isnan(filtered) == np.isnan(values)).all()


def test_the_contextual_median_runs_until_nothing_changes():
    filtered, passes = contextual_median(gappy(0, (60, 60), scale=3), margin=0.25)
    assert 2 < passes < 30
    np.testing.assert_array_equal(contextual_median(filtered, margin=0.25)[0], filtered)


@pytest.mark.parametrize("noise_k", [0, 0.1])
@pytest.mark.parametrize("scene", model_images())
def test_spikes_go_and_features_stay_in_the_model_scenes(scene, noise_k):
    removed, moved = spike_removal(model_images()[scene], noise_k)
    assert removed >= 0.99
    assert moved <= (0.015 if "spiral" in scene else 0)


@given(st.integers(0, 999), st.sampled_from([3, 5, 7, 9, 21]), st.floats(0, 0.9), st.sampled_from([1, 9, 300]))
def test_the_window_median_matches_sorting(seed, rows, gaps, columns):
    def lower_median(window):
        present = np.sort(window[np.isfinite(window)])
        return present[(len(present) - 1) // 2] if np.isfinite(window[len(window) // 2]) else np.nan

    values = gappy(seed, (6, columns), gaps)
    expected = ndimage.generic_filter(values, lower_median, (rows, 3), mode="constant", cval=np.nan)
    np.testing.assert_array_equal(window_median(values, rows), expected)


def test_directions_either_side_of_north_do_not_average_to_south():
    degrees = gappy(0, (30, 30), gaps=0.1, scale=15) % 360
    degrees[10, 10] = 180
    smoothed, _ = iterated_circular_median(degrees, FrontParameters())
    assert np.nanmax(np.minimum(smoothed, 360 - smoothed)) < 25
    assert np.nanmin(smoothed) >= 0
    assert np.nanmax(smoothed) < 360


def test_snra_stops_at_its_limit_of_passes():
    assert iterated_median(gappy(0, (80, 80)), FrontParameters(snra_tolerance=0, snra_max_passes=4))[1] == 4


@pytest.mark.parametrize("rows", [3, 5, 7, 9])
def test_the_stripe_estimate_matches_its_definition(rows):
    values = gappy(1, (40, 9), gaps=0.05)
    windows = np.lib.stride_tricks.sliding_window_view(values, rows, axis=0)
    deviation = windows - windows.mean(axis=-1, keepdims=True)
    assert stripe_noise(values, rows) == pytest.approx(
        (np.nanmean(np.abs(deviation)), np.nanmean(deviation**2)), rel=1e-4
    )


def test_bearings_match_numpy():
    east, north = np.random.default_rng(0).integers(-30, 31, (2, 90, 90)).astype(np.float32) / 100
    east[0, 0] = north[1, 1] = np.nan
    np.testing.assert_allclose(bearing(east, north), np.degrees(np.arctan2(east, north)) % 360, atol=1e-4)


def test_the_median_of_a_wide_image_has_no_seams_between_its_blocks():
    rng = np.random.default_rng(0)
    values = np.where(rng.random((9, 400)) < 0.3, np.nan, rng.normal(size=(9, 400))).astype(np.float32)
    values[:, 120:260] = np.nan
    np.testing.assert_array_equal(window_median(values, 5), window_median(values, 5, about=np.zeros_like(values)))
