"""Other producers' daily maps as nights of a store, through the real stages."""

import json
import shutil
from datetime import UTC, date, datetime

import numpy as np
import pystac
import pytest
import xarray

import seafront
from processors.geometry.tiles import SST
from storage.errors import InputError
from storage.history.history_file import read_history
from storage.readers.file_source import open_source
from storage.readers.options import ReadOptions
from storage.readers.products.netcdf import open_product
from storage.readers.products.reader import MEASURED, VALUE
from storage.readers.products.tiles import ZarrReader
from storage.store.products import FRONTS, L3S, L3U, UNMASKED
from storage.store.retention import kept_days
from streams.maintenance.removal import remove
from streams.maintenance.reprocess import reprocess
from streams.maintenance.verify import verify
from streams.service.reconciler import Reconciler
from tests.support.daily_maps import daily_maps, sea
from tests.support.foggy_looks import BOX, disc, l3u_file, look
from tests.support.pipeline import Pipeline

pytestmark = pytest.mark.slow

FIRST, BOTH, ANALYSED = "2025-06-14", "2025-06-15", "2025-06-16"
CLOUD = disc((50, 110), 20)


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """Observed maps of two days, and a coarser analysis, 1 K warmer, of the second and a third."""
    folder = tmp_path_factory.mktemp("archive")
    coarse = {"lat": np.arange(35.025, 37, 0.05), "lon": np.arange(233.025, 236.2, 0.05)}
    return (
        daily_maps(folder / "observed.nc", [FIRST, BOTH], cloud=CLOUD, processing_level="L3S"),
        daily_maps(folder / "analysis.nc", [BOTH, ANALYSED], **coarse, bias_k=1, title="Blended SST"),
    )


@pytest.fixture(scope="module")
def loaded(files, tmp_path_factory):
    return Pipeline(tmp_path_factory.mktemp("store")).feed(*files, close="due").index()


@pytest.fixture
def copied(loaded, tmp_path):
    return Pipeline(shutil.copytree(loaded.volume.root, tmp_path / "store"))


def nights(pipeline):
    return seafront.open_store(pipeline.volume.root).load()


def test_each_day_is_a_night_that_says_where_it_came_from(loaded):
    found = nights(loaded)
    assert found.analysis.values.tolist() == [False, False, True]
    np.testing.assert_allclose(found[SST][:2], [np.where(CLOUD, np.nan, sea(BOX.lat, BOX.lon))] * 2, atol=0.006)
    assert float(np.abs(found[SST][2] - found[SST][1] - 1).mean()) < 0.02
    facts = [night.facts for night in loaded.catalog.products(L3S)]
    assert [(each.state, each.daily_maps, each.analysis) for each in facts] == [
        ("final", ["observed.nc"], None), ("final", ["observed.nc"], None), ("final", ["analysis.nc"], True),
    ]  # fmt: skip
    assert sorted(each.facts.made_from for each in loaded.catalog.products(FRONTS)) == ["l3s"] * 3 + ["unmasked"] * 4
    assert verify(loaded.volume, loaded.settings) == []


def test_no_file_of_an_analysis_passes_for_observed(loaded):
    group, fronts = ZarrReader(loaded.volume, f"l3s.zarr/{ANALYSED}"), loaded.catalog.get(FRONTS, f"{ANALYSED}-L3S")
    assert (group.kind(VALUE), group.has(MEASURED), np.nanmax(group.read("sst_count"))) == ("estimate", False, 0)
    for product in (loaded.catalog.get(L3S, ANALYSED), fronts):
        with open_product(loaded.volume, product.assets["data"].key) as file:
            assert (file.kind(VALUE), file.has(MEASURED)) == ("estimate", False)
    features = json.loads(loaded.volume.read(fronts.assets["lines"].key))["features"]
    assert {each["properties"]["inferred"] for each in features} == {True}
    assert ZarrReader(loaded.volume, f"l3s.zarr/{BOTH}").kind(VALUE) == "measured"


def test_order_and_repeats_change_nothing(loaded, files, tmp_path, caplog):
    pipeline = Pipeline(tmp_path).feed(files[1], close="all")
    assert nights(pipeline).analysis.all()
    pipeline.feed(*files, files[0], close="all").index()
    xarray.testing.assert_identical(nights(pipeline), nights(loaded))
    assert f"the night of {BOTH} has observations, so the analysis" in caplog.text
    assert verify(pipeline.volume, pipeline.settings) == []


def test_an_analysis_gives_way_in_tiles_that_no_observation_reaches_and_returns_when_those_are_removed(files, tmp_path):
    elsewhere = daily_maps(tmp_path / "far.nc", [BOTH], lon=BOX.lon - 20, processing_level="L4")
    pipeline = Pipeline(tmp_path / "store").feed(elsewhere, close="all")
    before = nights(pipeline)
    pipeline.feed(l3u_file(tmp_path, look(restored_fraction=0)), close="all").index()
    assert not nights(pipeline).analysis.any() and nights(pipeline).lon.min() > -130
    assert verify(pipeline.volume, pipeline.settings) == []

    [passed] = (each.name for each in pipeline.catalog.products(L3U) if not each.facts.night)
    remove(Reconciler(pipeline.volume, pipeline.settings), passed)
    xarray.testing.assert_identical(nights(pipeline.feed(close="all")), before)


def test_an_observed_map_and_an_analysis_on_one_grid_do_not_replace_each_other(tmp_path):
    maps = daily_maps(tmp_path / "a.nc", [BOTH]), daily_maps(tmp_path / "b.nc", [BOTH], title="An analysis", bias_k=1)
    pipeline = Pipeline(tmp_path / "store", stages=("mask",)).feed(*maps)
    assert {each.facts.analysis for each in pipeline.catalog.products(UNMASKED)} == {None, True}


def test_a_day_that_comes_again_alone_replaces_that_of_a_series_cut_to_an_area(tmp_path):
    wide = {"lon": np.arange(-140.01, -120, 0.02), "lat": BOX.lat[:10]}
    series, again = daily_maps(tmp_path / "a.nc", [FIRST, BOTH], **wide), daily_maps(tmp_path / "b.nc", [BOTH], **wide)
    pipeline = Pipeline(tmp_path / "store", {"area": "-127,35,-126,37"}, stages=("mask",)).feed(series, again)
    assert [each.facts.source[-4:] for each in pipeline.catalog.products(UNMASKED)] == ["a.nc", "b.nc"]


def test_a_pass_is_merged_with_the_map_of_its_night(copied, tmp_path):
    seen = look(eddy=None, restored_fraction=0, cloud=~disc((50, 110), 30), **{SST: sea(BOX.lat, BOX.lon) + 0.3})
    night = nights(copied.feed(l3u_file(tmp_path, seen), close="all")).sel(time=BOTH)
    error = night[SST].values - sea(BOX.lat, BOX.lon)
    assert -0.2 < error.min() <= error.max() < 0.35 and np.abs(np.diff(error)).max() < 0.1
    facts = copied.catalog.get(L3S, BOTH).facts
    assert (facts.state, len(facts.granules), facts.daily_maps) == ("revised", 2, ["observed.nc"])


def test_an_archive_outlives_retention_however_it_came_but_a_live_map_does_not(copied, tmp_path):
    today = datetime.now(UTC).date()
    live = daily_maps(tmp_path / "live.nc", [np.datetime64(today) - 2, np.datetime64(today) - 1])
    service = Pipeline(copied.volume.root, {"retention.grace_hours": 0}).feed(live, close="all").index()
    assert service.expire() == []
    assert kept_days(service.volume) == [date(2025, 6, day) for day in (14, 15, 16)]
    assert Pipeline(copied.volume.root, {"retention.grace_hours": 0, "retention.expire_batches": True}).expire()


def test_reprocessing_keeps_what_each_night_is_and_removal_takes_it_away(copied, loaded):
    reprocess(Reconciler(copied.volume, copied.settings), [BOTH, ANALYSED])
    xarray.testing.assert_identical(nights(copied.feed(close="all")), nights(loaded))
    assert copied.catalog.get(L3S, ANALYSED).facts.daily_maps == ["analysis.nc"]

    for name in [each.name for each in copied.catalog.products(L3U) if not each.facts.analysis]:
        remove(Reconciler(copied.volume, copied.settings), name)
    found = nights(copied.feed(close="all").index())
    assert (found.time.dt.day.values.tolist(), found.analysis.values.tolist()) == ([15, 16], [True, True])
    assert [each.name for each in copied.catalog.products(L3S)] == [BOTH, ANALYSED]
    assert verify(copied.volume, copied.settings) == []


def test_a_view_takes_an_analysis_only_if_nothing_was_observed_and_never_as_a_measurement(loaded, tmp_path):
    def view(days):
        report = seafront.latest(loaded.volume.root, tmp_path / "view.nc", days=days)
        file = xarray.load_dataset(tmp_path / "view.nc", decode_timedelta=False).isel(time=0)
        warmer = float(file.analysed_sst.mean()) - sea(BOX.lat, BOX.lon).mean()
        return report["analysis"], int(file[SST].count()), round(warmer), float(file.analysis_error.min()) > 0.7

    assert view(3) == (False, (~CLOUD).sum(), 0, False)
    assert view(0.5) == (True, 0, 1, True)


def test_matchup_counts_a_map_once_and_an_analysis_apart(loaded, tmp_path):
    rows = [f"{day}T12:10Z,36,-126.5,15" for day in (BOTH, ANALYSED)]
    (tmp_path / "buoy.csv").write_text("\n".join(["time,lat,lon,sst", *rows]))
    rows = seafront.matchup(loaded.volume.root, tmp_path / "buoy.csv", plot=tmp_path / "plot.png")["statistics"]
    assert [(row["product"], row["cells"], row["count"]) for row in rows] == [
        ("l3s", "clear", 1),
        ("l3s", "analysis", 1),
    ]


def test_a_history_prefers_observations_and_lists_its_analysed_days(loaded, files, tmp_path):
    for inputs in ([loaded.volume.root], files):
        seafront.catalog(inputs, tmp_path / "history.nc")
        saved = read_history(tmp_path / "history.nc", "")
        assert saved.analysed_days == {date(2025, 6, 16)}
        assert np.nanmean(saved.history.whole[date(2025, 6, 15)] - saved.history.whole[date(2025, 6, 14)]) < 0.01


def test_the_catalog_has_a_valid_collection_around_each_kind(loaded):
    collection = pystac.Catalog.from_file(loaded.volume.root / "catalog/catalog.json").get_child("l3s")
    items = list(collection.get_items(recursive=True))
    assert isinstance(collection, pystac.Collection) and collection.validate()
    assert {item.get_collection().id for item in items} == {item.collection_id for item in items} == {"l3s"}
    assert collection.extent.temporal.intervals == [[items[0].datetime, items[-1].datetime]]
    assert collection.extent.spatial.bboxes == [pytest.approx(items[0].bbox, abs=1e-3)]


@pytest.mark.filterwarnings("ignore:Failed to open Zarr store with consolidated")
def test_the_root_of_the_nights_leads_to_what_works(loaded, tmp_path):
    root = loaded.volume.root / "l3s.zarr"
    assert "seafront.open_store" in repr(xarray.open_zarr(root))
    with pytest.raises(InputError, match=f"give the one that holds it, {loaded.volume.root}$"):
        seafront.open_store(root)
    with pytest.raises(InputError, match=f"give one, as l3s.zarr/{ANALYSED}"):
        seafront.export(root, tmp_path / "sst.tif")


def test_a_coarse_global_map_needs_an_area_which_may_cross_the_date_line(tmp_path):
    globe = {"lat": np.arange(-89.5, 90), "lon": np.arange(0.5, 360)}
    path = daily_maps(tmp_path / "globe.nc", [BOTH], **globe, processing_level="L4")
    [kept] = Pipeline(tmp_path / "store", stages=("mask", "grid")).feed(path).catalog.products(UNMASKED)
    assert not kept.facts.griddable and "with an --area" in kept.facts.notes[0]

    found = nights(Pipeline(tmp_path / "store", {"area": "179,30,-179,31"}).feed(path, close="all"))
    assert (found.time.dt.day.values.tolist(), found[SST].shape) == ([15], (1, 50, 100))
    assert found[SST].notnull().all()


@pytest.mark.parametrize(
    ("attributes", "night", "analysis"),
    [
        ({}, BOTH, False),
        ({"processing_level": "L3C"}, BOTH, False),
        ({"processing_level": "L3S", "day_night_flag": "Day"}, f"{BOTH}-day", False),
        ({"processing_level": "L3S", "title": "Debiased against an L4 analysis"}, BOTH, False),
        ({"title": "NOAA Daily Optimum Interpolation SST"}, BOTH, True),
        ({"processing_level": "L3U"}, None, False),
        ({"processing_level": "L4", "title": "Monthly mean"}, None, True),
        ({"time_coverage_resolution": "P8D"}, None, False),
        ({"time_coverage_start": "2025-06-12", "time_coverage_end": "2025-06-19"}, None, False),
    ],
)
def test_a_file_says_which_night_it_is_and_whether_it_was_observed(attributes, night, analysis, tmp_path):
    with open_source(daily_maps(tmp_path / "map.nc", [BOTH], **attributes), ReadOptions()) as source:
        assert (source.night and source.night.name, source.origin().analysis) == (night, analysis)
