"""The page in Chromium when things go wrong: outages, slow links, damaged files, and a user who changes their mind."""

import re
import time
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime

import eccodes
import numpy as np
import pytest
import rasterio
import xarray
from playwright.sync_api import expect

from storage.maps.layers import LAYERS, rgba
from storage.maps.style import INK, MARKS, NO_DATA
from tests.support.browser import PHONE
from tests.support.mapped_store import FRONT_LAT, RESTORED, SETTINGS, celsius, look
from tests.support.pipeline import Pipeline

pytestmark = pytest.mark.slow

SILENCE = r"No answer from the service since \d{4}-\d\d-\d\d \d\d:\d\d UTC"


def feed(server, *files, stages=("mask", "grid", "fronts", "latest")):
    """In a thread, because Playwright keeps an event loop running in this one."""
    with ThreadPoolExecutor(1) as thread:
        thread.submit(Pipeline(server.volume.root, SETTINGS, stages=stages).feed, *files).result()


def assert_whole(page, lon=-179.3):
    expect(page.locator("#alerts")).to_be_empty()
    assert page.value_by_colour(LAYERS["sst"], 10.1, lon) == pytest.approx(celsius(10.1, lon), abs=0.1)
    assert page.has_colour(INK, FRONT_LAT, lon)


def test_an_outage_is_named_never_passes_for_cloud_and_leaves_no_trace(server, visit):
    page = visit(f"{server.url}#at=10.2,179.7,11&show=fronts")
    server.stop()
    for _ in range(3):
        page.press_button("Zoom out")
    page.settled().shows(SILENCE, "#alerts")
    assert not page.has_colour(NO_DATA, 10.1, -179.3) and page.value_by_colour(LAYERS["sst"], 10.1, -179.3) is None
    page.point_at(10.1, -179.3).shows("not loaded", "#readout")
    assert page.point_at(10.2, 179.7).reading("estimate") == pytest.approx(celsius(10.2, 179.7), abs=0.1)
    server.start()
    assert_whole(page)


@pytest.mark.parametrize(("route", "words"), [("/api/fronts", "fronts are missing"), ("/api/values", "No chart")])
def test_a_part_that_is_turned_away_is_named_and_asked_for_again(route, words, server, visit):
    page = visit(f"{server.url}#when=2025-06-15&at=10.2,180,8&show=fronts")
    server.failing = (route,)
    page.select_option("#night", "latest")
    page.shows(f"{words}.*the map is busy", "#alerts")
    server.failing = ()
    assert_whole(page)


def test_back_and_forward_undo_and_redo_changes_of_layer_and_time_and_keep_the_place(server, visit):
    page = visit(server.url)
    page.select_option("#night", "2025-06-14")
    page.choose_layer("gradient").press_button("Zoom in")
    place = page.settled().at
    for move, layer, title in (
        (page.go_back, "sst", "Night of 2025-06-14"), (page.go_back, "sst", "Latest view"),
        (page.go_forward, "sst", "Night of 2025-06-14"), (page.go_forward, "gradient", "Night of 2025-06-14"),
    ):  # fmt: skip
        move()
        expect(page.locator("#layer")).to_have_value(layer)
        assert page.shows(title).settled().at == place


def test_restored_water_keeps_its_colour_and_is_in_the_key_only_where_there_is_some(server, visit):
    page = visit(f"{server.url}#when=2025-06-15&at=9.3,-179.7,9&range=20,40&show=restored").shows("restored", "#key")
    pixels = page.colours(*RESTORED)
    is_ink = (pixels == rgba(MARKS["restored"].colour)[:3]).all(axis=1)
    [sea] = LAYERS["sst"].coloured(np.array([celsius(*RESTORED)]), 20, 40)
    assert 0.05 < is_ink.mean() < 0.3 and abs(pixels[~is_ink] - sea[:3]).max() < 12
    page.select_option("#night", "2025-06-14")
    page.shows("2025-06-14").settled().lacks("restored|unconfirmed|inferred", "#key")


def test_a_range_can_be_typed_slowly_and_it_and_the_pass_outlast_a_visit_to_another_layer(server, visit):
    page = visit(f"{server.url}#units=F&range=21,23.33333")
    page.select_option("#pass", index=2)
    page.locator("#low").select_text()
    page.keyboard.type("75")
    page.keyboard.press("Tab")
    page.shows("high end must be above the low", "#range-problem")
    with page.expect_response("**/api/activity"):
        pass
    assert page.shows("2025-06-14 13:30").settled().range == ("75", "74")
    page.fill("#high", "80")
    page.keyboard.press("Enter")
    expect(page.locator("#range-problem")).to_be_empty()
    for other in ("chlorophyll", "error", "filled"):
        assert (page.choose_layer(other).range == ("75", "80")) == (other == "filled")
        assert page.choose_layer("sst").shows("2025-06-14 13:30").range == ("75", "80")


def test_on_a_phone_a_button_is_not_a_tap_on_the_sea_and_a_pass_s_name_is_whole(server, visit):
    page = visit(f"{server.url}#at=10,180,9", PHONE).tap(10, 179.9).shows("estimate", "#readout")
    reading = page.inner_text("#readout")
    for button in ("Zoom in", "Zoom out", "Fit"):
        page.get_by_role("button", name=button).tap()
        assert page.settled().inner_text("#readout") == reading
    page.select_option("#pass", label="06-15 13:30 N20")
    room = """(menu) => menu.clientWidth - Object.assign(document.createElement("canvas").getContext("2d"),
        {font: `${getComputedStyle(menu).fontSize} system-ui`}).measureText(menu.selectedOptions[0].text).width"""
    assert page.locator("#pass").evaluate(room) > 0
    page.select_option("#night", "2025-06-15")
    assert page.locator("#night").evaluate(room) > 0


def test_on_a_slow_link_a_download_and_a_link_are_of_what_was_last_asked_for(server, visit):
    page = visit(f"{server.url}#at=10,179.3,11")
    page.open("Share")
    server.delay_s = 1.5
    page.select_option("#night", "2025-06-14")
    page.select_option("#layer", "gradient")
    page.evaluate("location.hash = location.hash.replace(/at=[^&]+/, 'at=9.5,179.3,11')")
    page.shows("Latest view")
    expect(page.locator("#map")).to_have_attribute("aria-busy", "true")
    assert "layer=gradient&when=2025-06-14&at=9.5," in page.link
    download = page.download("GeoTIFF")
    assert download.suggested_filename == "seafront-gradient-2025-06-14.tif"
    with rasterio.open(download.path()) as file:
        assert 9.2 < file.bounds.bottom < file.bounds.top < 9.8
    page.shows("Night of 2025-06-14").settled().shows("°C/km", "#units")
    expect(page.locator("#alerts")).to_be_empty()


def test_on_a_slow_link_every_quick_step_counts(server, visit, tmp_path):
    feed(server, look(tmp_path, 3), stages=("mask", "grid"))
    server.delay_s = 0.1
    page = visit(server.url)
    for keys, title in ((",,,,", "2025-06-12 13:30"), ("..,..", "2025-06-15 13:30"), ("[[[]", "Night of 2025-06-14")):
        page.keyboard.type(keys)
        page.shows(title).settled()
        page.wait_for_timeout(400)
        assert title in page.inner_text("#summary")


@pytest.mark.parametrize(
    "damaged", ["l3s.zarr/2025-06-15/sea_surface_temperature/0.8.0", "catalog/l3s-tile/2025-06-15/*r08c00.json"]
)
def test_a_damaged_night_is_named_and_is_neither_downloaded_nor_called_empty(damaged, server, visit):
    [path] = server.volume.root.glob(damaged)
    whole = path.read_bytes()
    path.write_bytes(whole[:200])
    page = visit(f"{server.url}#when=2025-06-15&at=9.5,-179.5,10").shows("cannot be shown", "#alerts")
    page.lacks("Nothing in view|no data", "#key")
    page.point_at(9.5, -179.5).shows("a file is damaged", "#readout").open("Share")
    page.press_button("GeoTIFF")
    page.shows("No file: night of 2025-06-15: cannot be read whole", "#download-note")
    page.open("Service")
    page.shows(r"\d\d:\d\d UTC · .*not on the map", "#failures")
    path.write_bytes(whole)
    server.stop()
    server.start()
    expect(page.locator("#alerts")).to_be_empty()


def test_a_download_says_why_it_fails_and_never_goes_round_the_world(server, visit):
    page = visit(f"{server.url}#at=30,-40,8")
    page.open("Share")
    page.press_button("GRIB2")
    page.shows("No file: there is no data in this area", "#download-note")
    page.evaluate("location.hash = 'at=0,0,1'")
    expect(page.locator("#link")).to_have_value(re.compile("at=0,0,1"))
    download = page.download("GeoTIFF")
    assert download.suggested_filename == "seafront-sst-2025-06-15T1330Z.tif"
    with rasterio.open(download.path()) as file:
        assert file.bounds == pytest.approx((179, 9, 181, 11)) and file.shape == (100, 100)
    refusal = page.request.get(f"{server.url}exports/sst/latest.geojson?step=0.01")
    assert refusal.status == 400 and "step must be" in refusal.text()
    page.select_option("#night", "2025-06-15")
    message = eccodes.codes_new_from_message(page.download("GRIB2").path().read_bytes())
    assert [eccodes.codes_get(message, key) for key in ("dataDate", "dataTime")] == [20250615, 0]


def test_a_link_made_on_latest_with_fit_on_restores_the_time_and_the_range_or_says_why_not(server, visit, tmp_path):
    page = visit(server.url)
    page.open("Share")
    link, colours = page.shows("this time, in these colours", "#link-note").link, page.range
    page.get_by_label("Always open on the newest").check()
    following = page.shows("newest data, with the colours fitted afresh", "#link-note").link
    page = visit(link, PHONE).shows("View of 2025-06-15 .*2025-06-15 13:30")
    assert page.range == colours and page.inner_text("#alerts") == ""
    feed(server, look(tmp_path, seen=datetime(2025, 6, 15, 15, tzinfo=UTC)), look(tmp_path, -1))
    page.shows("View of 2025-06-15 .*15:00").shows("When this link was made.* 2025-06-15 13:30", "#alerts")
    visit(following).shows("Latest view .*2025-06-16")


def test_a_failure_has_its_time_and_goes_with_its_file(server, visit, tmp_path):
    (bad := tmp_path / "bad.nc").write_text("<html>")
    feed(server, bad)
    page = visit(server.url)
    page.open("Service")
    page.shows(rf"{time.strftime('%Y-%m-%d', time.gmtime())} \d\d:\d\d UTC · .*bad.nc", "#failures")
    bad.unlink()
    page.shows("1 failure whose file is not there", "#gone").lacks("bad.nc", "#failures")


def test_chlorophyll_opens_on_water_and_each_layer_is_read_in_its_legend_s_unit(mapped, server, visit, tmp_path):
    cloud = xarray.load_dataset(mapped.volume.root.with_name("chl.nc"))
    cloud["chlor_a"][:] = np.nan
    cloud.assign_attrs(time_coverage_start="2025-06-15T01:00:00Z").to_netcdf(tmp_path / "cloud.nc")
    feed(server, tmp_path / "cloud.nc")
    page = visit(f"{server.url}#layer=chlorophyll&units=F").shows("Chlorophyll of 2025-06-14")
    expect(page.locator("#night option")).to_have_text(["Latest", "2025-06-15", "2025-06-14"])
    page.tap(9.6, 179.4)
    for layer, unit in (("age", "h"), ("error", "°F"), ("gradient", "°F/km"), ("chlorophyll-gradient", "1/km")):
        page.choose_layer(layer).shows(f"^{unit}$", "#units").shows(rf"^[\d.]+ {unit}$", "#readout b >> nth=0")
    assert page.choose_layer("age").reading(" h ") == 24
