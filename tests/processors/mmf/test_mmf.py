from dataclasses import replace

import numpy as np
import pytest

from benchmarks.model_scenes import local_km, swath_of
from processors.boasnra.parameters import FrontParameters
from processors.kernels.neighbourhood import dilate
from processors.mmf.detect import detect_singular_fronts, most_singular_lines
from processors.mmf.exponents import enhanced, singularity_exponents
from processors.mmf.parameters import MmfParameters


def ridge(width):
    return np.broadcast_to(0.01 + np.exp(-((np.arange(-30, 31)[:, None] / width) ** 2)), (61, 40)).astype(np.float32)


def test_exponents_are_negative_on_a_front_and_do_not_depend_on_its_units():
    exponents = singularity_exponents(ridge(2), 0.8)
    assert exponents[30, 0] == exponents.min() < 0 < exponents[0, 0]
    np.testing.assert_allclose(singularity_exponents(100 * ridge(2), 0.8), exponents, atol=1e-3)


def test_enhancement_parts_two_fronts_that_blur_has_joined_and_mutes_a_lone_pixel():
    exponents = singularity_exponents(np.roll(ridge(3), 4, axis=0) + np.roll(ridge(3), -4, axis=0), 0.8)
    exponents[5, 5] = crest = exponents[26, 0]
    sharper = enhanced(exponents, threshold=0, contrast=20)
    assert sharper[26, 20] == pytest.approx(crest) and sharper[5, 5] > 0.75 * crest
    assert exponents[30, 20] < 0 < sharper[30, 20]


@pytest.mark.parametrize("columns", [range(1520, 1680), range(300, 460)])
def test_the_line_lies_on_the_front_of_a_swath(columns):
    swath = swath_of(lambda east, north: 290 + np.tanh((east + north) / 4), columns=columns)
    fronts = detect_singular_fronts(swath, FrontParameters(), MmfParameters())
    east, north = local_km(swath.lat, swath.lon, 30, -60)
    assert fronts.ridges.sum() > 80 and np.median(np.abs(east + north)[fronts.ridges]) < 2
    assert fronts.exponents.shape == swath.values.shape


@pytest.mark.parametrize("magnitude", [0, np.nan])
def test_a_flat_or_empty_sea_has_no_fronts(magnitude):
    flat = np.full((30, 30), magnitude, np.float32)
    assert not most_singular_lines(flat, np.eye(30, dtype=bool), MmfParameters()).ridges.any()


def test_a_weak_fringe_that_the_mask_missed_moves_no_line():
    swath = swath_of(lambda east, north: 290 + np.tanh(east / 4), sensor="AVHRR", columns=range(940, 1100))
    east, north = local_km(swath.lat, swath.lon, 30, -60)
    cloud = np.hypot(east - 45, north) < 25
    clean = replace(swath, clear=~cloud)
    leaky = replace(clean, values=swath.values - np.float32(0.15) * dilate(cloud, 1))
    expected, found = (detect_singular_fronts(x, FrontParameters(), MmfParameters()).ridges for x in (clean, leaky))
    assert expected.sum() > 100
    np.testing.assert_array_equal(found, expected)
