"""Each input that release 0.1 misread gives the result that the README beside it states."""

from datetime import UTC, datetime

import numpy as np
import pytest
import xarray

import seafront
from storage.store.products import FRONTS, L3S, L3U, MASKED, UNMASKED
from tests.support.pipeline import Pipeline
from tests.support.scenes import SST, scene_of

START = datetime(2025, 6, 15, 6, 10, tzinfo=UTC)


@pytest.fixture(scope="module")
def failing(data):
    return data / "failing"


def products(path, folder, **overrides):
    settings = seafront.load_settings(overrides=overrides)
    facts = seafront.mask(path, folder / "masked.nc", settings=settings)
    seafront.fronts(folder / "masked.nc", folder / "fronts.nc", lines=False)
    seafront.grid(folder / "masked.nc", folder / "l3u.nc")
    return facts, xarray.load_dataset(folder / "fronts.nc"), xarray.load_dataset(folder / "l3u.nc")


@pytest.fixture(scope="module")
def clean(failing, tmp_path_factory):
    return products(failing / "swath/clean.nc", tmp_path_factory.mktemp("clean"))


def test_the_clean_swath_is_restored(clean, failing, tmp_path):
    facts, _, l3u = clean
    # The README's counts are release 0.1's, which restored by other rules.
    assert facts["pixels"]["night"]["restored"] == pytest.approx(8106, rel=0.02)
    assert int(l3u[SST].count()) == pytest.approx(5682, rel=0.02)
    assert seafront.grid(failing / "swath/clean.nc", tmp_path / "l3u.nc")["cells"] == 3227


@pytest.mark.parametrize(
    "name",
    [
        "dtime-in-nanoseconds", "unsigned-false", "time-in-nanoseconds", "time-matlab", "time-month-name", "time-snap",
        "time-on-the-variable", "dimensions-reversed", "dimensions-x-y", "mask-gds1", "second-sst", "long-names",
    ],
)  # fmt: skip
def test_a_swath_gives_the_products_of_the_clean_one(name, clean, failing, tmp_path):
    wanted = {"read.variable": f"{SST}_4um"} if name == "second-sst" else {}
    facts, fronts, l3u = products(failing / f"swath/{name}.nc", tmp_path, **wanted)
    assert (facts["first_mask"], facts["pixels"]) == ("producer", clean[0]["pixels"])
    np.testing.assert_array_equal(fronts.grad_mag, clean[1].grad_mag)
    for variable in (SST, "sst_dtime", "dt_analysis", "time"):
        np.testing.assert_array_equal(l3u[variable], clean[2][variable])


def test_the_time_variable_beats_a_stale_attribute(failing):
    assert scene_of(failing / "swath/time-cdo-absolute.nc").origin.start == START.replace(day=16)


def test_long_names_are_matched(failing):
    origin = scene_of(failing / "swath/long-names.nc").origin
    assert (origin.platform, origin.sensor) == ("Terra", "MODIS")


def test_a_data_quality_flag_is_the_producers_mask(failing):
    np.testing.assert_array_equal(*(scene_of(failing / f"swath/{name}.nc").usable for name in ("mask-dqf", "clean")))


def test_positions_that_slide_away_are_dropped_and_counted(failing, tmp_path):
    _, fronts, l3u = products(failing / "swath/positions-slide-away.nc", tmp_path)
    assert l3u.lat.min() > 35
    assert fronts.positions_dropped == 19 * 160


@pytest.mark.parametrize("order", [("day", "night"), ("night", "day")])
def test_a_day_file_and_a_night_file_are_both_kept(order, failing, tmp_path):
    halves = [failing / f"swath/pair-{half}.nc" for half in order]
    store = Pipeline(tmp_path / "store", stages=["mask"]).feed(*halves, *halves)
    names = {product.facts.source.rpartition("-")[2]: product.name for product in store.catalog.products(MASKED)}
    assert names == {"night.nc": "20250615T061000-Terra-MODIS-L2P-c82e11", "day.nc": f"{names['night.nc']}-2"}
    assert seafront.collate(halves, tmp_path / "l3s.nc")["cells"] == pytest.approx(3227, rel=0.01)


@pytest.mark.parametrize("name", ["clean", "global-flipped", "global-0-360", "fahrenheit"])
def test_a_grid_gives_the_cells_of_the_clean_one(name, failing, tmp_path):
    assert seafront.grid(failing / f"grid/{name}.nc", tmp_path / "l3u.nc")["cells"] == 3227
    np.testing.assert_allclose(*(scene_of(path).values for path in (tmp_path / "l3u.nc", failing / "grid/clean.nc")))


@pytest.mark.parametrize("name", ["cells-offset", "cells-coarse"])
def test_another_grid_gets_fronts_on_its_own_cells_and_a_place_in_the_composite(name, failing, tmp_path):
    path = failing / f"grid/{name}.nc"
    store = Pipeline(tmp_path).feed(path, close="all")
    [night], [own] = store.catalog.products(L3S), store.catalog.products(UNMASKED)
    fronts = xarray.load_dataset(tmp_path / store.catalog.get(FRONTS, own.name).assets["data"].key)
    np.testing.assert_allclose(np.sort(fronts.lat), np.sort(scene_of(path).lat))
    assert fronts.grad_mag.count() > 200
    assert night.facts.cells == pytest.approx(3227, rel=0.01)


@pytest.mark.parametrize(("name", "like"), [("log10", "linear"), ("cloud-in-wqsf", "cloud-blanked")])
def test_chlorophyll_gives_the_fronts_of_its_plain_twin(name, like, failing, tmp_path):
    for each in (name, like):
        assert seafront.fronts(failing / f"chlorophyll/{each}.nc", tmp_path / f"{each}.nc")["valid_pixels"] > 10_000
    found, expected = (xarray.load_dataset(tmp_path / f"{each}.nc").grad_mag for each in (name, like))
    np.testing.assert_allclose(found, expected, atol=2e-3)


def test_flattened_groups_are_screened_as_the_real_file_is(failing, data, tmp_path):
    paths = failing / "chlorophyll/groups-flattened.nc", next((data / "ocean-colour").glob("A2007143183000*"))
    np.testing.assert_array_equal(*(scene_of(path).usable for path in paths))
    # The README counts what is left once release 0.1's margin of one pixel is taken from around the cloud.
    margin = seafront.load_settings(overrides={"fronts.cloud_dilation_px": 1})
    assert [seafront.fronts(path, tmp_path / "fronts.nc", settings=margin)["valid_pixels"] for path in paths] == [3, 3]


@pytest.mark.parametrize("name", ["abi-scan-angles", "l2p-scan-angles"])
def test_scan_angles_get_every_product(name, failing, tmp_path):
    store = Pipeline(tmp_path).feed(failing / f"geostationary/{name}.nc", close="all")
    [masked], [l3u], [night] = (store.catalog.products(kind) for kind in (MASKED, L3U, L3S))
    assert masked.bbox == pytest.approx([-137, 31.9, -133.3, 35.8], abs=0.2)
    assert store.catalog.get(FRONTS, masked.name).facts.diagnostics["valid_pixels"] > 10_000
    assert l3u.facts.cells > 20_000 and night.facts.cells > 0.9 * l3u.facts.cells


def test_a_strip_from_pole_to_pole_has_no_holes(failing, tmp_path):
    seafront.grid(failing / "geostationary/pole-to-pole-strip.nc", tmp_path / "l3u.nc")
    sst = xarray.load_dataset(tmp_path / "l3u.nc")[SST].sortby("lat")
    assert sst.sel(lat=slice(-70, 70), lon=slice(140.4, 141)).notnull().all()


def test_daily_maps_are_six_days(failing, tmp_path):
    assert seafront.catalog(failing / "daily-maps", tmp_path / "days.nc")["days"] == 6


def test_ten_hours_in_one_file_are_ten_granules(data, tmp_path):
    [path] = (data / "geostationary").iterdir()
    looks = list(Pipeline(tmp_path, stages=["mask", "grid"]).feed(path).catalog.products(L3U))
    assert sorted(look.start.hour for look in looks) == sorted([12, 13, 14, 15, 16] * 2)
    assert sum(look.facts.cells for look in looks) == int(xarray.load_dataset(path)[SST].count())
