from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.model_scenes import local_km, swath_of
from benchmarks.validate_stripes import FULL, OFF, ON
from processors.boasnra.detect import detect_fronts
from processors.geometry.sphere import KM_PER_DEGREE, wrap_degrees
from processors.kernels.neighbourhood import dilate
from processors.scene import Grid

VIEWS = [("VIIRS", 1570), ("VIIRS", 0), ("VIIRS", 3160), ("VIIRS", 620), ("MODIS", 0), ("MODIS", 1314), ("AVHRR", 0)]


@settings(max_examples=80)
@given(
    st.sampled_from(VIEWS),
    st.floats(0, 360),
    st.floats(0, 360),
    st.sampled_from([(0, 0), (55, -40), (-55, 100), (20, 180), (-40, -179.9), (66, 10)]),
    st.sampled_from([ON, FULL, OFF]),
)
def test_a_known_gradient_comes_out_right_on_any_heading_anywhere(view, heading, bearing, place, parameters):
    (sensor, first), (lat, lon), angle = view, place, np.radians(bearing)
    swath = swath_of(
        lambda east, north: 290 + 0.1 * (east * np.sin(angle) + north * np.cos(angle)),
        sensor=sensor, lat=lat, lon=lon, heading=heading, rows=80, columns=range(first, first + 40),
    )  # fmt: skip
    gradient = detect_fronts(swath, parameters).gradient
    valid = np.isfinite(gradient.magnitude)
    assert valid.sum() > 0.75 * np.isfinite(swath.values).sum()
    assert not valid[np.isnan(swath.values)].any()
    assert np.abs(gradient.magnitude[valid] / 0.1 - 1).max() < 0.05
    assert np.abs(wrap_degrees(gradient.direction[valid] - bearing)).max() < 5
    assert np.median(gradient.east[valid]) == pytest.approx(0.1 * np.sin(angle), abs=0.003)
    assert np.median(gradient.north[valid]) == pytest.approx(0.1 * np.cos(angle), abs=0.003)


@pytest.mark.parametrize("ascending", [True, False])
def test_a_grid_gives_true_kilometres_and_no_snra(ascending):
    lat, lon = np.arange(60, 61, 0.02)[:: 1 if ascending else -1], np.arange(179.5, 180.5, 0.02)
    values = (290 + lat[:, None] - 60 + (lon - 180)).astype(np.float32)
    origin = swath_of(lambda east, north: east).origin
    grid = Grid(origin=origin, quantity="sst", values=values, lat=lat, lon=lon, clear=None, land_or_ice=values < 0)
    fronts = detect_fronts(grid, ON)
    np.testing.assert_allclose(fronts.gradient.north[1:-1, 1:-1], 1 / KM_PER_DEGREE, rtol=0.01)
    np.testing.assert_allclose(
        fronts.gradient.east[1:-1, 5] * np.cos(np.radians(lat[1:-1])), 1 / KM_PER_DEGREE, rtol=0.01
    )
    assert fronts.diagnostics["snra_magnitude_iterations"] == 0


def test_chlorophyll_gradients_are_of_its_natural_logarithm():
    swath = replace(swath_of(lambda east, north: np.exp(0.03 * east)), quantity="chlorophyll")
    swath.values[50, 50] = 0
    assert np.nanmedian(detect_fronts(swath, ON).gradient.magnitude) == pytest.approx(0.03, rel=0.01)


@pytest.mark.parametrize("sensor", ["VIIRS", "MODIS"])
def test_no_front_is_drawn_along_a_cloud_edge_a_coast_or_a_scan_boundary(sensor):
    swath = swath_of(lambda east, north: 290 + 0.03 * north, sensor=sensor, columns=range(160))
    east, north = local_km(swath.lat, swath.lon, 30, -60)
    cloud, land = np.hypot(east + 30, north) < 20, east > 50 + 10 * np.sin(north / 9)
    fringe = dilate(cloud, 1) & ~cloud  # what the mask missed
    detectors = 0.15 * (np.arange(160) % swath.sensor.rows_per_scan == 0)[:, None]
    values = swath.values - 12 * cloud - 0.5 * fringe + 9 * land + detectors
    fronts = detect_fronts(replace(swath, values=values.astype(np.float32), clear=~cloud, land_or_ice=land), ON)
    assert np.nanmax(fronts.gradient.magnitude) < 0.1
    assert not fronts.lines
    assert np.isnan(fronts.gradient.magnitude[dilate(cloud | land, 1) & (cloud | land)]).all()


def test_a_front_is_traced_as_one_line_in_its_place_with_its_strength():
    def meander(east, north):
        return north - 12 * np.sin(east / 15)

    [line] = detect_fronts(swath_of(lambda *km: 290 + np.tanh(meander(*km) / 4)), OFF).lines
    east, north = local_km(line.lat, line.lon, 30, -60)
    assert np.abs(meander(east, north)).max() < 1
    assert np.ptp(east) > 105
    assert np.hypot(np.diff(east), np.diff(north)).max() < 1.2
    assert 0.24 < line.strength < 0.32 and line.step == pytest.approx(2, rel=0.05)
    assert abs((line.high_side_deg + 180) % 360 - 180) < 15


def test_smoothing_is_off_unless_asked_for():
    swath = swath_of(lambda east, north: 290 + np.tanh(east))
    sharp, smooth = (
        np.nanmax(detect_fronts(swath, replace(OFF, gaussian_sigma_px=s)).gradient.magnitude) for s in (0, 2)
    )
    assert ON.gaussian_sigma_px == 0
    assert smooth < 0.7 * sharp


def test_the_diagnostics_describe_what_snra_changed():
    swath = swath_of(lambda east, north: 290 + np.random.default_rng(0).normal(0, 0.05, east.shape), sensor="AVHRR")
    before, after = detect_fronts(swath, OFF), detect_fronts(swath, ON)
    change, figures = after.gradient.magnitude - before.gradient.magnitude, after.diagnostics
    change = change[np.isfinite(change)]
    assert figures["snra_magnitude_dist2"] == pytest.approx(np.sum(change**2), rel=1e-4)
    assert figures["snra_magnitude_mse"] == pytest.approx(np.mean(change**2), rel=1e-4)
    assert figures["snra_magnitude_mae"] == pytest.approx(np.mean(np.abs(change)), rel=1e-4)
    assert figures["snra_magnitude_relimp"] == figures["snra_magnitude_npix"] / change.size
    assert figures["snra_magnitude_npix"] == np.count_nonzero(change)


@pytest.mark.parametrize("shape", [(1, 1), (1, 50), (50, 1), (2, 2), (3, 3), (5, 40), (40, 7), (33, 33)])
def test_a_tiny_swath_gives_its_gradient_wherever_sobel_fits(shape):
    swath = swath_of(
        lambda east, north: 290 + 0.2 * east, sensor="AVHRR", rows=shape[0], columns=range(1000, 1000 + shape[1])
    )
    magnitude = detect_fronts(swath, ON).gradient.magnitude
    assert np.isfinite(magnitude).sum() == max(shape[0] - 2, 0) * max(shape[1] - 2, 0)
    np.testing.assert_allclose(magnitude[1:-1, 1:-1], 0.2, rtol=0.02)


def test_a_wholly_cloudy_swath_has_no_gradient():
    swath = swath_of(lambda east, north: 290 + 0.2 * east)
    fronts = detect_fronts(replace(swath, clear=~swath.clear), ON)
    assert fronts.diagnostics["valid_pixels"] == 0
    assert not fronts.lines
