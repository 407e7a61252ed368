"""Today's code opens the store, the model and the catalog that each earlier release wrote."""

import json

import numpy as np
import pytest
import xarray as xr

import seafront
from tests.release import archive
from tests.release.resumption import nights_in, store_status
from tests.release.stac_items import assets_in, damaged_assets, items_in
from tests.support import commands

pytestmark = pytest.mark.slow

SST = "sea_surface_temperature"


def test_status_shows_all_that_the_store_holds(release):
    report = store_status(release)
    kinds = ("masked", "fronts", "l3u", "l3s-tile", "l3s", "filled")
    assert all(report["done"][kind] == len(items_in(release, kind)) > 0 for kind in kinds)
    stages = ("mask", "fronts", "grid", "collate", "fill")
    assert all(report["pending"][stage] == len([*release.glob(f"store/pending/{stage}/*")]) > 0 for stage in stages)
    assert {name: night["state"] for name, night in nights_in(report).items()} == dict.fromkeys(
        archive.FINAL_NIGHTS, "final"
    )
    assert {window["night"] for window in report["open_windows"]} == {archive.OPEN_NIGHT}
    [letter] = report["failed"]
    assert (letter["stage"], letter["subject"]) == ("mask", archive.MISSING) and "no such file" in letter["cause"]


def test_every_product_opens_and_each_with_sst_is_read_as_an_input(pinned, release, tmp_path):
    assert damaged_assets(release) == []
    for _, path in assets_in(release):
        if path.suffix == ".geojson":
            assert json.loads(path.read_text())["type"] == "FeatureCollection"
        elif path.is_dir():
            assert xr.open_zarr(path)[SST].sel(lat=slice(37, 35), lon=slice(-124, -121)).count() > 100, path.name
        else:
            assert xr.load_dataset(path).seafront_version == pinned.version
            assert seafront.grid(path, tmp_path / "l3u.nc")["cells"] > 100, path.name


def test_the_reports_read_the_store(release, tmp_path):
    store = ("--store", release / "store")
    report = json.loads(commands.seafront("restorals", *store, "--json", "-o", tmp_path / "map.png").stdout)
    assert report["granules"] == len(items_in(release, "masked"))
    commands.seafront("climatology", *store, "--composites", "-o", tmp_path / "mean.nc")
    assert xr.load_dataset(tmp_path / "mean.nc").map_count.max() == 2


def test_the_model_scores_as_it_did(release, tmp_path):
    then = xr.load_dataset(release / "scored.nc")
    # Without the release's results, so that none can be carried over.
    with xr.open_dataset(release / "scored.nc", decode_cf=False) as raw:
        raw.drop_vars(["clear_sky", "spt_restored", "spt_ridge", "clear_sky_confidence"]).to_netcdf(tmp_path / "in.nc")
    settings = seafront.load_settings(overrides={"model": release / "model.nc"})
    assert seafront.mask(tmp_path / "in.nc", tmp_path / "out.nc", settings=settings)["confidence"] == "done"
    now = xr.load_dataset(tmp_path / "out.nc").clear_sky_confidence
    np.testing.assert_allclose(now, then.clear_sky_confidence, atol=0.011)  # one step of the packing
    assert now.where(then.true_cloud_cooling < 0.05).mean() > 0.8
    assert now.where(then.true_cloud_cooling > 2).mean() < 0.2


def test_the_catalog_fills(release, tmp_path):
    result = seafront.fill(release / "cloudy.nc", tmp_path / "out.nc", catalog=release / "catalog.nc")
    assert result["catalog_days"] == 8 and result["failed"] == []
    out, seen = xr.load_dataset(tmp_path / "out.nc").isel(time=0), xr.load_dataset(release / "cloudy.nc")[SST].values[0]
    truth, filled = np.load(release / "truth.npy"), out.filled.values == 1
    np.testing.assert_array_equal(out[SST].values[~filled], seen[~filled])
    assert filled.sum() > 0.99 * (np.isnan(seen) & np.isfinite(truth)).sum()
    # The front is a step of 4 K.
    assert np.sqrt(np.mean((out[SST].values - truth)[filled] ** 2)) < 0.4


def test_the_store_serves_as_a_catalog(release, tmp_path):
    assert seafront.catalog(release / "store", tmp_path / "catalog.nc") == {"days": 3, "failed": []}
