"""An xarray object gives what its file gives."""

import numpy as np
import pytest
import xarray

import seafront

SST = "sea_surface_temperature"


def same(ours, theirs, tolerance=0):
    np.testing.assert_allclose(np.squeeze(ours), np.squeeze(theirs), atol=tolerance)


@pytest.mark.parametrize("decoding", [{}, {"decode_cf": False}, {"decode_timedelta": True}], ids=str)
def test_restoring_and_then_finding_fronts_agrees_with_the_files(decoding, granule, tmp_path, monkeypatch):
    counts = seafront.mask(granule, tmp_path / "masked.nc")
    seafront.fronts(tmp_path / "masked.nc", tmp_path / "fronts.nc")
    swath = xarray.load_dataset(granule, **decoding)
    before = swath.copy(deep=True)
    with monkeypatch.context() as patch:
        patch.setattr("netCDF4.Dataset", type("NoFiles", (), {}))
        restored = seafront.restore(swath)
        fronts = seafront.find_fronts(restored)

    xarray.testing.assert_identical(swath, before)
    assert int(restored.spt_restored.sum()) == counts["pixels"]["night"]["restored"] > 0
    assert restored.clear_sky.dims == fronts.grad_mag.dims == swath[SST].dims
    same(restored.clear_sky, xarray.load_dataset(tmp_path / "masked.nc").clear_sky)
    same(fronts.grad_mag, xarray.load_dataset(tmp_path / "fronts.nc").grad_mag, 2e-3)
    fronts.to_netcdf(tmp_path / "saved.nc")


@pytest.mark.parametrize("dimensions", [("lat", "lon"), ("lon", "lat")])
def test_a_bare_array_in_celsius_gets_its_fronts_on_its_own_coordinates(dimensions):
    lat, lon = (
        xarray.DataArray(np.linspace(-0.4, 0.4, 41), dims="lat"),
        xarray.DataArray(np.linspace(329.5, 330.5, 51), dims="lon"),
    )
    sst = (18 + np.tanh((lon - 330) / 0.04) + 0 * lat).assign_coords(lat=lat, lon=lon).transpose(*dimensions)
    fronts = seafront.find_fronts(sst)
    xarray.align(fronts, sst, join="exact")
    assert fronts.grad_mag.dims == dimensions and "time_coverage_start" not in fronts.attrs
    assert set(fronts.lon.where(fronts.front_line.sum("lat") > 0, drop=True).values.round(3)) == {330}
    assert float(fronts.grad_dir.sel(lat=0, lon=330, method="nearest")) == pytest.approx(90)


@pytest.mark.parametrize("file", ["l3/peru_MODIS_Aqua_monthly_chl_2015_from_grec.nc", "nasa-mask/*.nc"])
def test_real_files_with_several_times_or_nasa_s_mask_agree_too(file, data, tmp_path):
    [path] = data.glob(file)
    seafront.fronts(path, tmp_path / "fronts.nc", lines=False)
    fronts, expected = (
        seafront.find_fronts(xarray.open_dataset(path)),
        xarray.load_dataset(tmp_path / "fronts.nc").grad_mag,
    )
    assert int(expected.count()) > 1000
    same(fronts.grad_mag, expected, 5e-3)


def test_what_cannot_be_used_is_refused_with_its_cause():
    grid = xarray.DataArray(np.full((9, 9), 290.0), {"lat": np.arange(9.0), "lon": np.arange(9.0)}, name="sst")
    with pytest.raises(seafront.InputError, match="needs an SST swath"):
        seafront.restore(grid)
    with pytest.raises(seafront.InputError, match=r"holds no SST or chlorophyll; variables present: .*salinity"):
        seafront.find_fronts(grid.rename("salinity"))
    with pytest.raises(TypeError, match="not str"):
        seafront.find_fronts("granule.nc")
