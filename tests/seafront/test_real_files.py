"""The main job, on real granules, as a user runs it."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import xarray
from PIL import Image

import seafront as api
from processors.l3s.sources import source_bit
from tests.support.commands import seafront
from tests.support.granules import Contents

pytestmark = pytest.mark.slow

SST = "sea_surface_temperature"
GDS_VARIABLES = {
    SST, "sst_dtime", "sses_bias", "sses_standard_deviation", "quality_level", "l2p_flags", "dt_analysis",
    "wind_speed", "sea_ice_fraction", "or_number_of_pixels",
}  # fmt: skip
GDS_L3S_VARIABLES = {
    "adjusted_sea_surface_temperature", "adjusted_standard_deviation_error", "bias_to_reference_sst",
    "standard_deviation_to_reference_sst", "source_of_sst",
}  # fmt: skip
GDS_ATTRIBUTES = """
    Conventions title summary references institution history comment license id naming_authority product_version uuid
    gds_version_id netcdf_version_id date_created file_quality_level spatial_resolution time_coverage_start
    time_coverage_end source platform instrument instrument_vocabulary metadata_link keywords keywords_vocabulary
    standard_name_vocabulary geospatial_lat_min geospatial_lat_max geospatial_lat_units geospatial_lat_resolution
    geospatial_lon_min geospatial_lon_max geospatial_lon_units geospatial_lon_resolution geospatial_bounds
    acknowledgment project publisher_name publisher_url publisher_email processing_level cdm_data_type
"""


@pytest.fixture(scope="module")
def store(data, tmp_path_factory):
    store = tmp_path_factory.mktemp("real") / "out"
    done = seafront("run", data / "l2p", data / "ocean-colour", data / "l3u", "--store", store)
    assert done.stdout == f"{store}: 3 masked L2, 21 front products, 15 L3U granules, 4 nightly L3S, 0 failed\n"
    assert "error" not in done.stderr
    assert "warning" not in done.stderr.lower()
    return store


def test_xarray_opens_every_product_and_each_says_how_it_was_made(store):
    files = [path for folder in ("l2", "fronts", "l3s") for path in (store / folder).rglob("*.nc")]
    groups = [*store.glob("l3u.zarr/*/2*"), *store.glob("l3s.zarr/2*")]
    assert (len(files), len(groups)) == (28, 19)
    for dataset in (*map(xarray.open_dataset, files), *map(xarray.open_zarr, groups)):
        assert {"seafront_version", "seafront_inputs", "seafront_parameters"} <= dataset.attrs.keys()


def test_the_composite_shows_the_gulf_stream_from_both_satellites(store):
    [path] = (store / "l3s").glob("20260423*")
    assert path.name == "20260423000000-SEAFRONT-L3S_GHRSST-SSTsubskin-LEO-night-v02.1-fv01.0.nc"
    night = xarray.load_dataset(path).isel(time=0)
    stream, shelf = (night.sel(lat=lat, lon=lon, method="nearest") for lat, lon in ((34.2, -75.8), (37.5, -74.5)))
    assert stream[SST] > 297
    assert shelf[SST] < 286
    assert shelf.source_of_sst == source_bit("NPP") | source_bit("N20")
    assert (night.sst_count == 2).sum() > 30_000
    assert np.isnan(night.wind_speed).all()

    tiled = xarray.open_zarr(store / "l3s.zarr" / "2026-04-23")[SST].isel(time=0)
    np.testing.assert_allclose(tiled.sel(lat=night.lat, lon=night.lon, method="nearest"), night[SST], atol=1e-3)
    assert np.isnan(tiled[0, 0])
    colours = np.array(Image.open(store / "maps" / "2026-04-23" / "2026-04-23-l3s-sst.png").convert("RGB"))
    assert len(np.unique(colours.reshape(-1, 3), axis=0)) > 200

    lines = json.loads((store / "fronts" / "2026-04-23" / "2026-04-23-L3S-fronts.geojson").read_text())["features"]
    lon, lat = np.mean(
        max(lines, key=lambda line: line["properties"]["max_strength"])["geometry"]["coordinates"], axis=0
    )
    assert 35 < lat < 37.5
    assert -75.5 < lon < -72.5


def test_a_masked_granule_is_its_input_unchanged_with_our_masks_added(store, data):
    for name, impossible in (("MODIS", ""), ("VIIRS", "no SST under cloud"), ("AMSR2", "microwave")):
        source, masked = (Contents.of(next(folder.rglob(f"*{name}*.nc"))) for folder in (data / "l2p", store / "l2"))
        assert masked.variables.keys() - source.variables.keys() == {
            "spt_restored",
            "spt_ridge",
            "clear_sky",
            "spt_refuted",
            "restoral_evidence",
        }
        for variable, stored in source.variables.items():
            np.testing.assert_array_equal(masked[variable].values, stored.values)
        assert masked["spt_restored"].values.any() != bool(impossible)
        assert impossible in masked.attributes["seafront_restoral"]


@pytest.mark.parametrize("variable", [None, f"{SST}_4um"])
def test_under_nasas_own_mask_no_cold_cloud_is_restored_and_only_another_retrieval_confirms(data, tmp_path, variable):
    settings = api.load_settings(overrides={"read.variable": variable})
    facts = api.mask(next((data / "nasa-mask").iterdir()), tmp_path / "masked.nc", settings=settings)
    masked = Contents.of(tmp_path / "masked.nc")
    restored, confirmed = masked["spt_restored"].values == 1, masked["restoral_evidence"].values != 0
    assert restored.sum() > 5000
    assert masked[SST].unpacked()[restored].min() > 276
    assert confirmed.sum() == facts["restorals"]["second_retrieval"]["confirmed"]
    assert confirmed[restored].mean() > 0.8 if variable is None else not confirmed.any()


def test_noaas_l3u_goes_into_the_store_cell_for_cell(store, data):
    window = {"lat": slice(6500, 6800), "lon": slice(9900, 10200)}
    ours = xarray.open_zarr(next(store.glob("l3u.zarr/2022-01-11/2*"))).isel(window)
    theirs = xarray.open_dataset(next((data / "l3u").glob("2022*.nc")), decode_timedelta=False).isel(window)
    assert theirs[SST].notnull().sum() > 10_000
    for name in (SST, "sses_bias", "satellite_zenith_angle", "sst_dtime"):
        np.testing.assert_allclose(ours[name], theirs[name].where(theirs.quality_level == 5), atol=1e-3)


@pytest.fixture(scope="module")
def authored(store, data):
    l3u, climatology = store.parent / "l3u.nc", store.parent / "climatology.nc"
    api.grid(next((store / "l2").rglob("*MODIS*")), l3u)
    seafront(
        "climatology", "--store", store, "--region", "northeast", "--from", "2026-04-23", "-o", climatology, "--png"
    )
    fronts = [next((store / "fronts").rglob(f"*{name}*.nc")) for name in ("Terra", "L2CHL", "L3S")]
    return {"l3u": l3u, "l3s": next((store / "l3s").iterdir()), "climatology": climatology, "fronts": fronts}


def test_l3_files_have_what_gds_2_requires(authored):
    for level, required in (("l3u", GDS_VARIABLES), ("l3s", GDS_VARIABLES | GDS_L3S_VARIABLES)):
        file = Contents.of(authored[level])
        assert required <= file.variables.keys()
        assert set(GDS_ATTRIBUTES.split()) <= file.attributes.keys()
        assert (file[SST].values.dtype, file["sst_dtime"].values.dtype) == (np.int16, np.int32)
        assert (np.diff(file["lat"].values) < 0).all()
        assert (np.rint(file["lon"].values * 100) % 2 == 1).all()


@pytest.mark.parametrize("standard", ["cf:1.7", "acdd"])
def test_what_we_author_passes_the_compliance_checker(standard, authored):
    files = [authored["l3u"], authored["l3s"], authored["climatology"], *authored["fronts"]]
    # CF has no standard name for a gradient's magnitude or an SSES, and a made-up one would break CF.
    options = ["--test", standard, "--criteria", "lenient", "--skip-checks", "check_var_standard_name"]
    checker = Path(sys.executable).with_name("compliance-checker")
    done = subprocess.run([checker, *options, *files], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout


def test_the_climatology_averages_front_maps(store, authored):
    climatology = xarray.load_dataset(authored["climatology"])
    place = {"lat": slice(37.4, 37.0), "lon": slice(-74.4, -74.0)}
    maps = [xarray.load_dataset(path).grad_mag.sel(place) for path in store.glob("fronts/2026*/*L3U*.nc")]
    assert climatology.map_count.max() <= len(maps) == 11
    assert climatology.grad_mag.sel(place).mean() == pytest.approx(np.nanmean(maps), rel=0.05)
    assert climatology.front_frequency.sel(lat=slice(36, 35), lon=slice(-75.3, -74.5)).max() == 1
    assert authored["climatology"].with_name("climatology-frequency.png").exists()


def test_restorals_tabulates_the_granules_on_which_the_test_ran(store, tmp_path):
    table = json.loads(seafront("restorals", "--store", store, "--json", "-o", tmp_path / "map.png").stdout)
    masked = xarray.open_dataset(next((store / "l2").rglob("*MODIS*")))
    assert (table["granules"], table["night"]["ocean_pixels"]) == (1, 0)
    gain = 100 * masked.spt_restored.sum() / (masked.clear_sky - masked.spt_restored).sum()
    assert table["day"]["gain_in_clear_percent"] == pytest.approx(float(gain), abs=0.01)
    assert (tmp_path / "map.png").exists()
    assert "holds no such products" in seafront("restorals", "--store", store, "--region", "hawaii", status=1).stderr


@pytest.mark.parametrize(
    ("pattern", "times"),
    [
        ("l3/chl*", 1),
        ("l3/peru*", 3),
        ("l4/2018*", 1),
        ("l4/MUR*", 1),
        ("series/*Blended*", 115),
        ("series/*L3S*", 115),
    ],
)
def test_every_other_real_grid_gives_fronts(pattern, times, data, tmp_path):
    api.fronts(next(data.glob(pattern)), tmp_path / "fronts.nc", png=times < 100, lines=times < 100)
    fronts = xarray.open_dataset(tmp_path / "fronts.nc")
    assert fronts.time.size == times
    assert 0.001 < fronts.grad_mag.median() < 0.2


def test_the_real_global_analysis_serves_as_a_reference(data, tmp_path):
    settings = api.load_settings(overrides={"reference": next((data / "l4").glob("2018*"))})
    facts = api.mask(next((data / "l2p").glob("*MODIS*")), tmp_path / "masked.nc", settings=settings)
    assert facts["reference"].startswith("2018")
    # A summer analysis is far too warm for this winter sea, so our mask passes almost nothing.
    assert facts["pixels"]["day"]["clear"] < 20_000
