import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

from processors.kernels.neighbourhood import (
    box_count,
    box_deviation,
    box_extreme,
    box_mean,
    box_sums,
    dilate,
    erode,
    gaussian_mean,
    separable,
    without_small_parts,
)
from processors.kernels.parts import Parts


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@given(st.integers(1, 14), st.integers(1, 14), st.sampled_from([1, 3, 5, 7, 41]), st.floats(0, 1), st.integers(0, 99))
def test_box_statistics_match_a_loop_over_windows(rows, columns, size, gaps, seed):
    rng = np.random.default_rng(seed)
    values = np.where(rng.random((rows, columns)) < gaps, np.nan, rng.normal(size=(rows, columns)))
    for fast, slow in ((box_mean, np.nanmean), (box_deviation, np.nanstd)):
        expected = ndimage.generic_filter(values, slow, size, mode="constant", cval=np.nan)
        np.testing.assert_allclose(fast(values, size), expected, atol=2e-3)
    pair = values.astype(np.float32), rng.normal(size=(rows, columns)).astype(np.float32)
    expected = [ndimage.generic_filter(field, np.nansum, size, mode="constant") for field in pair]
    np.testing.assert_allclose(box_sums(*pair, size // 2), expected, atol=1e-4)


@given(st.integers(0, 4), st.integers(0, 99))
def test_morphology_matches_scipy(radius, seed):
    mask = np.random.default_rng(seed).random((20, 17)) < 0.04
    square = np.ones((2 * radius + 1,) * 2)
    assert (dilate(mask, radius) == ndimage.binary_dilation(mask, square)).all()
    assert (erode(~mask, radius) == ndimage.binary_erosion(~mask, square, border_value=1)).all()


def test_smoothing_neither_fills_a_gap_nor_leans_toward_it():
    values = np.full((9, 9), 5.0)
    values[3:6, 3:6] = np.nan
    np.testing.assert_allclose(gaussian_mean(values, 2), values, rtol=1e-5)


@given(st.integers(1, 9), st.integers(0, 99))
def test_a_separable_filter_matches_scipy(rows, seed):
    rng = np.random.default_rng(seed)
    values, down, across = rng.normal(size=(rows, 11)), rng.normal(size=5), rng.normal(size=3)
    expected = ndimage.correlate1d(ndimage.correlate1d(values, down, axis=0), across, axis=1)
    np.testing.assert_allclose(separable(values, down, across), expected, atol=1e-5)


@given(st.sampled_from([1, 3, 7, 9]), st.sampled_from([1, 5, 7]), st.integers(1, 12))
def test_box_extremes_match_scipy(height, width, rows):
    values = np.random.default_rng(rows).normal(size=(rows, 13))
    for extreme, plain in ((np.maximum, ndimage.maximum_filter), (np.minimum, ndimage.minimum_filter)):
        np.testing.assert_array_equal(box_extreme(extreme, values, height, width), plain(values, (height, width)))
    gappy = np.where(values > 0.3, np.nan, values).astype(np.float32)
    for extreme in (np.fmax, np.fmin):
        expected = ndimage.generic_filter(gappy, extreme.reduce, (height, width), mode="nearest")
        np.testing.assert_array_equal(box_extreme(extreme, gappy, height, width), expected)


@given(st.integers(1, 30), st.integers(1, 30), st.sampled_from([1, 3, 5, 21, 301]), st.floats(0, 1))
def test_box_counts_match_scipy(rows, columns, size, share):
    mask = np.random.default_rng(rows).random((rows, columns)) < share
    expected = ndimage.uniform_filter(mask.astype(float), size, mode="constant") * size**2
    np.testing.assert_array_equal(box_count(mask, size), np.rint(expected))


@given(st.integers(1, 30), st.integers(1, 30), st.floats(0, 1), st.integers(0, 99))
def test_connected_parts_match_scipy(rows, columns, share, seed):
    mask = np.random.default_rng(seed).random((rows, columns)) < share
    labels, count = ndimage.label(mask, np.ones((3, 3)))
    parts = Parts(mask)
    assert parts.count == count and parts.of_pixels().tolist() == labels[mask].tolist()
    np.testing.assert_array_equal(without_small_parts(mask, 4), mask & (np.bincount(labels.ravel()) >= 4)[labels])
