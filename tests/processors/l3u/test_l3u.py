from dataclasses import replace

import numpy as np
import pytest
from scipy import ndimage
from scipy.spatial import cKDTree

from benchmarks.model_scenes import local_km, swath_of
from processors.geometry.tiles import SST, enclosing, mosaic
from processors.l3u.gridding import grid_scene
from processors.l3u.parameters import GridParameters


def gridded(swath, **parameters):
    patches = list(grid_scene(swath, GridParameters(**parameters)))
    return mosaic(patches, enclosing((patch.box for patch in patches), cross_date_line=True))


def cell_km(patch, lat=30, lon=-60):
    return local_km(*np.meshgrid(patch.box.lat, patch.box.lon, indexing="ij"), lat, lon)


def smooth(east, north):
    return 290 + np.sin(east / 40) + np.cos(north / 55)


@pytest.mark.parametrize(
    ("sensor", "first"), [("VIIRS", 1540), ("VIIRS", 0), ("MODIS", 0), ("MODIS", 1254), ("AVHRR", 0)]
)
@pytest.mark.parametrize(("lat", "lon"), [(30, -60), (-10, 180), (80, 20), (-80, -179)])
def test_a_smooth_field_is_reproduced_with_no_holes(sensor, first, lat, lon):
    patch = gridded(swath_of(smooth, sensor=sensor, lat=lat, lon=lon, heading=200, columns=range(first, first + 100)))
    sst = patch.layers[SST]
    assert np.nanmax(np.abs(sst - smooth(*cell_km(patch, lat, lon)))) < 0.04
    assert (ndimage.binary_fill_holes(np.isfinite(sst)) == np.isfinite(sst)).all()


@pytest.mark.parametrize(("sensor", "first"), [("VIIRS", 1570), ("VIIRS", 0), ("MODIS", 0), ("AVHRR", 990)])
def test_consecutive_granules_meet_with_no_gap(sensor, first):
    whole = swath_of(smooth, sensor=sensor, columns=range(first, first + 60))
    expected = gridded(whole)
    arrays = ("values", "lat", "lon", "clear", "land_or_ice")
    halves = [
        replace(whole, **{name: getattr(whole, name)[rows] for name in arrays}) for rows in (np.s_[:80], np.s_[80:])
    ]
    covered = np.any([np.isfinite(gridded(half).on(expected.box).layers[SST]) for half in halves], axis=0)
    assert covered[ndimage.binary_erosion(np.isfinite(expected.layers[SST]))].all()


def test_the_pole_itself_is_covered():
    patch = gridded(swath_of(smooth, lat=90, lon=0, rows=32, columns=range(1584, 1616)))
    assert patch.box.row == 0
    assert np.abs(patch.layers[SST][:4] - smooth(*cell_km(patch, 90, 0))[:4]).max() < 0.04


def test_a_front_stays_sharper_than_under_gaussian_weights():
    swath = swath_of(lambda east, north: 290 + 1.5 * np.sign(east + 0.3 * north))
    bilateral, gaussian = (gridded(swath, range_sigma_noises=width).layers[SST] for width in (5, np.inf))
    assert (np.abs(bilateral - 290) < 1.3).sum() < 0.3 * (np.abs(gaussian - 290) < 1.3).sum()


def test_an_outlier_is_muted():
    swath = swath_of(lambda east, north: 290 + 0 * east)
    swath.values[::9, ::9] -= 3
    assert np.nanmax(np.abs(gridded(swath).layers[SST] - 290)) < 0.01


def test_a_cell_is_clear_exactly_when_the_pixel_over_its_centre_is():
    swath = swath_of(smooth, sensor="MODIS", columns=range(100, 180))
    east, north = local_km(swath.lat, swath.lon, 30, -60)
    swath = replace(swath, clear=np.hypot(east, north) > 25, land_or_ice=np.hypot(east - 55, north) < 12)
    patch = gridded(swath)
    cells = np.stack(cell_km(patch), axis=-1)
    distance, nearest = cKDTree(np.stack([east.ravel(), north.ravel()], axis=1)).query(cells)
    within = (distance < 1) & ~np.isin(nearest % 80, (0, 79))
    assert (np.isfinite(patch.layers[SST]) == swath.usable.ravel()[nearest])[within].mean() > 0.9995


def test_cells_match_a_plain_weighted_fit():
    rng = np.random.default_rng(0)
    swath = swath_of(
        lambda *km: smooth(*km) + rng.normal(0, 0.2, km[0].shape), sensor="AVHRR", columns=range(990, 1050)
    )
    patch = gridded(swath)
    for row, column in np.argwhere(np.isfinite(patch.layers[SST]))[::37]:
        x, y = (km.ravel() / 0.8 for km in local_km(swath.lat, swath.lon, patch.box.lat[row], patch.box.lon[column]))
        near = np.hypot(x, y) <= 2.5
        sst = swath.values.ravel()[near].astype(float)
        weights = np.exp(-(x[near] ** 2 + y[near] ** 2 + ((sst - np.median(sst)) / 0.5) ** 2) / 2)
        design = np.stack([np.ones(len(sst)), x[near], y[near]], axis=1)
        weighted = design.T * weights / weights.sum()
        fit = np.linalg.solve(weighted @ design + np.diag([0, 0.01, 0.01]), weighted @ sst)
        assert patch.layers[SST][row, column] == pytest.approx(fit[0], abs=0.003)
        assert patch.layers["or_number_of_pixels"][row, column] == len(sst)


def test_time_angle_errors_and_restored_share_are_carried_and_nothing_is_invented():
    swath = swath_of(smooth, columns=range(120))
    east, north = (km.astype(np.float32) for km in local_km(swath.lat, swath.lon, 30, -60))
    layers = {"sst_dtime": north / 6, "satellite_zenith_angle": 60 + east / 20, "sses_bias": 0.1 + 0 * east}
    patch = gridded(replace(swath, layers=layers, restored=east > 0, reference=swath.values - 1))
    (cell_east, cell_north), found = cell_km(patch), patch.layers
    assert np.nanmax(np.abs(found["sst_dtime"] - cell_north / 6)) < 0.4
    assert np.nanmax(np.abs(found["satellite_zenith_angle"] - 60 - cell_east / 20)) < 0.15
    assert np.nanmax(np.abs(found["dt_analysis"] - 1)) < 0.08
    assert np.nanmean(found["sses_bias"]) == pytest.approx(0.1)
    assert np.nanmin(found["restored_fraction"][cell_east > 3]) == 1
    assert np.nanmax(found["restored_fraction"][cell_east < -3]) == 0
    assert "wind_speed" not in found
