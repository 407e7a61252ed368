"""Following fronts, breaks and watches, through the real stages."""

import json
import subprocess
import sys
import threading
from datetime import timedelta
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path
from queue import Queue

import jsonschema
import numpy as np
import pytest
import xarray
from typer.testing import CliRunner

import seafront
from processors.geometry.sphere import KM_PER_DEGREE
from seafront.cli.main import app
from storage.errors import SettingsError
from storage.store.products import ALERT, FOLLOWED
from streams.maintenance.verify import verify
from streams.pipeline import STAGES
from streams.schemas import documents
from tests.support.commands import LEAN, serving
from tests.support.foggy_looks import BOX, MIDNIGHT, l3u_file, look
from tests.support.pipeline import Pipeline

AREA, ROOT = "-127,35,-123.8,37", Path(__file__).parents[3]
ROWS, COLUMNS = np.indices(BOX.shape)
COLUMN_KM = 0.02 * KM_PER_DEGREE * np.cos(np.radians(36))
PORT = (36.0, float(BOX.lon[80]))
WATCH = {"watches.harbour.near": f"{PORT[0]},{PORT[1]}", "watches.harbour.within": "80km"}


def passed(folder, day, *, hours=0, cloud=None, newcomer=False):
    """A wall of 4 K that moves east by two columns a day, a front of 1.5 K that stays, and maybe a new one of 2 K."""
    sst = 290 + 2 * np.tanh((COLUMNS - 40 - 2 * day) / 1.5) - 0.75 * np.tanh((COLUMNS - 140) / 1.5)
    sst += newcomer * np.tanh((COLUMNS - 100) / 1.5)
    seen = look(hours=24 * day + hours, eddy=None, cloud=cloud, restored_fraction=0, sea_surface_temperature=sst)
    return l3u_file(folder, seen)


def fronts_in(pipeline, name):
    features = json.loads(pipeline.volume.read(pipeline.catalog.get(FOLLOWED, name).assets["data"].key))["features"]
    return sorted((feature["properties"] for feature in features), key=lambda front: -front["step_k"])


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """Cloud hides the wall on the third and fourth nights."""
    folder = tmp_path_factory.mktemp("passes")
    return [passed(folder, day, cloud=(COLUMNS < 100) & (day in (2, 3))) for day in range(5)]


@pytest.fixture(scope="module")
def served(files, tmp_path_factory):
    pipeline = Pipeline(tmp_path_factory.mktemp("store"), {"area": AREA} | WATCH)
    for file in files:
        pipeline.feed(file, close="all")
    return pipeline


def test_a_front_keeps_its_id_through_cloud_and_has_an_age_and_a_displacement(served):
    nights = [fronts_in(served, f"2025-06-{day}") for day in range(15, 20)]
    assert [[round(front["step_k"], 1) for front in night] for night in nights] == [[4, 1.5]] * 2 + [[1.5]] * 2 + [
        [4, 1.5]
    ]
    first, second, last = nights[0][0], nights[1][0], nights[4][0]
    assert first["id"] == second["id"] == last["id"] != nights[4][1]["id"]
    assert [first["age_days"], second["age_days"], last["age_days"]] == [0, 1, 4] and first["displacement_km"] is None
    assert [second["displacement_km"], last["displacement_km"]] == pytest.approx(
        [2 * COLUMN_KM, 6 * COLUMN_KM], abs=0.3
    )
    assert last["displacement_deg"] == pytest.approx(90, abs=2) and nights[4][1]["displacement_km"] < 0.3
    assert [day["date"][-2:] for day in last["history"]] == ["15", "16", "19"]
    assert verify(served.volume, served.settings) == []


def test_the_order_of_arrival_does_not_matter(served, files, tmp_path):
    shuffled = Pipeline(tmp_path, {"area": AREA})
    for index in (4, 1, 3, 0, 2):
        shuffled.feed(files[index], close="all")
    for night in (f"2025-06-{day}" for day in range(15, 20)):
        assert fronts_in(shuffled, night) == fronts_in(served, night)


def test_a_store_that_was_never_followed_gives_the_same_answer(served, files, tmp_path):
    bare = Pipeline(tmp_path / "store", {"area": AREA}, stages=set(STAGES) - {"follow"}).feed(*files, close="all")
    theirs, ours = (seafront.breaks(each.volume.root, PORT, "150km") for each in (bare, served))
    assert list(theirs.age_days) == list(ours.age_days) == [4, 4] and list(theirs.id) == list(ours.id)
    seafront.latest(bare.volume.root, tmp_path / "view.nc")
    features = json.loads((tmp_path / "view.geojson").read_text())["features"]
    assert {feature["properties"]["id"] for feature in features} == set(ours.id)


def test_breaks_are_listed_by_step_with_their_true_range_and_bearing(served):
    table = seafront.breaks(served.volume.root, PORT, "150km")
    assert list(table.step_k) == pytest.approx([4, 1.5], rel=0.15)
    assert list(table.range_km) == pytest.approx([32 * COLUMN_KM, 60 * COLUMN_KM], abs=1.5)
    assert list(table.bearing_deg) == pytest.approx([270, 90], abs=1)
    assert (table.warm_c[0], table.water_age_hours[0], table.inferred_share[0]) == pytest.approx((19.6, 0, 0), abs=0.3)
    assert len(seafront.breaks(served.volume.root, PORT, "150km", least_step_k=2)) == 1


def test_the_table_is_in_the_users_units(served):
    arguments = ["breaks", "--store", str(served.volume.root), "--near", "36 00.0 N 125 23.4 W", "--within", "40nm"]
    row = CliRunner().invoke(app, [*arguments, "--units", "f"]).stdout.splitlines()[2].split()
    assert [float(row[index]) for index in (0, 2, 4, 5)] == pytest.approx([7.2, 60.1, 67.3, 31.1], abs=0.6)
    assert row[1::5][:2] == ["°F", "nm"] and row[7:9] == ["270°T", "36°00.1'N"]
    [listed] = json.loads(CliRunner().invoke(app, [*arguments, "--json"]).stdout)
    assert {"lat", "lon", "range_km", "bearing_deg", "step_k"} < set(listed)
    for flag, text in (("--within", "60"), ("--within", "9000km"), ("--near", "95,10"), ("--near", "Hatteras")):
        refused = CliRunner().invoke(app, [*arguments, flag, text])
        assert refused.exit_code == 2 and text in refused.stderr


def test_an_empty_answer_says_why(served, files, tmp_path):
    clouded = Pipeline(tmp_path, {"area": AREA}).feed(files[2])
    asked = [(served, PORT), (clouded, PORT), (served, (10, 10))]
    tables = [seafront.breaks(pipeline.volume.root, near, "10nm") for pipeline, near in asked]
    assert all(table.empty for table in tables)
    assert [table.attrs["empty"] for table in tables] == ["quiet", "cloud", "outside"]


def test_a_watch_is_told_once_of_each_front_even_before_a_night_has_seen_it(served, tmp_path):
    [wall] = served.announced("alert")
    jsonschema.validate(json.loads(wall.body), documents()["alert.schema.json"])
    assert wall.topic == "breaks.found" and json.loads(wall.body)["properties"]["seafront:watch"] == "harbour"

    pipeline = Pipeline(tmp_path / "store", {"area": AREA} | WATCH)
    for day, hours in ((0, 0), (0, 10), (0, 12), (1, 0), (2, 0)):
        pipeline.feed(passed(tmp_path, day, hours=hours, newcomer=bool(day or hours)), close="all")
    assert sorted(round(alert.facts.step_k) for alert in pipeline.catalog.products(ALERT)) == [2, 4]
    assert len(pipeline.announced("alert")) == 2


def test_a_chlorophyll_front_is_noted_where_the_store_has_one(files, tmp_path):
    pipeline = Pipeline(tmp_path / "store", {"area": AREA}).feed(files[0], close="all")
    assert [front["chlorophyll_front"] for front in fronts_in(pipeline, "2025-06-15")] == [None, None]
    chlorophyll = (("lat", "lon"), np.exp(-np.tanh((COLUMNS - 41) / 1.5)).astype("f4"), {"units": "mg m-3"})
    day = {"time_coverage_start": (MIDNIGHT - timedelta(days=1)).isoformat()}
    xarray.Dataset({"chlor_a": chlorophyll}, {"lat": BOX.lat, "lon": BOX.lon}, day).to_netcdf(tmp_path / "colour.nc")
    pipeline.feed(tmp_path / "colour.nc")
    assert [front["chlorophyll_front"] for front in fronts_in(pipeline, "2025-06-15")] == [True, False]


def test_a_watch_gets_a_view_and_a_bad_one_is_refused():
    assert seafront.load_settings(overrides={"area": AREA} | WATCH).latest_regions == (AREA,)
    across = seafront.load_settings(overrides={"watches.fiji.near": "17 S 179.9 E"})
    assert across.watches["fiji"].region_among(across.latest_regions, None)
    for bad in ({"area": "hawaii"}, {"watches.harbour.within": "far"}, {"watches.a/b.near": "1,1"}):
        with pytest.raises(SettingsError, match="watches"):
            seafront.load_settings(overrides=WATCH | bad)


def test_a_list_of_stages_from_an_earlier_release_still_runs_every_stage():
    settings = seafront.load_settings(overrides={"stages": "mask,fronts,grid,collate,fill,latest,maps"})
    assert settings.running_stages == settings.enabled_stages


@pytest.mark.slow
def test_the_example_sends_an_alert_on_and_the_route_lists_it(files, tmp_path):
    received = Queue()

    class Phone(BaseHTTPRequestHandler):
        def do_POST(self):
            received.put(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            self.send_response(200)
            self.end_headers()

    (inbox := tmp_path / "inbox").mkdir()
    (inbox / "pass.nc").write_bytes(files[0].read_bytes())
    watch = [word for key, value in WATCH.items() for word in ("--set", f"{key}={value}")]
    with HTTPServer(("127.0.0.1", 0), Phone) as phone, serving(tmp_path, "--watch", inbox, *watch, *LEAN) as service:
        threading.Thread(target=phone.handle_request, daemon=True).start()
        service.ready().idle_with(alert=1)
        address = f"json://127.0.0.1:{phone.server_port}"
        with subprocess.Popen(
            [sys.executable, ROOT / "examples/alerts_to_phone.py", tmp_path / "store", address]
        ) as sender:
            try:
                assert received.get(timeout=90)["title"] == "harbour: a break of 4.0 °C"
            finally:
                sender.kill()
        status, body = service.get(f"/api/breaks?near={PORT[0]},{PORT[1]}&within=80km")
    assert status == 200 and [round(row["bearing_deg"]) for row in json.loads(body)] == [270]
