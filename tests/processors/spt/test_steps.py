"""Each threshold, on a shape where it alone decides: with it the shape is rejected, and without it restored."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import ndimage

from benchmarks.model_scenes import swath_of
from processors.spt.flood import flooded
from processors.spt.parameters import SptParameters
from processors.spt.restore import restore_clear_sky
from processors.spt.texture import gradient_magnitude, laplacian_deviation

Y, X = np.indices((200, 200)) - 100.0
RADIUS, ANGLE = np.hypot(Y, X), np.arctan2(Y, X)
COLD_WATER = SptParameters(
    margin_px=0, ribbon_reach_px=0, max_grainy_share=1e9, max_unexplained_share=1e9, max_ragged_share=0
)
# Markers everywhere and no further rejection, which leaves the paper's own tests to decide.
PAPER = replace(COLD_WATER, calm_noise_ratio=1e3, max_dip_k=1e3, merge_px=0, contour_smoothing_px=1)


def inside(distance, softness=1.5):
    return (1 - np.tanh(distance / softness)) / 2


def eddy(radius=40, depth=2.5):
    return -depth * inside(RADIUS - radius)


def restored(anomaly, parameters, *, sea=290.0, land=None, cloudy=None):
    reference = np.broadcast_to(sea, anomaly.shape).astype(np.float32)
    noise = np.random.default_rng(0).normal(0, 0.01, anomaly.shape)
    swath = swath_of(lambda *_: reference + anomaly + noise, sensor="AVHRR", rows=200, columns=range(924, 1124))
    clear = (anomaly > -1.8) & (True if cloudy is None else ~cloudy)
    swath = replace(swath, clear=clear, land_or_ice=swath.land_or_ice if land is None else land)
    return restore_clear_sky(swath, reference, parameters).restored


def decides(anomaly, lifted, *, where=RADIUS < 5, base=PAPER, **scene):
    return (
        not restored(anomaly, base, **scene)[where].any()
        and restored(anomaly, replace(base, **lifted), **scene)[where].mean() > 0.9
    )


def test_the_defaults_are_the_papers():
    p = SptParameters()
    assert (p.min_sst_k, p.max_gradient_k, p.min_anomaly_k, p.max_laplacian_deviation_k) == (270, 1, -15, 1 / 3)
    assert (p.cold_anomaly_k, p.opening_px, p.ridge_window_px, p.min_ridge_px, p.min_segment_px) == (-1, 5, 41, 10, 100)
    assert p.max_cold_side_gradient_k == p.max_warm_side_gradient_k == p.max_gradient_deviation_k == 0.3
    assert (p.max_opening_change, p.min_ridge_share_of_border, p.max_jaggedness) == (0.2, 0.1, 0.7)


@pytest.mark.parametrize("parameters", [PAPER, SptParameters()])
def test_a_smooth_cold_eddy_is_restored_whole(parameters):
    assert (restored(eddy(), parameters) == (eddy() <= -1.8)).mean() > 0.999


def test_water_below_freezing_is_left_out():
    assert decides(eddy(), {"min_sst_k": 260}, sea=272.0)


def test_an_anomaly_below_fifteen_kelvin_is_left_out():
    assert decides(eddy(80) - 14 * np.clip(1 - (RADIUS - 10) / 45, 0, 1), {"min_anomaly_k": -30})


def test_a_steep_gradient_is_left_out():
    ramp = -1.2 * np.clip(X + 4, 0, 8) * inside(RADIUS - 25, 6)
    assert decides(eddy(70) + ramp, {"max_gradient_k": 2}, where=(np.abs(X) <= 1) & (np.abs(Y) < 5))


def test_rough_texture_is_left_out():
    chequered = 0.25 * (-1) ** (X + Y) * (RADIUS < 12)
    assert decides(eddy() + chequered, {"max_laplacian_deviation_k": 1})


def test_only_water_a_kelvin_below_the_reference_forms_a_segment():
    assert decides(eddy(depth=0.8), {"cold_anomaly_k": -0.4}, cloudy=RADIUS < 30)


def corrugation(k_per_px):
    """A triangular wave: the same gradient everywhere, and hardly any deviation in it."""
    return -k_per_px * np.abs((X + Y) / np.sqrt(2) % 16 - 8)


def test_a_restless_cold_side_fails_the_local_ridge_test():
    assert decides(eddy(70) + corrugation(0.5) * inside(RADIUS - 67, 1), {"max_cold_side_gradient_k": 1})


def test_a_restless_warm_side_fails_the_local_ridge_test():
    assert decides(eddy() - corrugation(0.5) * inside(43 - RADIUS, 1), {"max_warm_side_gradient_k": 1})


def test_an_uneven_gradient_fails_the_local_ridge_test():
    terraces = 4.5 * inside(50 - RADIUS, 2) - 4.5 * inside(RADIUS - 30, 2)
    steep_allowed = replace(PAPER, max_gradient_k=3, max_cold_side_gradient_k=1, max_warm_side_gradient_k=1)
    assert decides(eddy() + terraces, {"max_gradient_deviation_k": 1}, base=steep_allowed)


def test_a_small_ridge_window_does_not_see_trouble_further_off():
    scene = eddy() - corrugation(0.8) * inside(48 - RADIUS, 1)
    assert decides(scene, {"ridge_window_px": 9})


def test_a_ridge_shorter_than_ten_pixels_does_not_count():
    bay = (Y < 20) & (np.abs(X) > np.where(Y > -8, 3, 30))
    assert decides(-2.5 * inside(Y), {"min_ridge_px": 3}, where=(Y < -20) & (np.abs(X) < 20), land=bay)


def test_a_segment_under_a_hundred_pixels_is_dropped():
    assert decides(eddy(radius=4.5), {"min_segment_px": 20}, where=RADIUS < 2)


def test_a_segment_with_no_ridge_beside_it_is_dropped():
    moat = 0.4 * (-1) ** (X + Y) * (np.abs(RADIUS - 33) < 3)
    assert decides(eddy(45) + moat, {"adjacency_px": 20}, where=RADIUS < 5, base=replace(PAPER, min_segment_px=2400))


def test_a_segment_that_an_opening_eats_is_dropped():
    tentacles = (np.abs(Y % 14 - 7) < 2) & (np.abs(Y) < 15) & (np.abs(X) < 90)
    scene = np.minimum(eddy(16, depth=2), -2.0 * tentacles)
    assert decides(scene, {"max_opening_change": 0.9}, base=replace(PAPER, min_ridge_share_of_border=0))
    assert decides(scene, {"opening_px": 1}, base=replace(PAPER, min_ridge_share_of_border=0))


def test_a_segment_whose_border_is_mostly_not_ridge_is_dropped():
    restless_but_for_a_gap = corrugation(0.6) * inside(73 - RADIUS, 1) * (np.abs(ANGLE) > 0.2)
    scene = eddy(70) - restless_but_for_a_gap
    assert decides(scene, {"min_ridge_share_of_border": 0.01})


def test_a_jagged_segment_is_dropped():
    frayed = eddy(60) * (RADIUS < 48) - (RADIUS >= 48) * (RADIUS < 60) * (1 + 0.1 * np.sign(np.sin(ANGLE * 90)))
    lenient = replace(PAPER, min_ridge_share_of_border=0, min_ridge_px=1)
    assert decides(frayed, {"max_jaggedness": 9}, base=lenient)


def test_a_coast_is_no_contour_and_does_not_count_against_an_upwelling():
    ragged_coast = 30 + 12 * np.sign(np.sin(Y)) < X
    upwelling = restored(-2.5 * inside(-X), SptParameters(), land=ragged_coast)
    assert upwelling[(X > 5) & (X < 17)].mean() > 0.99
    assert not upwelling[ragged_coast].any()


def test_a_small_hollow_in_cold_water_is_cloud():
    puff = -0.9 * np.exp(-((RADIUS / 2) ** 2))
    assert decides(eddy() + puff, {"max_dip_k": 9}, where=RADIUS < 1, base=replace(PAPER, max_dip_k=0.35))


def test_the_flood_stops_where_the_water_drops_into_thin_cloud():
    veil = (RADIUS < 8) * (-0.9 + np.random.default_rng(1).normal(0, 0.15, X.shape))
    assert decides(eddy() + veil, {"flood_drop_k": 9}, base=replace(COLD_WATER, max_dip_k=9))


def test_water_cut_off_by_cloud_shares_the_ridge_of_its_water_mass():
    ring_of_cloud = -20.0 * (np.abs(RADIUS - 20) < 3)
    assert decides(eddy(60) + ring_of_cloud, {"merge_px": 10})


def test_the_derivative_of_a_unit_ramp_is_one():
    ramp = (290 + 0.6 * X + 0.8 * Y).astype(np.float32)
    np.testing.assert_allclose(gradient_magnitude(ramp)[5:-5, 5:-5], 1, atol=1e-3)
    assert np.nanmax(laplacian_deviation(ramp, 3)) < 1e-3


def test_the_flood_compares_each_pixel_with_the_mean_of_the_water_around_it():
    rng = np.random.default_rng(0)
    start, (sst, limit) = rng.random((30, 41)) < 0.03, rng.normal(size=(2, 30, 41)).astype(np.float32)
    water, passable = start.copy(), rng.random(start.shape) < 0.8
    for _ in range(4):
        total, count = (ndimage.uniform_filter(image, 5, float, "constant") for image in (sst * water, 1.0 * water))
        water |= ndimage.binary_dilation(water, np.ones((3, 3))) & passable & (total < limit * count)
    assert 0.1 < water.mean() < 0.7
    found = flooded(start, passable, np.where(passable | start, sst, np.nan), limit, steps=4)
    np.testing.assert_array_equal(found, water)
