"""Named fronts and tomorrow's chance, from a store that lies across the date line."""

import json
import shutil
from datetime import UTC, date, datetime, timedelta

import numpy as np
import pytest
import xarray

import seafront
from processors.geometry.regions import Area
from processors.geometry.tiles import SST, Patch
from processors.scene import Origin
from storage.errors import SettingsError
from storage.store.area import agreed_area
from storage.store.catalog import Catalog
from storage.store.products import OUTLOOK
from storage.volumes.folder import Folder
from storage.writers.l3 import L3Header, write_l3
from streams.service.reconciler import Reconciler
from tests.support.commands import seafront as command
from tests.support.pipeline import Pipeline
from tests.support.wandering_front import clouded, error_km, front_lat, sea

AREA = "178.6,29,-178.6,30.4"
BOX = Area.parse(AREA).box
ROW = {"enters": "30 N 178 E", "leaves": [30, -178], "via": ["30,180"], "warm_side": "right", "reach_km": 110}
OWN = {"named_fronts": {"ours": ROW}}
SETTINGS = seafront.load_settings(overrides=OWN)
MIDNIGHT = datetime(2025, 6, 10, 13, tzinfo=UTC)  # in the night of June 11
# The third night has no pass, and the last has cloud east of the date line.
PASSES = {0: sea(BOX), 1: sea(BOX, -0.1), 3: clouded(sea(BOX, -0.1), BOX, 180.3, 180.9)}


def look(folder, days, sst):
    time, layers = MIDNIGHT + timedelta(days=days), {SST: sst, "quality_level": sst * 0 + 5, "sst_dtime": sst * 0}
    header = L3Header("L3U", time, [Origin("N20", "VIIRS", "L3U", time, time)], SETTINGS.provenance([]))
    write_l3(path := folder / f"{time:%Y%m%d%H%M}.nc", header, [BOX], [Patch(BOX, layers)])
    return path


def pipeline(store, **settings):
    return Pipeline(store, OWN | {"area": AREA} | settings)


def filled(store, passes):
    agreed_area((made := pipeline(store)).volume, Area.parse(AREA))
    for path in passes:
        made.feed(path, close="all")
    return store


@pytest.fixture(scope="module")
def passes(tmp_path_factory):
    folder = tmp_path_factory.mktemp("passes")
    return [look(folder, days, sst) for days, sst in PASSES.items()]


@pytest.fixture(scope="module")
def store(tmp_path_factory, passes):
    return filled(tmp_path_factory.mktemp("store"), passes)


def lines(store, **period):
    features = seafront.trace("ours", store, settings=SETTINGS, **period)["features"]
    return {feature["properties"]["date"]: feature for feature in features}


def points(feature):
    lon, lat = np.concatenate(feature["geometry"]["coordinates"]).T
    return lat, lon % 360


def test_each_day_has_one_line_that_is_cut_only_at_the_date_line(store, tmp_path):
    traced = seafront.trace("ours", store, tmp_path / "walls.geojson", settings=SETTINGS)
    assert json.loads((tmp_path / "walls.geojson").read_text()) == traced and traced["missing"] == []
    first, second, unseen, _ = (feature["properties"] for feature in traced["features"])
    west, east = traced["features"][0]["geometry"]["coordinates"]
    assert (west[-1][0], east[0][0], west[-1][1]) == (180, -180, east[0][1])
    assert np.median(error_km(*points(traced["features"][0]))) < 2
    assert (first["date"], first["moved_km"], first["seen_share"], first["inferred"]) == ("2025-06-11", None, 1, False)
    assert 4 < second["moved_km"] < 12
    assert (unseen["date"], unseen["moved_km"], unseen["seen_share"]) == ("2025-06-13", None, 0)
    assert unseen["inferred_spans"] == [[0, len(points(traced["features"][2])[0]) - 1]] and unseen["oldest_days"] >= 1


def test_the_marked_stretch_is_the_one_under_cloud(store):
    last = lines(store)["2025-06-14"]
    [(first, end)], lon = last["properties"]["inferred_spans"], points(last)[1]
    assert 180.1 < lon[first] <= 180.3 and 180.9 <= lon[end] < 181.1 and last["properties"]["guessed_spans"] == []


def test_a_day_depends_on_no_later_day_and_not_on_the_period(store, passes, tmp_path):
    earlier, day = filled(tmp_path, passes[1::-1]), "2025-06-12"
    assert lines(earlier)[day] == lines(store)[day] == lines(store, start=day, end=day)[day]
    assert seafront.chance(earlier).equals(seafront.chance(store, after=day))


def test_the_chance_is_for_tomorrow_and_is_high_along_the_front(store):
    chance = seafront.chance(store)["front_chance"]
    assert chance["time"].dt.date.item() == date(2025, 6, 15) and chance.shape == (1, *BOX.shape)
    for lon in (179.5, 180.6):
        on_it, away = (chance.sel(lat=lat, lon=lon, method="nearest").item() for lat in (front_lat(lon, -0.1), 29.1))
        assert on_it > 0.5 and away < 0.05


def test_the_latest_view_gives_a_day_that_has_no_night_yet(store, tmp_path):
    copy, afternoon = shutil.copytree(store, tmp_path / "store"), clouded(sea(BOX, -0.2), BOX, 180, 190)
    pipeline(copy, latest_regions=AREA).feed(look(tmp_path, 4.5, afternoon))
    today = lines(copy, start="2025-06-15")["2025-06-15"]
    (lat, lon), (first, end) = points(today), today["properties"]["inferred_spans"][-1]
    assert np.median(error_km(lat, lon, -0.2)[lon < 179.8]) < 6 and 179.7 < lon[first] <= 180 and end == len(lon) - 1
    assert seafront.chance(copy)["time"].dt.date.item() == date(2025, 6, 16)


def test_the_service_keeps_the_outlook_of_the_newest_day_only(store):
    [outlook] = Catalog(Folder(store)).products(OUTLOOK)
    assert (outlook.facts.traced, outlook.facts.chance_for) == (["ours"], date(2025, 6, 15))
    assert len([path for path in (store / "outlook").rglob("*") if path.is_file()]) == 4
    assert json.loads((store / "outlook/named-fronts.geojson").read_text())["features"] == [lines(store)["2025-06-14"]]
    kept = xarray.load_dataset(store / outlook.assets["chance"].key)["front_chance"]
    assert np.array_equal(kept, seafront.chance(store)["front_chance"])


def test_a_late_night_brings_the_outlook_up_to_date_and_a_lost_one_is_made_again(store, passes, tmp_path):
    filled(tmp_path, [passes[2], passes[0], passes[1]])
    [late], [in_order] = (Catalog(Folder(each)).products(OUTLOOK) for each in (tmp_path, store))
    assert (late.version, late.assets["data"]) == (in_order.version, in_order.assets["data"])
    (tmp_path / late.assets["chance"].key).unlink()
    mending = pipeline(tmp_path)
    Reconciler(mending.volume, mending.settings).remake(late.id)
    assert (tmp_path / mending.feed().catalog.get(*late.id).assets["chance"].key).exists()


@pytest.mark.slow
def test_the_commands_write_what_the_functions_return(store, tmp_path):
    row = [
        f"--set=named_fronts.ours.{key}={value if isinstance(value, str) else json.dumps(value)}"
        for key, value in ROW.items()
    ]
    traced = command("trace", "ours", "--store", store, "--from", "2025-06-14", "-o", tmp_path / "w.json", *row)
    assert "1 line(s); that of 2025-06-14 is" in traced.stdout
    assert json.loads((tmp_path / "w.json").read_text())["features"] == [lines(store)["2025-06-14"]]
    assert "on 2025-06-15" in command("chance", "--store", store, "-o", tmp_path / "c.nc", "--png").stdout
    assert (tmp_path / "c-map.png").exists() and xarray.load_dataset(tmp_path / "c.nc")["front_chance"].max() > 0.5


@pytest.mark.parametrize(
    ("name", "options", "cause"),
    [
        ("gulf", {}, "is not a named front; choose from gulf-stream, .*ours"),
        ("gulf-stream", {}, f"does not reach gulf-stream, which runs from 28.5,-80 .* its area is {AREA}"),
        ("ours", {"start": "2025-07-01"}, "its nights run from 2025-06-11 to 2025-06-14"),
        (
            "ours",
            {"settings": seafront.load_settings(overrides=OWN | {"named_fronts.ours.warm_side": "left"})},
            "colder",
        ),
    ],
)
def test_what_cannot_be_traced_is_refused(store, tmp_path, name, options, cause):
    with pytest.raises(seafront.InputError, match=cause):
        seafront.trace(name, store, tmp_path / "walls.geojson", **{"settings": SETTINGS} | options)
    assert not list(tmp_path.iterdir())


def test_a_chance_needs_measured_sea(store):
    with pytest.raises(seafront.InputError, match="has no measured SST there"):
        seafront.chance(store, area="0,0,1,1")


@pytest.mark.parametrize(
    ("key", "value", "cause"),
    [("enters", "Cape Fear", "is not a position"), ("warm_side", "south", "'left' or 'right'"), ("via", 3, "tuple")],
)
def test_a_bad_row_is_refused(key, value, cause):
    with pytest.raises(SettingsError, match=f"named_fronts.*{cause}"):
        seafront.load_settings(overrides=OWN | {f"named_fronts.ours.{key}": value})
