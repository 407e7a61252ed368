"""The routes of a running service, and its page in Chromium."""

import asyncio
import io
import json
import re
import shutil
import urllib.parse
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import aiohttp
import numpy as np
import pytest
import rasterio
from PIL import Image
from playwright.sync_api import expect, sync_playwright

from streams.web.page_process import MAX_WAITING
from tests.support.commands import LEAN, all_ended, serving, until
from tests.support.mapped_store import AREA, CLOUD, RESTORED, celsius, look
from tests.support.needs import program

pytestmark = pytest.mark.slow
expect.set_options(timeout=40_000)

HOSTILE = "<img src=x onerror=alert(1)>.nc"
TILE = "/tiles/sst/latest/8/255/120.png"


@pytest.fixture(scope="module")
def service(mapped, tmp_path_factory):
    folder = tmp_path_factory.mktemp("page")
    shutil.copytree(mapped.volume.root, folder / "store")
    (folder / "inbox").mkdir()
    (folder / "inbox" / HOSTILE).write_text("<html>")
    with serving(folder, "--watch", folder / "inbox", "--set", f"latest_regions={AREA}", *LEAN) as service:
        service.folder = folder
        service.ready().wait_for(lambda: service.status()["failed"], 240)
        yield service


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        # Left alone, the browser calls home; with this it can resolve no name at all.
        offline = ["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1", "--no-proxy-server"]
        yield playwright.chromium.launch(executable_path=program("chromium", "chromium-browser"), args=offline)


@contextmanager
def visit(browser, address, **device):
    """A visit in which nothing may go wrong, and no other host may be asked."""
    with browser.new_context(**{"viewport": {"width": 1300, "height": 700}} | device) as context:
        page, requests, problems = context.new_page(), [], []
        page.on("request", lambda request: requests.append(request.url))
        for event in ("pageerror", "dialog", "console"):
            page.on(event, lambda problem: problems.append(str(problem)))
        page.goto(address)
        expect(page.locator("#summary b")).to_be_visible()
        yield page
    assert not problems
    assert {urllib.parse.urlsplit(url).netloc for url in requests} <= {urllib.parse.urlsplit(address).netloc, ""}


def on_screen(page, lat, lon):
    """Where a position lies, by the centre and zoom in the page's own link."""
    centre_lat, centre_lon, zoom = map(float, re.search(r"at=([^&]+)", page.input_value("#link"))[1].split(","))
    box, scale = page.locator("#map").bounding_box(), 256 * 2**zoom / 360
    up = np.degrees(np.diff(np.arcsinh(np.tan(np.radians([centre_lat, lat])))))[0]
    east = (lon - centre_lon + 180) % 360 - 180
    return box["x"] + box["width"] / 2 + east * scale, box["y"] + box["height"] / 2 - up * scale


def colour_at(page, lat, lon):
    x, y = on_screen(page, lat, lon)
    return np.array(Image.open(io.BytesIO(page.screenshot(clip={"x": x, "y": y, "width": 1, "height": 1}))))[0, 0, :3]


def value_in(page, pattern):
    expect(page.locator("#readout")).to_contain_text(re.compile(pattern))
    return float(page.locator("#readout b").text_content().split()[0])


def test_the_page_shows_the_latest_view_and_steps_through_nights_passes_and_layers(service, browser):
    with visit(browser, service.url) as page:
        summary = page.locator("#summary")
        expect(summary).to_contain_text(re.compile(r"Latest view newest look [\d,]+ days ago \(2025-06-15 13:30"))
        expect(page.locator("#failures")).to_contain_text(HOSTILE)
        expect(page.locator("#granules tr")).to_have_count(4)
        assert page.locator("aside img").count() == 0
        assert (page.input_value("#low"), page.input_value("#high")) == ("22", "28")
        for lon in (179.7, -179.7):
            until(lambda lon=lon: colour_at(page, 10, lon).max() > 150)
            page.mouse.move(*on_screen(page, 10, lon))
            value = value_in(page, rf"°{'EW'[lon < 0]} · estimate .* °C; measured .*06-15 13:30 UTC\) · quality 5")
            assert value == pytest.approx(celsius(10, lon), abs=0.1)
        page.mouse.move(*on_screen(page, *CLOUD))
        expect(page.locator("#readout")).to_contain_text("2025-06-14 13:30")
        unmarked = colour_at(page, *RESTORED).astype(int)
        page.get_by_label("Restored").check()
        until(lambda: colour_at(page, *RESTORED)[0] > unmarked[0] + 60)

        for button, title in (
            ("Earlier night", "Night of 2025-06-15"), ("Earlier night", "Night of 2025-06-14"),
            ("Later pass", "2025-06-15 13:30 UTC N20 VIIRS"), ("Earlier pass", "2025-06-14 13:30 UTC"),
        ):  # fmt: skip
            page.get_by_label(button).click()
            expect(summary).to_contain_text(title)
        page.get_by_label("Layer").select_option("filled")
        expect(page.locator("#key .hatched")).to_be_visible()
        page.mouse.move(*on_screen(page, *CLOUD))
        expect(page.locator("#readout")).to_contain_text(re.compile(r"estimate .* ± \d.*; inferred, not measured"))
        page.get_by_label("Layer").select_option("chlorophyll")
        expect(summary).to_contain_text("Chlorophyll of 2025-06-14")
        page.mouse.move(*on_screen(page, 10, -179.5))
        assert value_in(page, "°W .* mg/m³") == pytest.approx(0.28, abs=0.01)


def test_a_link_restores_the_view_and_downloads_hold_it(service, browser):
    with visit(browser, f"{service.url}/#layer=constructor&when=../x&at=10,179.7,10&range=9,1&units=K") as page:
        assert (page.input_value("#low"), page.input_value("#high")) == ("22.5", "26")
        page.select_option("#night", "2025-06-15")
        page.click("#units")
        expect(page.locator("#units")).to_have_text("°F")
        page.fill("#high", "80")
        page.press("#high", "Enter")
        page.get_by_label("Footprints").check()
        expect(page.locator("#link")).to_have_value(re.compile(r"when=2025-06-15&.*units=F&range=.*,26.6.*footprints"))
        expect(page.locator("#map path").first).to_be_attached()
        link = page.input_value("#link")
    with visit(browser, link) as page:
        assert (page.input_value("#link"), page.input_value("#high"), page.input_value("#night")) == (
            link,
            "80",
            "2025-06-15",
        )
        page.mouse.move(*on_screen(page, 10, 179.7))
        expected = celsius(10, 179.7, days_before=1) * 1.8 + 32
        assert value_in(page, "°F") == pytest.approx(expected, abs=0.05)
        with page.expect_download() as download:
            page.get_by_role("link", name="GeoTIFF").click()
        with rasterio.open(download.value.path()) as file:
            assert next(file.sample([(179.7, 10)]))[0] == pytest.approx(expected, abs=0.05)
            assert 9.5 < file.bounds.bottom < file.bounds.top < 10.5


def test_the_keyboard_alone_works_the_page(service, browser):
    with visit(browser, f"{service.url}/#at=10,179.7,9") as page:
        until(lambda: page.keyboard.press("Tab") or page.evaluate("document.activeElement.id") == "map")
        before = value_in(page, "10.00°N 179.70°E")
        page.keyboard.press("ArrowRight")
        assert value_in(page, "179.92°E") == pytest.approx(before + 0.22, abs=0.1)
        page.keyboard.press("+")
        expect(page.locator("#link")).to_have_value(re.compile(r",10&units"))
        for key, title in (
            ("[", "Night of 2025-06-15"),
            (",", "2025-06-15 13:30 UTC N20"),
            ("]", "Night of 2025-06-16"),
        ):
            page.keyboard.press(key)
            expect(page.locator("#summary")).to_contain_text(title)


def test_on_a_phone_a_tap_reads_the_sea_and_a_new_pass_appears_by_itself(service, browser):
    with visit(browser, service.url, viewport={"width": 360, "height": 740}, is_mobile=True, has_touch=True) as page:
        assert page.evaluate("document.documentElement.scrollWidth") <= 360
        assert page.locator("#map").bounding_box()["height"] > 500
        expect(page.locator("#legend")).to_be_in_viewport(ratio=1)
        page.touchscreen.tap(*on_screen(page, 10, 179.7))
        before = value_in(page, "°C; measured")
        look(service.folder, -1).rename(service.folder / "inbox" / "new.nc")
        assert value_in(page, "2025-06-16 13:30") == pytest.approx(before + 0.2, abs=0.11)


def in_own_loop(work):
    """Playwright keeps an event loop running in the tests' thread."""
    with ThreadPoolExecutor(1) as thread:
        return thread.submit(asyncio.run, work).result()


def test_tiles_carry_etags_and_bad_requests_are_told_why(service):
    async def replies():
        async with aiohttp.ClientSession() as session:
            first = await session.get(service.url + TILE)
            tag = {"If-None-Match": first.headers["ETag"]}
            others = [await session.get(service.url + path, headers=tag) for path in (TILE, f"{TILE}?min=20")]
            return first.content_type, [reply.status for reply in (first, *others)]

    assert in_own_loop(replies()) == ("image/png", [200, 304, 200])
    for path, status, why in (
        ("/tiles/salinity/latest/0/0/0.png", 404, b"the layers are sst, gradient"),
        ("/tiles/sst/2020-01-01/0/0/0.png", 404, b"has no sst for 2020-01-01"),
        ("/tiles/sst/2025-13-40/0/0/0.png", 404, b""),
        ("/tiles/sst/..%2Fl2/0/0/0.png", 404, b""),
        ("/tiles/sst/latest/2/4/0.png", 404, b""),
        ("/tiles/sst/latest/99/0/0.png", 404, b""),
        (f"{TILE}?min=nan", 400, b"min must be a number"),
        (f"{TILE}?min=30&max=20", 400, b"less than max"),
        ("/api/point/sst/latest?lat=91&lon=0", 400, b"lat"),
        ("/exports/sst/latest.tif?area=atlantis", 400, b"area"),
        ("/exports/sst/latest.tif?area=hawaii", 404, b"no data in this area"),
        ("/exports/sst/latest.geojson?step=0", 400, b"step"),
        ("/leaflet/..%2F__init__.py", (403, 404), b""),
    ):
        reply = service.get(path)
        assert np.isin(reply[0], status) and why in reply[1], path
    assert service.get("/exports/sst/latest.grb2")[1].startswith(b"GRIB")
    assert json.loads(service.get("/exports/sst/latest.geojson?step=0.5")[1])["features"]


def test_a_stuck_map_turns_requests_away_delays_no_product_and_recovers_from_a_crash(service):
    service.get(TILE)
    [drawing] = [child for child in service.family() if child.nice() > service.process.nice()]
    before = service.idle_with()["done"]["l3u"]

    async def flood():
        async with aiohttp.ClientSession(connector=aiohttp.TCPConnector(limit=0)) as session:
            asked = [asyncio.ensure_future(session.get(service.url + TILE)) for _ in range(MAX_WAITING + 1)]
            turned_away = await next(asyncio.as_completed(asked))
            assert (turned_away.status, turned_away.headers["Retry-After"]) == (503, "2")
            look(service.folder, 3).rename(service.folder / "inbox" / "meanwhile.nc")
            await asyncio.to_thread(service.idle_with, l3u=before + 1)
            drawing.resume()
            return [reply.status for reply in await asyncio.gather(*asked)]

    drawing.suspend()
    assert in_own_loop(flood()).count(200) == MAX_WAITING
    drawing.kill()
    service.wait_for(lambda: service.get(TILE)[0] == 200)
    family = service.family()
    assert service.stop() == 0
    until(lambda: all_ended(family))
