"""The page at sea: installed, and with no service."""

import pytest
from playwright.sync_api import expect

from storage.maps.layers import LAYERS
from storage.maps.style import INK
from tests.support.browser import PHONE
from tests.support.mapped_store import CLOUD, FRONT_LAT, celsius, chlorophyll

pytestmark = pytest.mark.slow


def keep(page):
    page.open("Offline")
    page.press_button("Keep for offline")
    page.shows("Kept. ", "#keep-note").keyboard.press("Escape")
    return page


def test_a_kept_area_opens_pans_zooms_and_reads_with_the_service_stopped_and_says_how_old_it_is(server, visit):
    first = keep(visit(f"{server.url}#at=10,180,7", PHONE))
    assert not first.context.new_cdp_session(first.page).send("Page.getAppManifest")["errors"]
    server.stop()
    page = visit(server.url, beside=first)
    first.close()
    page.shows(r"Offline: this chart was kept \d min ago. Its newest look was [\d,]+ days ago. No answer", "#alerts")
    page.shows("Kept view .*2025-06-15 13:30").press_button("Zoom in")
    page.evaluate("location.hash = 'at=10,179.7,9'")
    page.wait_for_function("document.getElementById('link').value.includes('at=10,179.7,9')")
    assert page.settled().value_by_colour(LAYERS["sst"], 10.1, 179.6) == pytest.approx(celsius(10.1, 179.6), abs=0.1)
    assert page.has_colour(INK, FRONT_LAT, 179.6)
    words = r"°C ± .* estimate measured .*2025-06-14 13:30"
    assert page.tap(*CLOUD).reading(words) == pytest.approx(celsius(*CLOUD), abs=0.2)
    page.click("#units")
    assert "76°" in page.settled().get_attribute("#chart", "aria-label")
    page.choose_layer("chlorophyll").press_button("Close the reading")
    assert page.tap(10, 179.8).reading("mg/m³ measured") == pytest.approx(chlorophyll(10, 179.8), rel=0.03)
    page.press_button("Measure from here")
    page.tap(10.3, 179.8).shows("From .* mg/m³", "#profile")

    server.start()
    expect(page.locator("#alerts")).to_be_empty()
    expect(page.locator("#night option")).to_have_count(2)


def test_a_signal_that_hangs_opens_the_kept_chart_and_a_failed_keep_leaves_it(server, visit):
    first = keep(visit(server.url))
    server.failing = ("/api/isotherms",)
    first.open("Offline")
    first.press_button("Keep for offline")
    first.shows("Nothing new was kept: the map is busy", "#keep-note")
    server.delay_s = 600
    page = first.context.new_page()
    page.goto(server.url)
    expect(page.locator("#alerts")).to_contain_text("Offline: this chart was kept")


def test_on_plain_http_the_page_works_and_says_why_it_cannot_be_kept_or_know_its_position(server, visit):
    page = visit(server.url.replace("127.0.0.1", "boat.test")).shows("Latest view")
    page.open("Offline")
    page.shows("only if it came over HTTPS or from localhost", "#keep-note")
    expect(page.locator("#keep")).to_be_disabled()
    page.open("Go to")
    page.press_button("Show my position")
    page.shows("only to a page on HTTPS", "#boat-position")
