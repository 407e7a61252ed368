import netCDF4
import numpy as np
import pytest
import xarray

import seafront
from storage.readers import cutouts
from tests.support.granules import Contents, Stored, small_granule

SST = "sea_surface_temperature"


@pytest.fixture(scope="module")
def l3u(granule, tmp_path_factory):
    path = tmp_path_factory.mktemp("grid") / "l3u.nc"
    seafront.grid(granule, path)
    return path


def fronts_of(path, folder, **overrides):
    seafront.fronts(path, folder / "fronts.nc", settings=seafront.load_settings(overrides=overrides))
    return xarray.load_dataset(folder / "fronts.nc").sortby(["lat", "lon"])


def flip(file, axis):
    for stored in file.variables.values():
        if axis in stored.dimensions:
            stored.values = np.flip(stored.values, stored.dimensions.index(axis))


def swap(file):
    for stored in file.variables.values():
        if len(stored.dimensions) == 3:
            stored.values, stored.dimensions = stored.values.swapaxes(1, 2), ("time", "lon", "lat")


def to_360(file):
    file["lon"].values = file["lon"].values + 360


def add_depth(file):
    for stored in file.variables.values():
        if len(stored.dimensions) == 3:
            stored.values, stored.dimensions = stored.values[:, None], ("time", "zlev", "lat", "lon")


def bare(file, name, **attributes):
    celsius = Stored(("time", "y", "x"), file[SST].unpacked() - 273.15, {"units": "degree_C", **attributes})
    y, x = (
        Stored(("y",), file["lat"].values, {"units": "degrees_north"}),
        Stored(("x",), file["lon"].values, {"units": "degrees_east"}),
    )
    file.variables, file.attributes = {"time": file["time"], "y": y, "x": x, name: celsius}, {}


GRIDS = {
    "latitude ascending": lambda file: flip(file, "lat"),
    "longitude descending": lambda file: flip(file, "lon"),
    "swapped axes": swap,
    "longitudes from 0 to 360": to_360,
    "a depth axis": add_depth,
    "a standard name": lambda file: bare(file, "thetao_surface", standard_name="sea_surface_foundation_temperature"),
    "a usual name": lambda file: bare(file, "SST"),
}


@pytest.mark.parametrize("name", GRIDS)
def test_a_variation_gives_the_same_fronts_and_the_same_cells(name, l3u, tmp_path):
    file = Contents.of(l3u)
    GRIDS[name](file)
    varied = file.save(tmp_path / "varied.nc")
    found, expected = fronts_of(varied, tmp_path), fronts_of(l3u, tmp_path)
    for variable in ("lat", "lon", "grad_x", "grad_y"):
        np.testing.assert_allclose(found[variable], expected[variable], atol=2e-3)
    seafront.grid(varied, tmp_path / "again.nc")
    np.testing.assert_array_equal(Contents.of(tmp_path / "again.nc")[SST].values, Contents.of(l3u)[SST].values)


def test_a_variable_of_any_name_can_be_asked_for(l3u, tmp_path):
    file = Contents.of(l3u)
    bare(file, "wassertemperatur")
    path = file.save(tmp_path / "german.nc")
    with pytest.raises(seafront.InputError, match="variables present: time, y, x, wassertemperatur"):
        fronts_of(path, tmp_path)
    assert np.isfinite(fronts_of(path, tmp_path, **{"read.variable": "wassertemperatur"}).grad_mag).any()


def test_each_of_several_times_gets_its_own_fronts(l3u, tmp_path):
    file = Contents.of(l3u)
    bare(file, "sst")
    file["time"].values = file["time"].values + np.array([0, 86400], "i4")
    file["sst"].values = np.concatenate([file["sst"].values, file["sst"].values / 2])
    # Without the two steps that depend on how strong a gradient is.
    linear = {"fronts.sst_peak_margin_k": 9, "fronts.cloud_fringe_px": 0}
    first, second = fronts_of(file.save(tmp_path / "two.nc"), tmp_path, **linear).grad_mag
    np.testing.assert_allclose(second, first / 2, atol=1e-4)


@pytest.mark.parametrize("whole_globe", [False, True])
def test_a_granule_over_the_date_line_keeps_its_fronts_through_a_global_file(whole_globe, tmp_path):
    granule = small_granule(tmp_path, place=(-20, 180), minutes=300, side=96)
    settings = seafront.load_settings(overrides={"nights.whole_globe": whole_globe})
    cells = seafront.grid(granule, tmp_path / "l3u.nc", settings=settings)["cells"]
    with xarray.open_dataset(tmp_path / "l3u.nc") as l3u:
        assert l3u.sizes["lon"] == 18000
        assert (l3u.sizes["lat"] == 9000) == whole_globe
    fronts = fronts_of(tmp_path / "l3u.nc", tmp_path)
    assert (np.isfinite(fronts[SST]) & (fronts.filled == 0)).sum() == cells
    assert np.isfinite(fronts[SST]).any("lat").sum() < 100
    assert np.isfinite(fronts.grad_mag.sel(lon=[179.99, 180.01], method="nearest")).any("lat").all()


def test_a_large_grid_done_in_blocks_equals_the_same_done_whole(tmp_path, monkeypatch):
    seafront.grid(small_granule(tmp_path, place=(30, -60), side=128), tmp_path / "l3u.nc")
    whole = fronts_of(tmp_path / "l3u.nc", tmp_path)
    monkeypatch.setattr(cutouts, "_WHOLE_CELLS", 0)
    in_blocks = fronts_of(tmp_path / "l3u.nc", tmp_path)
    xarray.testing.assert_equal(in_blocks.drop_vars("front_line"), whole.drop_vars("front_line"))
    assert in_blocks.valid_pixels == whole.valid_pixels
    measured = np.isfinite(whole[SST]) & (whole.filled == 0)
    assert seafront.grid(tmp_path / "l3u.nc", tmp_path / "again.nc")["cells"] == measured.sum()


def plane(lat, lon):
    return 290 + 2 * (lat[:, None] - 30) + 3 * np.sin(np.radians(20 * lon))


def other_grid(path, lat, lon, values):
    variables = {
        "lat": Stored(("lat",), lat, {}),
        "lon": Stored(("lon",), lon, {}),
        SST: Stored(("lat", "lon"), values, {}),
    }
    return Contents(variables, {"processing_level": "L3C", "time_coverage_start": "2025-06-15T08:00:00Z"}).save(path)


@pytest.mark.parametrize("in_blocks", [False, True])
@pytest.mark.parametrize(
    ("step", "west"), [(0.02, -61), (0.05, 179.025), (1 / 24, 299.02), (0.01, -60.995), (0.0075, -1)]
)
def test_another_grid_is_resampled_and_its_cloud_stays_cloud(step, west, in_blocks, tmp_path, monkeypatch):
    monkeypatch.setattr(cutouts, "_WHOLE_CELLS", 0 if in_blocks else cutouts._WHOLE_CELLS)
    lat, lon = 29 + step * np.arange(int(2 / step)), west + step * np.arange(int(2 / step))
    values = np.where((abs(lat - 30.5) < 0.2)[:, None], np.nan, plane(lat, lon))
    cells = seafront.grid(other_grid(tmp_path / "l3c.nc", lat, lon, values), tmp_path / "l3u.nc")["cells"]
    sst = xarray.load_dataset(tmp_path / "l3u.nc")[SST][0]
    assert cells == sst.count() == pytest.approx(np.isfinite(values).sum() * (step / 0.02) ** 2, rel=0.02)
    assert sst.where(abs(sst.lat - 30.5) < 0.2 - step).count() == 0
    error = abs(sst - plane(sst.lat.values, sst.lon.values))
    assert error.median() < 0.006 and error.max() < 0.01 + 1.6 * step


def test_finer_cells_are_averaged_and_not_picked(tmp_path):
    axis = 30.005 + 0.01 * np.arange(40)
    seafront.grid(
        other_grid(tmp_path / "l3c.nc", axis, axis, 289.0 + 2 * (np.indices((40, 40)).sum(0) % 2)), tmp_path / "l3u.nc"
    )
    np.testing.assert_allclose(Contents.of(tmp_path / "l3u.nc")[SST].unpacked(), 290, atol=0.006)


@pytest.mark.parametrize("hint", [(0, 50, 0, 50), "half of it", "true"])
def test_a_hint_of_where_the_data_lie_is_checked(hint, l3u, tmp_path):
    whole_globe = seafront.load_settings(overrides={"nights.whole_globe": True})
    cells = seafront.grid(l3u, tmp_path / "globe.nc", settings=whole_globe)["cells"]
    with netCDF4.Dataset(tmp_path / "globe.nc", "a") as globe:
        if hint == "half of it":
            globe.row_count //= 2
        elif hint != "true":
            globe.row_start, globe.row_count, globe.col_start, globe.col_count = np.int32(hint)
    assert seafront.grid(tmp_path / "globe.nc", tmp_path / "again.nc")["cells"] == cells
