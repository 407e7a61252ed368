"""Gap filling and its fronts, from files, and in the service."""

import json
import shutil
from datetime import UTC, date, datetime, time

import jsonschema
import numpy as np
import pytest
import xarray as xr

import seafront
from processors.geometry.tiles import SST, Box, Patch
from processors.scene import Origin
from storage.history.history_file import read_history
from storage.store.products import FILLED, FRONTS, L3S
from storage.store.retention import Retention, expire
from storage.store.summary import Summary
from storage.writers.l3 import L3Header, write_l3
from streams.schemas import documents
from tests.support import commands
from tests.support.meanders import LAND, SHAPE, cloudy, day_of, front_row, sst_of
from tests.support.pipeline import Pipeline

pytestmark = pytest.mark.slow

BOX, REGION = Box(2800, 5600, *SHAPE), "-68,32.6,-66.2,34"
IN_THE_SERVICE = {"fill_regions": REGION, "fill.whole_days": 3, "fill.min_days": 3}


def l3u(folder, index, sst=None):
    moment, sst = datetime.combine(day_of(index), time(6), UTC), cloudy(index) if sst is None else sst
    header = L3Header(
        "L3U", moment, [Origin("N20", "VIIRS", "L3U", moment, moment)], seafront.Settings().provenance([])
    )
    patch = Patch(BOX, {SST: sst, "quality_level": sst * 0 + 5, "sst_dtime": sst * 0}).trimmed()
    write_l3(folder / f"{index:02}.nc", header, [patch.box], [patch])
    return folder / f"{index:02}.nc"


@pytest.fixture(scope="module")
def past(tmp_path_factory):
    folder = tmp_path_factory.mktemp("past")
    return [l3u(folder, index) for index in range(16)]


@pytest.fixture(scope="module")
def today(tmp_path_factory):
    return l3u(tmp_path_factory.mktemp("today"), 16, cloudy(16, 0.45))


def error_k(path, index=16):
    result = xr.load_dataset(path).isel(time=0)
    return np.sqrt(np.mean((result[SST].values - sst_of(index))[result.filled.values == 1] ** 2))


def test_fill_takes_a_shell_pattern_flags_its_cells_and_draws_them(past, today, tmp_path):
    done = commands.seafront("fill", today, "--catalog", *past, "-o", tmp_path / "out.nc", "--png")
    result, seen = xr.load_dataset(tmp_path / "out.nc").isel(time=0), xr.load_dataset(today)[SST].values[0]
    assert "filled from 16 days" in done.stdout and error_k(tmp_path / "out.nc") < 0.4
    np.testing.assert_array_equal(result[SST].values[np.isfinite(seen)], seen[np.isfinite(seen)])
    np.testing.assert_array_equal(result.filled == 1, np.isnan(seen) & ~LAND)
    np.testing.assert_array_equal(result.fill_error > 0, result.filled == 1)
    assert {path.name for path in tmp_path.glob("*.png")} == {"out-sst.png", "out-error.png"}


def test_a_saved_catalog_serves_as_its_days_do_and_results_repeat_exactly(past, today, tmp_path):
    assert seafront.catalog(past[0].parent, tmp_path / "catalog.nc")["days"] == 16
    results = []
    for catalog in (tmp_path / "catalog.nc", tmp_path / "catalog.nc", [*past, today], past[::-1]):
        seafront.fill(today, tmp_path / "out.nc", catalog=catalog)
        results.append(xr.load_dataset(tmp_path / "out.nc")[SST].values)
    for other in results[1:]:
        np.testing.assert_array_equal(other, results[0])


def test_fronts_say_which_were_seen_and_which_inferred(past, today, tmp_path):
    seafront.fronts(today, tmp_path / "f.nc", method="mmf", catalog=past, png=True)
    result = xr.load_dataset(tmp_path / "f.nc")
    rows, columns = np.nonzero((result.front_line.values == 1) & (result.filled.values == 1))
    assert len(rows) > 20 and np.median(np.abs(rows - front_row(16)[columns])) < 2
    features = json.loads((tmp_path / "f.geojson").read_text())["features"]
    assert {feature["properties"]["inferred"] for feature in features} == {True, False}
    assert (tmp_path / "f-lines.png").exists() and result.singularity_exponent.min() < 0


def test_filled_cells_enter_neither_l3u_nor_l3s_nor_another_catalog(past, today, tmp_path):
    observed = seafront.fill(today, tmp_path / "filled.nc", catalog=past)["observed_cells"]
    seafront.fronts(tmp_path / "filled.nc", tmp_path / "fronts.nc")
    assert "seafront_analysis" not in xr.load_dataset(tmp_path / "fronts.nc").attrs
    assert seafront.grid(tmp_path / "filled.nc", tmp_path / "l3u.nc")["cells"] == observed
    assert seafront.collate([tmp_path / "filled.nc"], tmp_path / "l3s.nc")["cells"] == observed
    seafront.catalog(tmp_path / "filled.nc", tmp_path / "catalog.nc")
    assert np.isfinite(read_history(tmp_path / "catalog.nc", "").history.whole[day_of(16)]).sum() == observed


def test_a_bad_file_in_the_catalog_is_named_and_the_rest_are_used(past, today, granule, tmp_path):
    (tmp_path / "cut.nc").write_bytes(past[0].read_bytes()[:3000])
    result = seafront.fill(today, tmp_path / "out.nc", catalog=[tmp_path / "cut.nc", granule, *past])
    assert [(error.name, error.cause[:12]) for error in result["failed"]] == [
        (str(tmp_path / "cut.nc"), "the file is "), (str(granule), "is a swath; "),
    ]  # fmt: skip
    assert result["catalog_days"] == 16
    with pytest.raises(seafront.InputError, match=r"16\.nc: cannot be filled: the history has 2 other day"):
        seafront.fill(today, tmp_path / "none.nc", catalog=past[:2])
    assert not (tmp_path / "none.nc").exists()


def test_every_day_of_a_real_series_is_filled_from_a_coarser_analysis_and_land_is_not(data, tmp_path):
    [series], [analysis] = data.glob("series/*L3S*"), data.glob("series/*Blended*")
    coast = {"lat": slice(110, 230), "lon": slice(0, 120)}
    whole = xr.open_dataset(series, mask_and_scale=False).isel(coast)
    whole.isel(time=[8, 7]).to_netcdf(tmp_path / "two.nc")
    settings = seafront.load_settings(overrides={"fill.past_only": True})
    assert (
        seafront.fill(tmp_path / "two.nc", tmp_path / "out.nc", catalog=analysis, settings=settings)["catalog_days"]
        == 8
    )
    filled, sea = (
        xr.load_dataset(tmp_path / "out.nc").filled.values == 1,
        xr.decode_cf(whole)[SST].notnull().any("time").values,
    )
    assert filled.sum(axis=(1, 2)).min() > 1000 and (filled & ~sea).sum() < 0.05 * filled.sum()


def test_the_service_builds_a_history_that_outlives_retention(past, today, tmp_path):
    pipeline = Pipeline(tmp_path / "store", IN_THE_SERVICE)
    for path in past[10:]:
        pipeline.feed(path, close="all")
    fronts = [product for product in pipeline.catalog.products(FRONTS) if product.facts.method == "mmf"]
    assert [str(product.facts.fill)[:31] for product in fronts] == [
        *(f"impossible: the history has {days} e" for days in range(3)), "done", "done", "done",
    ]  # fmt: skip
    assert all(product.facts.diagnostics["front_lines"] for product in fronts)

    shutil.copytree(tmp_path / "store", tmp_path / "kept")
    expire(
        pipeline.volume,
        Retention(grace_hours=0),
        Summary.current(pipeline.volume),
        today=date(2026, 1, 1),
        now_s=2e10,
        busy=(),
    )
    assert not list(pipeline.catalog.products(L3S)) and not pipeline.volume.entries("filled")
    [filled] = pipeline.feed(today, close="all").catalog.products(FILLED)
    assert filled.facts.catalog_days == 6 and error_k(pipeline.volume.uri(filled.assets["data"].key)) < 0.4
    for kind in ("filled", "fronts"):
        jsonschema.validate(json.loads(pipeline.announced(kind)[-1].body), documents()[f"{kind}.schema.json"])
    assert seafront.fill(today, tmp_path / "out.nc", catalog=tmp_path / "kept")["catalog_days"] == 6


def test_a_new_region_starts_from_the_nights_in_the_store_on_the_real_broker(past, today, tmp_path):
    Pipeline(tmp_path / "store").feed(*past[10:], close="all")
    done = commands.seafront(
        "run", today, "--store", tmp_path / "store", f"--fill={REGION}", "--set", "jobs.processes=1"
    )
    assert "1 filled fields" in done.stdout and "filled from 6 days" in done.stderr
    assert len(list(tmp_path.glob("store/maps/*/*6800W3260N6620W3400N-fronts-lines.png"))) == 1
