"""The routes and the page of a whole running service."""

import asyncio
import json
import shutil
from concurrent.futures import ThreadPoolExecutor

import aiohttp
import numpy as np
import pytest
from playwright.sync_api import expect

from streams.web.page_process import MAX_WAITING
from tests.support.browser import PHONE
from tests.support.commands import LEAN, all_ended, serving, until
from tests.support.mapped_store import AREA, look

pytestmark = pytest.mark.slow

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


def test_the_service_s_page_lists_its_failures_as_text_and_shows_a_new_pass_by_itself(service, visit):
    page = visit(f"{service.url}/", PHONE)
    page.tap(10, 179.7)
    before = page.reading("estimate measured")
    look(service.folder, -1).rename(service.folder / "inbox" / "new.nc")
    assert page.reading("2025-06-16 13:30") == pytest.approx(before + 0.2, abs=0.11)
    page.open("Service")
    expect(page.locator("#failures")).to_contain_text(HOSTILE)
    expect(page.locator("#granules tr")).to_have_count(5)
    assert page.locator("aside img").count() == 0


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
        ("/exports/sst/latest.geojson?step=0.01", 400, b"step must be 0.1 or more"),
        ("/api/isotherms/age/latest", 404, b"no isotherms"),
        ("/api/isotherms/sst/latest?units=K", 400, b"C or F"),
        ("/api/coasts?zoom=99", 400, b"zoom"),
        ("/api/depths", 404, b"chart.depths"),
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
