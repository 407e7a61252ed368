"""The latest view, day and daily composites, and what a composite's temperature is, through the real stages."""

import json
from datetime import timedelta

import netCDF4
import numpy as np
import pytest
import xarray

import seafront
from processors.geometry.tiles import SST
from storage.store.area import agreed_area
from storage.store.products import L3S, LATEST
from storage.store.recent import granules_between
from tests.support.foggy_looks import BOX, MIDNIGHT, disc, l3u_file, look
from tests.support.pipeline import Pipeline

pytestmark = pytest.mark.slow

REGION = "-127,35,-123.8,37"
NEWEST_CLOUD, NEVER_SEEN = disc((50, 110), 30), disc((50, 110), 6)


def passed(platform="NPP", hours=0.0, **options):
    return look(platform, hours, restored_fraction=0, **options)


def pipeline_in(store, overrides=None):
    return Pipeline(store, overrides, stages=("mask", "grid", "collate", "latest"))


def asset(pipeline, kind, name):
    return xarray.load_dataset(
        pipeline.volume.uri(pipeline.catalog.get(kind, name).assets["data"].key), decode_timedelta=False
    )


@pytest.fixture(scope="module")
def looks():
    """Last week's pass, a night's, and that of the next noon, which is 1 K warmer."""
    return [passed("N21", -24 * 7), passed(cloud=NEVER_SEEN), passed("N20", 12, cloud=NEWEST_CLOUD, bias_k=1)]


@pytest.fixture(scope="module")
def files(looks, tmp_path_factory):
    return [l3u_file(tmp_path_factory.mktemp("passes"), each) for each in looks]


@pytest.fixture(scope="module")
def served(files, tmp_path_factory):
    overrides = {"latest_regions": [REGION], "nights.parts": ["all", "day", "daily"]}
    return pipeline_in(tmp_path_factory.mktemp("store"), overrides).feed(*files, close="all")


def test_the_view_keeps_each_measurement_as_it_was_and_estimates_all_the_sea(served, looks, tmp_path):
    report = seafront.latest(served.volume.root, tmp_path / "view.nc", days=3)
    view = xarray.load_dataset(tmp_path / "view.nc", decode_timedelta=False).isel(time=0)
    sst, age = view[SST].values, view["age"].values
    assert (report["at"], report["granules"], report["oldest_hours"]) == ("2025-06-15T20:00:00Z", 2, 12)
    np.testing.assert_allclose(sst[~NEWEST_CLOUD], looks[2].patch.layers[SST][~NEWEST_CLOUD], atol=0.011)
    np.testing.assert_array_equal(age, np.where(NEVER_SEEN, np.nan, 12 * NEWEST_CLOUD))
    np.testing.assert_array_equal(np.isnan(sst), NEVER_SEEN)
    older = NEWEST_CLOUD & ~NEVER_SEEN
    np.testing.assert_allclose(sst[older], looks[1].patch.layers[SST][older], atol=0.011)
    np.testing.assert_array_equal(view["seam_adjustment"], sst * 0)
    np.testing.assert_array_equal(view["filled"], NEVER_SEEN)
    now = passed(bias_k=1).patch.layers[SST]
    assert np.abs(view["analysed_sst"] - now).values[:, 70:].max() < 0.2
    error = view["analysis_error"].values
    assert error[NEVER_SEEN].mean() > error[older].mean() > error[~NEWEST_CLOUD].mean() > 0
    assert np.nansum(view["sst_front_position"][:, 70:]) == 0 < np.nansum(view["sst_front_position"][:, :70])


def test_the_view_at_an_earlier_time_leaves_out_what_came_later(served, tmp_path):
    report = seafront.latest(served.volume.root, tmp_path / "view.nc", days=8, at="2025-06-15T10:00")
    age = xarray.load_dataset(tmp_path / "view.nc", decode_timedelta=False)["age"].values[0]
    np.testing.assert_allclose(age, np.where(NEVER_SEEN, 170, 2), rtol=1e-4)
    assert report["cells"] == age.size


def test_the_lines_are_the_files_own_fronts_with_the_time_of_their_water(served, tmp_path):
    report = seafront.latest(served.volume.root, tmp_path / "view.nc", at=MIDNIGHT + timedelta(hours=15))
    lines = json.loads((tmp_path / "view.geojson").read_text())["features"]
    position = xarray.load_dataset(tmp_path / "view.nc", decode_timedelta=False)["sst_front_position"].isel(time=0)
    points = np.array([point for line in lines for point in line["geometry"]["coordinates"]])
    rows, columns = np.nonzero(position.values == 1)
    cells_apart = np.maximum(*np.abs(points.T[:, :, None] - [[position.lon[columns]], [position.lat[rows]]])) / 0.02
    assert len(lines) == report["front_lines"] and len(rows) > 50
    assert cells_apart.min(axis=0).max() < 1 and cells_apart.min(axis=1).max() < 1
    assert {line["properties"]["time"] for line in lines} == {"2025-06-15T20:00:00Z"}


def test_age_error_and_what_is_inferred_survive_fronts_and_fill(served, tmp_path):
    seafront.latest(served.volume.root, tmp_path / "view.nc")
    seafront.fronts(tmp_path / "view.nc", tmp_path / "fronts.nc")
    days = [l3u_file(tmp_path, passed(hours=-24 * day)) for day in range(2, 8)]
    seafront.fill(tmp_path / "view.nc", tmp_path / "filled.nc", catalog=days)
    view, fronts, filled = (
        xarray.load_dataset(tmp_path / f"{name}.nc", decode_timedelta=False).isel(time=0)
        for name in ("view", "fronts", "filled")
    )
    for made in (fronts, filled):
        np.testing.assert_array_equal(made["age"], view["age"])
        np.testing.assert_array_equal(made["filled"], NEVER_SEEN)
    np.testing.assert_array_equal(fronts["analysis_error"], view["analysis_error"])
    assert np.nanmax(fronts["grad_mag"][:, 70:]) < 0.05  # the measurements have a seam of 1 K there
    assert filled["fill_error"].values[NEWEST_CLOUD & ~NEVER_SEEN].min() > 0.8


def test_the_view_covers_the_stores_area_and_takes_far_sea_from_a_reference(files, tmp_path):
    pipeline = pipeline_in(tmp_path / "store", {"area": "-127,35,-123.8,42"})
    agreed_area(pipeline.volume, pipeline.settings.area)
    store = pipeline.feed(files[1]).volume
    lat, lon = np.arange(30, 45, 0.25), np.arange(-130, -120, 0.25)
    analysis = np.broadcast_to(290 - np.maximum(lat - 37, 0)[:, None], (1, len(lat), len(lon)))
    coordinates = {"time": [np.datetime64("2025-06-15")], "lat": lat, "lon": lon}
    xarray.Dataset({"analysed_sst": (tuple(coordinates), analysis, {"units": "K"})}, coordinates).to_netcdf(
        tmp_path / "l4.nc"
    )
    far = []
    for reference in (None, tmp_path / "l4.nc"):
        seafront.latest(store.root, tmp_path / "view.nc", settings=seafront.Settings(reference=reference))
        view = xarray.load_dataset(tmp_path / "view.nc", decode_timedelta=False).isel(time=0)
        assert view[SST].shape == (350, 160)
        far.append(view.sel(lat=41.9, lon=-126.5, method="nearest"))
    assert far[0]["analysis_error"] > 1.5 > far[1]["analysis_error"]
    assert float(far[1]["analysed_sst"]) == pytest.approx(285.1, abs=0.3)


def test_a_period_with_no_look_is_refused_and_leaves_no_file(served, tmp_path):
    with pytest.raises(seafront.InputError, match="holds no clear look in the 1 day"):
        seafront.latest(served.volume.root, tmp_path / "view.nc", days=1, at=MIDNIGHT - timedelta(days=2))
    assert not list(tmp_path.iterdir())


def test_the_service_announces_each_view_and_ends_the_same_in_any_order(served, files, tmp_path):
    assert len({message.id for message in served.announced("latest")}) == 3
    backward = pipeline_in(tmp_path / "store", {"latest_regions": [REGION]}).feed(*files[::-1])
    [view] = backward.catalog.products(LATEST)
    assert (view.facts.cells, len(view.facts.granules)) == (np.count_nonzero(~NEVER_SEEN), 2)
    xarray.testing.assert_equal(asset(backward, LATEST, view.name), asset(served, LATEST, view.name))


def test_a_view_reads_nothing_of_older_days(served, monkeypatch):
    read, keys = type(served.volume).read, []
    monkeypatch.setattr(type(served.volume), "read", lambda volume, key: keys.append(key) or read(volume, key))
    assert len(granules_between(served.volume, MIDNIGHT - timedelta(days=3), MIDNIGHT + timedelta(days=1), None)) == 2
    assert keys and not [key for key in keys if "06-08" in key or "0608" in key]


def test_the_day_keeps_its_warming_and_the_daily_composite_takes_it_off(served, looks):
    sea = looks[0].patch.layers[SST]
    night, day, daily = (asset(served, L3S, f"2025-06-15{part}").isel(time=0) for part in ("", "-day", "-daily"))
    for composite, warming in ((night, 0), (day, 1), (daily, 0)):
        assert np.nanmax(np.abs(composite[SST].values - sea - warming)) < 0.05
    np.testing.assert_array_equal(daily["sst_count"].values == 2, ~NEWEST_CLOUD)


def test_a_skin_look_is_raised_once_and_says_so(tmp_path):
    subskin, skin = l3u_file(tmp_path, passed()), l3u_file(tmp_path, passed("N20", 1, bias_k=-0.17))
    with netCDF4.Dataset(skin, "a") as dataset:
        dataset[SST].standard_name = "sea_surface_skin_temperature"
    seafront.grid(skin, tmp_path / "gridded.nc")
    for second in (skin, tmp_path / "gridded.nc"):
        seafront.collate([subskin, second], tmp_path / "l3s.nc")
        composite = xarray.load_dataset(tmp_path / "l3s.nc").isel(time=0)
        np.testing.assert_allclose(composite[SST], passed().patch.layers[SST], atol=0.02)
        np.testing.assert_allclose(composite["skin_adjustment"], 0.085, atol=0.006)


def test_a_composite_has_its_adjusted_variables_and_the_fronts_that_noaa_names(tmp_path):
    seafront.collate(
        [l3u_file(tmp_path, passed(sses_bias=0.1, sses_standard_deviation=0.3, dt_analysis=0.5))], tmp_path / "l3s.nc"
    )
    composite = xarray.load_dataset(tmp_path / "l3s.nc").isel(time=0)
    adjusted = composite["adjusted_sea_surface_temperature"]
    np.testing.assert_allclose(composite[SST] - adjusted, 0.5, atol=0.02)
    np.testing.assert_allclose(composite["bias_to_reference_sst"], 0.4, atol=0.015)
    np.testing.assert_allclose(composite["adjusted_standard_deviation_error"], 0.3, atol=0.015)
    assert adjusted.attrs["reference"] and adjusted.attrs["comment"]
    rim, fronts = disc((50, 35), 20) & ~disc((50, 35), 16), composite["sst_front_position"].values == 1
    assert fronts[rim].sum() == fronts.sum() > 80
    assert composite["sst_gradient_magnitude"].values[32, 35] == pytest.approx(1 / 2.22, rel=0.25)
    assert composite[SST].shape == BOX.shape
