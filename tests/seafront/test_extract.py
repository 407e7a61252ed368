import csv
import json
import shutil
from datetime import date

import numpy as np
import pandas as pd
import pytest
import xarray
from aiohttp import web
from aiohttp.test_utils import make_mocked_request
from PIL import Image

import seafront
from processors.geometry.regions import Area
from processors.geometry.sphere import KM_PER_DEGREE, distance_km
from storage.readers.front_lines import read_fronts
from storage.readers.insitu import places
from storage.store.area import agreed_area
from storage.store.opening import open_store
from storage.volumes.folder import Folder
from storage.writers.spreadsheet import write_csv
from streams.web.series import period_in, series_at
from tests.support import commands
from tests.support.mapped_store import AREA, BOX, CLOUD, FRONT_LAT, celsius, mapped_store

# Its passes are at 13:30 UTC on 13, 14 and 15 June, in the nights that end on the next day west of the date line.
NIGHTS = pd.date_range("2025-06-14", periods=3)
WEST, EAST = (10.21, 179.61), (10.61, -179.39)


@pytest.fixture(scope="module")
def pipeline(tmp_path_factory):
    folder = tmp_path_factory.mktemp("extract")
    agreed_area(open_store(Folder(folder / "store"), create=True), Area.parse(AREA))
    return mapped_store(folder, area=AREA)


@pytest.fixture(scope="module")
def store(pipeline):
    return pipeline.volume.root


def extracted(store, tmp_path, text, **options):
    (tmp_path / "points").write_bytes(text if isinstance(text, bytes) else text.encode())
    return seafront.extract(store, tmp_path / "points", **options)


@pytest.mark.parametrize("place", [WEST, EAST, (EAST[0], EAST[1] + 360)])
def test_a_place_gets_each_night_with_its_look_and_its_front(store, place):
    series = seafront.extract(store, at=place)
    assert list(series.night) == list(NIGHTS) and set(series.sst_kind) == {"measured"} and series.why_empty.isna().all()
    np.testing.assert_allclose(series.sst_c, [celsius(*place, days) for days in (2, 1, 0)], atol=0.011)
    assert list(series.look_time) == list(NIGHTS.tz_localize("UTC") - pd.Timedelta("10.5h"))
    np.testing.assert_allclose(series.front_km, abs(place[0] - FRONT_LAT) * KM_PER_DEGREE, atol=1.2)
    np.testing.assert_allclose(series.front_step_c, 3, atol=0.3)


def test_scattered_points_have_the_values_and_the_nearest_fronts_of_the_nights_files(store):
    random = np.random.default_rng(0)
    rows, columns = random.integers(0, 100, (2, 400))
    lat, lon = BOX.lat[rows], BOX.lon[columns]
    found = seafront.extract(store, pd.DataFrame({"lat": lat, "lon": lon, "date": "2025-06-15"}))
    night = xarray.load_dataset(next(store.glob("l3s/20250615*"))).isel(time=0)
    np.testing.assert_allclose(found.sst_c, night.sea_surface_temperature.values[rows, columns] - 273.15, atol=0.006)
    np.testing.assert_allclose(found.gradient_c_km, night.sst_gradient_magnitude.values[rows, columns], atol=0.0011)
    assert found.gradient_c_km.max() > 0.2
    fronts = read_fronts((store / "fronts/2025-06-15/2025-06-15-L3S-fronts.geojson").read_bytes(), "")
    dense = [(np.linspace(each.lat[:-1], each.lat[1:]), np.linspace(each.lon[:-1], each.lon[1:])) for each in fronts]
    km = [min(distance_km(*place, *line).min() for line in dense) for place in zip(lat, lon, strict=True)]
    np.testing.assert_allclose(found.front_km, km, atol=0.11)


def test_under_cloud_a_value_is_an_estimate_with_its_error_or_else_empty(store):
    last = seafront.extract(store, at=CLOUD).iloc[-1]
    assert (last.sst_kind, last.sst_source) == ("estimated", "filled field") and pd.isna(last.look_time)
    assert 0 < last.sst_error_c < 2 and last.sst_c == pytest.approx(celsius(*CLOUD), abs=0.4)
    last = seafront.extract(store, at=CLOUD, measured_only=True).iloc[-1]
    assert last.why_empty == "cloud, or no pass" and last["sst_c":"front_kind"].isna().all()


def test_with_no_filled_field_the_latest_view_gives_the_estimate(store, tmp_path):
    shutil.copytree(store, tmp_path / "store", ignore=shutil.ignore_patterns("filled"))
    last = seafront.extract(tmp_path / "store", at=CLOUD).iloc[-1]
    assert (last.sst_kind, last.sst_source) == ("estimated", "latest view") and last.sst_error_c > 0


def test_a_time_takes_the_night_whose_look_is_nearest_whatever_its_zone(store, tmp_path):
    times = [
        "2025-06-14T01:00Z",
        "2025-06-14T02:00Z",
        "2025-06-14 13:00+12:00",
        "2025-06-14 14:00",
        "2025-06-16T07:00Z",
    ]
    text = "time,lat,lon\n" + "".join(f"{time},10.61,-179.39\n" for time in times)
    found = extracted(store, tmp_path, text, timezone="Pacific/Fiji")
    assert list(found.night.dt.day) == [14, 15, 14, 15, 16] and found.sst_c.notna().all()
    frame = pd.DataFrame({"lat": 10.61, "lon": -179.39}, pd.DatetimeIndex(["2025-06-14 13:00", "2025-06-14 14:00"]))
    found = seafront.extract(store, frame, timezone="Pacific/Fiji")
    assert found.index.equals(frame.index) and list(found.night.dt.day) == [14, 15]
    found = seafront.extract(store, frame.rename_axis("time").to_xarray())
    assert list(found.night.dt.day) == [15, 15]


def test_every_row_is_kept_as_it_was_and_an_empty_one_says_why(store, tmp_path):
    rows = {
        '#1;14/06/2025 13:00;10,21;179,61;"a; ""b""\nc"': None,
        "Mean;14/06/2025 13:00;10°36.6'N;179°23.4'W;\uff08x\uff09": None,
        "far;14/06/2025 13:00;35;-74;": "outside the store's area",
        "old;14/06/2020 13:00;10,21;179,61;": "the store has no night for this date",
        "a;soon;10,21;179,61;": "'soon' is not a time",
        "b;;10,21;179,61": "no time",
        "c;14/06/2025 13:00;north;179,61;": "'north' is not a latitude",
        "d;14/06/2025 13:00;99;179,61;": "'99' is not a latitude",
        "e;14/06/2025 13:00;10,21;;": "no longitude",
        "f;14/06/2025 13:00;10,21;179,61;x;y": "6 values under 5 headings",
        '"open;14/06/2025 13:00;10,21;179,61;': None,
        "last;14/06/2025 13:00;10,21;179,61;007": None,
    }
    found = extracted(store, tmp_path, "A cruise\nship;time;lat;lon;note\n;UTC;deg N;deg E;\n# off\n" + "\n".join(rows))
    assert [None if pd.isna(why) else why for why in found.why_empty] == list(rows.values())
    assert found.sst_c.notna().equals(found.why_empty.isna())
    assert list(found.columns[:5]) == ["ship", "time", "lat", "lon", "note"] and found.lat[1] == "10°36.6'N"
    assert [note for note in found.note if note] == ['a; "b"\nc', "\uff08x\uff09", "x;y", "007"]


def test_a_table_with_no_times_gives_a_series_for_each_place(store, tmp_path):
    text = "name,lat,lon\nwest,10.21,179.61\nlost,,\neast,10.61,180.61\n"
    found = extracted(store, tmp_path, text, start="2025-06-15", end="2025-06-17", plot=tmp_path / "plot.png")
    assert list(found.name) == ["west"] * 3 + ["lost"] + ["east"] * 3
    assert list(found.night.dt.day.fillna(0)) == [15, 16, 17, 0, 15, 16, 17]
    assert list(found.sst_c.notna()) == [True, True, False, False, True, True, False]
    assert Image.open(tmp_path / "plot.png").size == (1100, 750)


def test_gpx_gives_its_tracks_points(store, tmp_path):
    points = "".join(
        f'<trkpt lat="{lat}" lon="{lon}"><time>2025-06-16T01:0{minute}:00+12:00</time></trkpt>'
        for minute, (lat, lon) in enumerate((WEST, EAST))
    )
    text = f"""<?xml version="1.0" encoding="ISO-8859-1"?><gpx version="1.1" xmlns="http://www.topografix.com/GPX/1/1">
        <trk><name>$r\xe9cif$</name><trkseg>{points}</trkseg></trk></gpx>"""
    found = extracted(store, tmp_path, text.encode("latin-1"), plot=tmp_path / "plot.png")
    assert list(found.track) == ["$r\xe9cif$"] * 2
    np.testing.assert_allclose(found.sst_c, [celsius(*WEST), celsius(*EAST)], atol=0.011)
    with pytest.raises(seafront.InputError, match="points: is not valid GPX"):
        extracted(store, tmp_path, text[:-9])


def test_a_netcdf_file_of_measurements_is_a_table_too(store, tmp_path):
    buoy = {
        "lat": ("time", [WEST[0]] * 3),
        "lon": ("time", [WEST[1]] * 3),
        "sst": ("time", [1.0, 2, 3], {"units": "C"}),
    }
    xarray.Dataset(buoy, {"time": NIGHTS - pd.Timedelta("9h")}).to_netcdf(tmp_path / "buoy.nc")
    found = seafront.extract(store, tmp_path / "buoy.nc")
    assert list(found.sst) == [1, 2, 3] and list(found.night) == list(NIGHTS)


def test_the_users_columns_keep_their_names_and_their_text_stays_text(store, tmp_path):
    text = "=id,date,lat,lon,SST_C,x,x\n=1+1,2025-06-15,10.61,-179.39,-1.5,@a, -2+3\n"
    write_csv(tmp_path / "out.csv", extracted(store, tmp_path, text))
    headings, row = csv.reader((tmp_path / "out.csv").read_text().splitlines())
    assert headings[:9] == ["'=id", "date", "lat", "lon", "SST_C", "x", "x", "night", "seafront_sst_c"]
    assert row[:8] == ["'=1+1", "2025-06-15", "10.61", "-179.39", "-1.5", "'@a", "'-2+3", "2025-06-15"]
    assert row[headings.index("look_time")] == "2025-06-14T13:30:00Z" and row[-1] == ""


def test_a_table_with_no_usable_row_still_comes_back(store, tmp_path):
    for text in ("time,lat,lon\n", "lat,lon\n", "time,lat,lon\nx,,1\n"):
        found = extracted(store, tmp_path, text, plot=tmp_path / "plot.png")
        assert list(found.why_empty) == ["no latitude"] * text.count("x")


def test_lines_of_an_earlier_release_give_no_step_and_expired_ones_say_so(store, tmp_path):
    copy = shutil.copytree(store, tmp_path / "store")
    lines = copy / "fronts/2025-06-14/2025-06-14-L3S-fronts.geojson"
    features = json.loads(lines.read_text())["features"]
    lines.write_text(json.dumps({"features": [{"geometry": each["geometry"], "properties": {}} for each in features]}))
    shutil.rmtree(copy / "catalog/fronts/2025-06-15")
    series = seafront.extract(copy, at=WEST)
    assert (
        list(series.front_kind) == ["seen", "not kept", "seen"]
        and series.front_km[0] == seafront.extract(store, at=WEST).front_km[0]
    )
    assert list(series.front_step_c.notna()) == [False, False, True]


def test_the_command_does_not_take_a_lost_or_damaged_tile_for_cloud(store, tmp_path):
    copy = shutil.copytree(store, tmp_path / "store")
    (copy / "l3s.zarr/2025-06-14/sea_surface_temperature/0.7.0").unlink()
    (copy / "l3s.zarr/2025-06-15/sea_surface_temperature/0.7.0").write_bytes(b"cut")
    done = commands.seafront("extract", "--store", copy, "--at", "10.61N 179.39W", "-o", tmp_path / "out.csv", status=1)
    lost, damaged, whole = pd.read_csv(tmp_path / "out.csv").why_empty
    assert lost.startswith("failed: l3s.zarr/2025-06-14 has lost the SST") and damaged.endswith("0.7.0 is damaged")
    assert pd.isna(whole) and "1 measured, 0 estimated, 2 empty" in done.stdout and "2 file(s)" in done.stderr


def test_what_cannot_be_answered_is_refused_before_any_night_is_read(store, tmp_path, monkeypatch):
    def refused(cause, text, **options):
        with pytest.raises(seafront.InputError, match=cause):
            extracted(store, tmp_path, text, progress=pytest.fail, **options)

    refused("more than the limit of 1,000,000 rows", "lat,lon\n" + "10,180\n" * 100, start="1970-01-01")
    refused("its nights run from 2025-06-14 to 2025-06-16", "lat,lon\n10,180\n", start="2026-01-01")
    refused("before it starts", "lat,lon\n10,180\n", start="2025-06-16", end="2025-06-15")
    refused("has no heading for its lat, lon", "a,b\n10,180\n")
    refused("give --date-order", "date,lat,lon\n01/06/2025,10,180\n")
    refused("has no column 'when'", "lat,lon\n10,180\n", columns={"time": "when"})
    monkeypatch.setattr(places, "MOST_ROWS", 2)
    refused("more than the limit of 2 rows", "lat,lon\n" + "10,180\n" * 3)


def test_the_route_gives_the_same_series_as_json(pipeline):
    rows = json.loads(json.dumps(series_at(pipeline.volume, *EAST, None, None), allow_nan=False))
    assert [row["sst_c"] for row in rows] == list(seafront.extract(pipeline.volume.root, at=EAST).sst_c)
    assert [row["night"] for row in series_at(pipeline.volume, *EAST, date(2025, 6, 16), None)] == ["2025-06-16"]
    assert series_at(pipeline.volume, *EAST, None, date(2025, 1, 1)) == []


@pytest.mark.parametrize("query", ["from=soon", "from=2025-06-16&to=2025-06-15", "from=2020-01-01&to=2025-06-15"])
def test_the_route_refuses_a_period_that_is_none_or_too_long(query):
    with pytest.raises(web.HTTPBadRequest):
        period_in(make_mocked_request("GET", f"/api/series?{query}"))
