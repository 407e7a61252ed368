"""Windows, composites and retention, through the real stages."""

import shutil
from datetime import timedelta
from itertools import permutations

import numpy as np
import pytest
import xarray

import seafront
from processors.geometry.tiles import SST, enclosing, mosaic
from processors.l3s.collate import collate
from processors.l3s.looks import Look
from processors.l3s.night import Night
from processors.l3u.gridding import grid_scene
from seafront.products.l3u import ANCILLARY
from seafront.simulator.sky import Weather
from storage.readers.file_source import open_source
from storage.store.products import FRONTS, L3S, L3S_TILE, L3U
from storage.store.tiled import L3sStore
from streams.monitoring.status import store_status
from tests.support.granules import FIRST_PASS, NIGHT, Contents, small_granule
from tests.support.pipeline import Pipeline
from tests.support.stores import contents

TILE = f"{NIGHT}-r05c05"
NO_FRONTS = ("mask", "grid", "collate")


def night_file(pipeline, name=NIGHT):
    return xarray.load_dataset(pipeline.volume.uri(pipeline.catalog.get(L3S, name).assets["data"].key))


def later(folder, **when):
    return small_granule(folder, start=FIRST_PASS + timedelta(**when), side=48)


def test_a_window_is_provisional_then_final_then_revised_and_each_is_announced(night, tmp_path):
    pipeline = Pipeline(tmp_path / "store").feed(*night[:2], close="due")
    assert pipeline.states("l3s-tile") == [(TILE, "provisional-0")] * 2
    [window] = store_status(pipeline.volume, pipeline.settings.nights)["open_windows"]
    assert window["why"] == "closes when event time passes 2025-06-15 16:44 UTC; it is 2025-06-15 08:50 UTC"
    assert not pipeline.announced("l3s")

    # An afternoon pass moves event time on. The third satellite is missing, and delays nothing.
    pipeline.feed(later(tmp_path, hours=13), close="due")
    final = night_file(pipeline)
    assert (final.state, final.revision, final.platform, final.sst_count.max()) == ("final", 1, "N20, NPP", 2)

    pipeline.feed(night[2], close="due")
    revised = night_file(pipeline)
    assert (revised.state, revised.revision, revised.sst_count.max()) == ("revised", 2, 3)
    assert len(list((tmp_path / "store" / "l3s").iterdir())) == 1
    assert pipeline.states("l3s-tile")[2:] == [(TILE, "final-1"), (TILE, "revised-2")]
    assert pipeline.states("l3s") == [(NIGHT, "final-1"), (NIGHT, "revised-2")]
    assert [late["revised"] for late in store_status(pipeline.volume, pipeline.settings.nights)["late"]] == [[NIGHT]]
    assert len([name for name, _ in pipeline.states("fronts") if name == f"{NIGHT}-L3S"]) == 2


def test_daytime_gets_everything_but_a_place_in_a_composite(tmp_path):
    pipeline = Pipeline(tmp_path / "store").feed(later(tmp_path, hours=13), close="all")
    assert {message.type for message in pipeline.sent} == {
        f"seafront.{k}" for k in ("arrival", "masked", "fronts", "l3u")
    }


@pytest.mark.slow
def test_any_arrival_order_and_any_lateness_gives_the_identical_composite(night, tmp_path):
    expected = contents(Pipeline(tmp_path / "first", stages=NO_FRONTS).feed(*night, close="all").volume.root)
    expected = {key: digest for key, digest in expected.items() if key.startswith("l3s")}
    for index, order in enumerate(list(permutations(night))[1::2]):
        pipeline = Pipeline(tmp_path / str(index), stages=NO_FRONTS).feed(*order[: index + 1], close="all")
        found = contents(pipeline.feed(*order, close="all").volume.root)
        assert {key: found[key] for key in expected} == expected


def test_a_burst_is_collated_once(night, tmp_path):
    Pipeline(tmp_path, stages=("mask", "grid")).feed(*night)
    assert len({message.id for message in Pipeline(tmp_path).feed().announced("l3s-tile")}) == 1


def test_a_granule_twice_is_processed_once_and_announced_with_the_same_ids(night, tmp_path):
    pipeline = Pipeline(tmp_path / "store").feed(night[0])
    written = {
        entry.key: entry.modified_s
        for prefix in ("l2", "fronts", "catalog")
        for entry in pipeline.volume.entries(prefix)
    }
    pipeline.feed(shutil.copy(night[0], tmp_path / "renamed"))
    assert all(pipeline.volume.root.joinpath(key).stat().st_mtime == when for key, when in written.items())
    for kind in ("masked", "fronts", "l3u", "l3s-tile"):
        events = [(message.id, message.body) for message in pipeline.announced(kind)]
        assert events
        assert events == events[: len(events) // 2] * 2


def test_a_changed_granule_replaces_the_old_and_revises_its_night(night, tmp_path):
    pipeline = Pipeline(tmp_path / "store").feed(*night[:2], close="all")
    file = Contents.of(night[1])
    file["quality_level"].values[:] = 1
    file[SST].values[:] = -4000
    pipeline.feed(file.save(tmp_path / "reprocessed.nc"), close="all")
    assert len(pipeline.volume.entries("l2")) == 2
    revised, alone = night_file(pipeline), night_file(Pipeline(tmp_path / "alone").feed(night[0], close="all"))
    assert revised.revision == 2
    xarray.testing.assert_equal(revised, alone)


def test_two_subsets_with_one_time_and_platform_do_not_overwrite_each_other(tmp_path):
    for name, lon in (("a", -130), ("b", -135)):
        (tmp_path / name).mkdir()
        Pipeline(tmp_path / "store", stages=["mask"]).feed(small_granule(tmp_path / name, place=(30, lon), side=48))
    assert len(list((tmp_path / "store" / "l2").rglob("*.nc"))) == 2


def test_evening_and_morning_composites_are_a_setting(night, tmp_path):
    evening = small_granule(tmp_path, platform="MetOpB", minutes=-150, side=96)
    pipeline = Pipeline(tmp_path / "store", {"nights.parts": "all,evening,morning"}).feed(
        evening, night[1], close="all"
    )
    platforms = [night_file(pipeline, NIGHT + part).platform for part in ("", "-evening", "-morning")]
    assert platforms == ["MetOpB, N20", "MetOpB", "N20"]


@pytest.mark.parametrize(("place", "minutes"), [((30, -130), 60), ((-20, 180), 300)], ids=["four tiles", "date line"])
@pytest.mark.slow
def test_the_tiled_service_agrees_with_an_untiled_collation(place, minutes, tmp_path):
    size = {"side": 700, "sensor": "AVHRR", "columns": range(700, 1400), "leak_share": 0.3, "place": place}
    granules = [
        small_granule(tmp_path, platform=name, minutes=minutes + 40 * index, bias_k=bias_k, **size)
        for index, (name, bias_k) in enumerate((("MetOpB", 0.35), ("MetOpC", -0.35), ("N19", 0.1)))
    ]
    pipeline = Pipeline(tmp_path / "store", stages=NO_FRONTS).feed(*granules, close="all")
    settings, gridded = pipeline.settings, []
    for masked in (tmp_path / "store" / "l2").rglob("*.nc"):
        with open_source(masked, settings.read) as source:
            gridded.append((source.origin(), list(grid_scene(source.scene(layers=ANCILLARY), settings.grid))))
    box = enclosing((patch.box for _, patches in gridded for patch in patches), cross_date_line=True)
    # The store keeps hundredths of a kelvin, and a screening that is too close to call must see the same.
    looks = [Look(origin, mosaic(patches, box)) for origin, patches in gridded]
    for look in looks:
        look.patch.layers[SST][:] = np.round(look.patch.layers[SST] - 273.15, 2) + 273.15
    untiled = collate(looks, FIRST_PASS, settings.collate).layers[SST]

    windows = list(pipeline.catalog.products(L3S_TILE))
    assert len(windows) == 4
    assert len({window.facts.night for window in windows}) == (2 if place[1] == 180 else 1)
    tiles = {tile.name: tile for tile in box.tiles()}
    parts = [L3sStore(pipeline.volume).read(Night.named(w.facts.night), tiles[w.facts.tile], [SST]) for w in windows]
    tiled = mosaic(parts, box).layers[SST]
    assert (np.isfinite(tiled) == np.isfinite(untiled)).all()
    assert np.nanmax(np.abs(tiled - untiled)) <= 0.03


def test_the_collate_command_gives_what_the_service_gives(night, tmp_path):
    pipeline = Pipeline(tmp_path / "store").feed(*night, close="all")
    seafront.collate(sorted((tmp_path / "store" / "l2").rglob("*.nc")), tmp_path / "l3s.nc", night=NIGHT)
    difference = xarray.load_dataset(tmp_path / "l3s.nc")[SST] - night_file(pipeline)[SST]
    assert (abs(difference) <= 0.03).sum() > 0.99 * np.isfinite(night_file(pipeline)[SST]).sum()


def test_a_granule_from_the_future_closes_nothing_and_expires_nothing(night, tmp_path):
    pipeline = Pipeline(tmp_path / "store", {"retention.grace_hours": 0}).feed(*night[:2])
    pipeline.feed(later(tmp_path, days=5000, hours=13), close="due")
    pipeline.expire()
    assert not pipeline.announced("l3s")
    assert len(pipeline.volume.entries("l2")) == 3


KEEP = {"l2_days": 1, "fronts_days": 2, "l3u_days": 3, "l3s_days": 5, "grace_hours": 0}


def days_kept(pipeline):
    pipeline.expire()
    folders = {name: pipeline.volume.folders(name) for name in ("l2", "fronts", "l3u.zarr", "l3s.zarr")}
    folders["l3s"] = [entry.name[:8] for entry in pipeline.volume.entries("l3s")]
    return {name: [int(day[-2:]) for day in days] for name, days in folders.items()}


@pytest.mark.slow
def test_each_kind_of_product_rolls_by_its_own_days_and_an_expired_night_is_past_revising(tmp_path):
    pipeline = Pipeline(tmp_path / "store", {f"retention.{key}": days for key, days in KEEP.items()})
    pipeline.feed(*(later(tmp_path, days=day) for day in range(8)), later(tmp_path, days=7, hours=13), close="due")
    first_days = {"l2": 21, "fronts": 20, "l3u.zarr": 19, "l3s.zarr": 17, "l3s": 17}
    assert days_kept(pipeline) == {name: list(range(first, 23)) for name, first in first_days.items()}

    before = night_file(pipeline, "2025-06-17")
    pipeline.feed(later(tmp_path, days=2, hours=1), close="due")
    xarray.testing.assert_identical(night_file(pipeline, "2025-06-17"), before)
    assert store_status(pipeline.volume, pipeline.settings.nights)["late"][0]["too_late_for"] == ["2025-06-17"]


@pytest.mark.parametrize(("grace_hours", "close"), [(0, None), (1, "all")], ids=["open window", "just arrived"])
def test_old_data_stays_while_a_window_needs_it_or_it_has_just_come(grace_hours, close, tmp_path):
    retention = {f"retention.{key}": days for key, days in (KEEP | {"grace_hours": grace_hours}).items()}
    pipeline = Pipeline(tmp_path / "store", retention).feed(
        *(later(tmp_path, days=day) for day in (0, 9, 10)), close=close
    )
    assert days_kept(pipeline)["l3u.zarr"] == [15, 24, 25]


def test_a_granule_over_the_pole_gets_every_product(tmp_path):
    winter = FIRST_PASS.replace(month=12)
    granule = small_granule(tmp_path, place=(89.9, 0), start=winter, side=32, weather=Weather(ragged=0, thin=0))
    pipeline = Pipeline(tmp_path / "store", stages=("mask", "fronts", "grid")).feed(granule)
    [l3u], [fronts] = (list(pipeline.catalog.products(kind)) for kind in (L3U, FRONTS))
    assert len(l3u.facts.tiles) == 36
    assert fronts.facts.diagnostics["valid_pixels"] > 500
    assert fronts.bbox[3] > 89.9
