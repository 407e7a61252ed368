"""The chart in Chromium: what it draws, and what can be done with it."""

import re

import numpy as np
import pytest
import rasterio
import xarray
from playwright.sync_api import expect
from pyproj import Geod

from seafront import load_settings
from storage.maps.layers import LAYERS
from storage.maps.style import INK, LAND, NO_DATA
from tests.support.browser import DESK, PHONE, PHONE_ON_ITS_SIDE
from tests.support.mapped_store import CLOUD, FRONT_LAT, celsius
from tests.support.needs import etopo5

pytestmark = pytest.mark.slow


def labels(page):
    return page.get_attribute("#chart", "aria-label").partition("Labels: ")[2].split(", ")


def test_colours_and_readings_are_the_sea_s_on_both_sides_of_the_date_line_in_every_kind_of_frame(server, visit):
    page = visit(f"{server.url}#at=9.8,179.6,8").shows(r"Latest view newest look [\d,]+ days ago · 2025-06-15 13:30")
    for lon in (179.7, -179.7):
        assert page.value_by_colour(LAYERS["sst"], 10.1, lon) == pytest.approx(celsius(10.1, lon), abs=0.1)
        words = rf"'{'EW'[lon < 0]}.*°C ± .* estimate measured .*06-15 13:30 UTC\) · quality 5"
        assert page.point_at(10.1, lon).reading(words) == pytest.approx(celsius(10.1, lon), abs=0.1)
    page.point_at(*CLOUD).shows("2025-06-14 13:30", "#readout")
    for button, title in (
        ("Earlier night", "Night of 2025-06-15"), ("Earlier night", "Night of 2025-06-14"),
        ("Later pass", "2025-06-15 13:30 UTC N20 VIIRS"),
    ):  # fmt: skip
        page.press_button(button)
        page.shows(title)
    assert page.settled().has_colour(NO_DATA, *CLOUD)
    page.choose_layer("filled").shows("inferred, not measured", "#key")
    page.point_at(*CLOUD).shows(r"± \d.* estimate inferred, not measured", "#readout")
    page.choose_layer("chlorophyll").shows("Chlorophyll of 2025-06-14")
    assert page.point_at(10, -179.5).reading("'W.* mg/m³") == pytest.approx(0.28, abs=0.01)


def test_a_front_is_drawn_where_it_lies_and_a_tap_gives_its_step_in_the_user_s_units(server, visit):
    page = visit(f"{server.url}#at=10.3,180,8&show=fronts,isotherms,graticule")
    assert page.has_colour(INK, FRONT_LAT, -179.6) and not page.has_colour(INK, 10.1, -179.6)
    assert {"180°", "10°N", "179°W", "23°"} <= set(labels(page))
    page.shows(r"^\d+ nm$", "#scale").shows("24.*26", "#ramp")
    page.tap(FRONT_LAT, -179.6).shows(
        r"(2\.[89]|3\.[012]) °C break 2\d\.\d to 2\d\.\d °C .*warmer to the north", "#readout"
    )
    page.click("#units")
    page.shows(r"5\.\d °F break", "#readout").settled()
    assert "74°" in labels(page)


def test_weak_fronts_appear_as_the_map_is_zoomed_and_inferred_stretches_are_dashed(server, visit):
    def front(lat, **properties):
        line = {"type": "LineString", "coordinates": [[179 + index / 10, lat] for index in range(10)]}
        return {"type": "Feature", "geometry": line, "properties": {"length_km": 100} | properties}

    ring = {"ring_core": "warm", "ring_lat": 10.85, "ring_lon": 179.3, "ring_radius_km": 20}
    features = [
        front(9.9, step_k=0.6), front(10.1, step_k=5, inferred_spans=[[5, 9]]), front(10.7, step_k=0.1, **ring),
        front(9.6, title="<b>Wall", date="2025-06-15", moved_km=18.52),
    ]  # fmt: skip
    page = visit(f"{server.url}#at=10,179,7&show=")
    page.route("**/api/fronts/**", lambda route: route.fulfill(json={"features": features}))

    def inked(lat, lon):
        """The share of the columns around a position that the line crosses."""
        return (page.colours(lat, lon, 22).reshape(22, 22, 3).sum(axis=2) < 330).any(axis=0).mean()

    page.open("Chart")
    page.get_by_label("Fronts", exact=True).check()
    page.keyboard.press("Escape")
    page.settled().shows("front, inferred", "#key")
    assert (inked(9.9, 179.3), inked(10.1, 179.2)) == (0, 1) and 0.4 < inked(10.1, 179.7) < 0.8
    page.press_button("Zoom in")
    assert page.settled().at[2] == 8 and inked(9.9, 179.3) == 1
    assert {"Warm ring", "<b>Wall"} <= set(labels(page))
    page.tap(9.6, 179.5).shows("<b>Wall on 2025-06-15 · moved 10.0 nm", "#readout")


def test_depths_are_labelled_in_metres_or_fathoms_and_an_inlet_is_open(server, visit, tmp_path):
    server.stop()
    server.settings = load_settings(overrides={"chart.depths": etopo5()})
    page = visit(f"{server.start().url}#at=35.5,-75,8&show=depths")
    assert "200 m" in labels(page)
    page.open("Chart")
    page.select_option("#depth-units", "fathoms")
    assert "100 fm" in labels(page.settled())

    server.stop()
    server.settings = load_settings(overrides={"chart.depths": tmp_path / "lost.nc"})
    page = visit(f"{server.start().url}#at=35.77,-75.53,13").shows("The depths are missing: lost.nc", "#alerts")
    # Oregon Inlet is under a kilometre wide.
    assert page.has_colour(LAND, 35.768, -75.522) and not page.has_colour(LAND, 35.776, -75.5355)


def test_positions_are_read_as_people_type_them(server, visit):
    page = visit(server.url)
    hatteras = (35.22, -75.53)
    typed = dict.fromkeys(
        ("35.22, -75.53", "35.22 -75.53", "35.22N 75.53W", "35 13.2 N 75 31.8 W", "35°13.2\u2032N, 75°31.8\u2032W",
         "n35 13.2 w075 31.8", "W75°31'48\" N35°13'12\"", "35 13.2, \u221275 31.8", "35,22 N 75,53 W", "35.22, 284.47"),
        hatteras,
    )  # fmt: skip
    typed |= {"-0 30, -0 30": (-0.5, -0.5), "17 45 S 178 E": (-17.75, 178)}
    wrong = (
        "",
        "35",
        "95, 10",
        "35 61 N 75 W",
        "35 N 75 S",
        "-35 N 75 W",
        "35.5 30 N 75 W",
        "1,2,3",
        "hatteras",
        "1e1, 2",
    )
    script = "async (texts) => texts.map((await import('./page/positions.js')).placeIn)"
    found = page.evaluate(script, [*typed, *wrong])
    assert np.allclose([(each["lat"], each["lng"]) for each in found[: len(typed)]], list(typed.values()))
    assert found[len(typed) :] == [None] * len(wrong)

    page.open("Go to")
    for text, where, words in (("10 N", "#go-problem", "not a position"), ("9 54 N 179 30 W", "#readout", "9°54.0'N")):
        page.get_by_label("Position", exact=True).fill(text)
        page.keyboard.press("Enter")
        page.shows(words, where)
    assert page.at[:2] == (9.9, -179.5)


def test_the_port_is_remembered_and_ranges_are_from_the_boat_once_it_is_shown(server, visit):
    located = DESK | {"geolocation": {"latitude": 10, "longitude": 179.9}, "permissions": ["geolocation"]}
    first = visit(f"{server.url}#at=10,180,8", located).tap(10.2, -179.8)
    first.press_button("Set as port")
    page = visit(first.url, beside=first)
    page.point_at(10.7, -179.8).shows(r"(29\.\d|30\.\d) nm (359|000|001)°T from port", "#readout")
    page.open("Go to")
    page.press_button("Show my position")
    page.shows("10°00.0'N 179°54.0'E", "#boat-position")
    page.keyboard.press("Escape")
    page.point_at(10, -179.6).shows(r"29\.\d nm (089|090|091)°T from the boat", "#readout")
    expect(page.locator(".marker.boat, .marker.port")).to_have_count(2)


def test_a_course_has_its_range_its_bearing_and_the_temperature_along_it(server, visit):
    page, start, end = visit(f"{server.url}#at=10,-179.5,8", PHONE), (10.1, 179.7), (10.8, -179.2)
    page.open("Measure")
    page.tap(*start).shows("at the end", "#course").tap(*end).shows("nm", "#course")
    bearing, _, metres = Geod(ellps="WGS84").inv(*start[::-1], *end[::-1])
    nm, degrees = map(float, re.match(r"([\d.]+) nm · (\d+)°T", page.inner_text("#course")).groups())
    assert (nm, degrees) == pytest.approx((metres / 1852, bearing), abs=1)
    page.shows("Yellow is estimated", "#profile")
    low, high = map(float, re.search(r"From ([\d.]+) to ([\d.]+) °C", page.text_content("#profile")).groups())
    assert (low, high) == pytest.approx((celsius(*start), celsius(*end)), abs=0.15)


def test_breaks_are_listed_from_the_port_with_their_past_and_an_empty_list_says_why(server, visit):
    page = visit(f"{server.url}#at=10.2,180,8")
    page.open("Breaks")
    page.shows("Set a home port", "#breaks-note").tap(9.9, 179.9).press_button("Set as port")
    page.shows(r"(2\.[89]|3\.[012]) °C at (29|30)\.\d nm (359|000|001)°T .* has lasted \d day", "#break-list")
    page.locator("#break-list button").first.click()
    page.shows(r"°C break .* has lasted \d day.* 06-14: \d\.\d°", "#readout")
    page.select_option("#reach", "20")
    page.shows("The water is quiet", "#breaks-note")
    expect(page.locator("#break-list li")).to_have_count(0)
    for query, why in (("", "near must be"), ("near=91,0", "91"), ("near=10,180&within=6", "6")):
        refusal = page.request.get(f"{server.url}api/breaks?{query}")
        assert refusal.status == 400 and why in refusal.text()


def test_a_place_has_its_series_its_anomaly_and_its_chance_of_a_front(server, visit, tmp_path):
    usual = xarray.DataArray(np.full((2, 2), 20.0), {"lat": [5, 15], "lon": [175, 185]}, attrs={"units": "degC"})
    usual.rename("sst").to_netcdf(tmp_path / "usual.nc")
    server.stop()
    server.settings = load_settings(overrides={"chart.anomaly_against": tmp_path / "usual.nc"})
    page = visit(f"{server.start().url}#at=10,179.7,8&units=F").tap(10.1, 179.7)
    page.press_button("Over time")
    page.shows("values on 3 of", "#series-note")
    low, high = map(float, re.search(r"From ([\d.]+) to ([\d.]+) °F", page.text_content("#series-plot")).groups())
    assert (low, high) == pytest.approx([celsius(10.1, 179.7, days) * 1.8 + 32 for days in (2, 0)], abs=0.15)
    page.keyboard.press("Escape")
    anomaly = celsius(10.1, 179.7) - 20
    assert page.choose_layer("anomaly").reading(r"\+\d") == pytest.approx(1.8 * anomaly, abs=0.2)
    assert page.range[0] == f"-{page.range[1]}"
    with rasterio.open(page.download("GeoTIFF").path()) as file:
        assert next(file.sample([(179.7, 10.1)]))[0] == pytest.approx(1.8 * anomaly, abs=0.2)
    page.keyboard.press("Escape")
    assert page.choose_layer("chance").shows("Chance of a strong front on 2025-06-17").reading("%") < 5
    assert page.tap(FRONT_LAT, 179.7).reading("break") > 50


def test_playing_shows_the_nights_in_order_in_one_range_and_is_one_step_of_the_history(server, visit):
    page = visit(server.url)
    server.requests.clear()
    page.press_button("Play through the nights")
    page.shows("Night of 2025-06-14")
    assert page.get_attribute("#fit", "aria-pressed") == "false"
    expect(page.locator("#play")).to_have_attribute("aria-pressed", "false")
    played = [path.split("?")[0][-10:] for path in server.requests if path.startswith("/api/values/")]
    assert list(dict.fromkeys(played)) == [f"2025-06-{day}" for day in (13, 14, 15, 16)]
    assert page.get_attribute("#fit", "aria-pressed") == "true"
    page.go_back()
    page.shows("Latest view")


def test_a_link_restores_the_view_and_downloads_hold_it(server, visit):
    page = visit(f"{server.url}#layer=constructor&when=../x&at=10,179.7,10&range=9,1&units=K")
    assert page.range == ("22.5", "26")
    page.select_option("#night", "2025-06-15")
    page.click("#units")
    page.fill("#high", "80")
    page.press("#high", "Enter")
    page.open("Chart")
    page.get_by_label("Footprints").check()
    expect(page.locator("#map path[stroke-dasharray]").first).to_be_attached()
    link = page.settled().link
    page = visit(link)
    assert (page.link, page.range[1], page.input_value("#night")) == (link, "80", "2025-06-15")
    expected = celsius(10, 179.7, days_before=1) * 1.8 + 32
    assert page.point_at(10, 179.7).reading("°F") == pytest.approx(expected, abs=0.1)
    with rasterio.open(page.download("GeoTIFF").path()) as file:
        assert next(file.sample([(179.7, 10)]))[0] == pytest.approx(expected, abs=0.05)
        assert 9.5 < file.bounds.bottom < file.bounds.top < 10.5
    assert "<trkpt" in page.download("Fronts as GPX").path().read_text()


def test_the_keyboard_alone_works_the_page(server, visit):
    page = visit(f"{server.url}#at=10,179.7,9")

    def tab_to(selector):
        assert any(page.keyboard.press("Tab") or page.locator(f"{selector}:focus").count() for _ in range(40))

    tab_to("#map")
    before = page.reading("10°00.0'N 179°42.0'E")
    page.keyboard.press("ArrowRight")
    assert page.reading("179°55.2'E") == pytest.approx(before + 0.22, abs=0.11)
    page.keyboard.press("+")
    expect(page.locator("#link")).to_have_value(re.compile(r",10&units"))
    for key, title in (("[", "Night of 2025-06-15"), (",", "2025-06-15 13:30 UTC N20"), ("]", "Night of 2025-06-16")):
        page.keyboard.press(key)
        page.shows(title)
    page.keyboard.press("Enter")
    tab_to("#point-measure")
    page.keyboard.press("Enter")
    expect(page.locator("#measure")).to_be_focused()
    tab_to("#map")
    page.keyboard.press("ArrowUp")
    expect(page.locator("#link")).to_have_value(re.compile(r"at=10.1"))
    page.keyboard.press("Enter")
    page.shows(r"6\.[456] nm · 000°T", "#course")


@pytest.mark.parametrize("device", [PHONE, PHONE_ON_ITS_SIDE])
def test_on_a_phone_the_chart_fills_the_screen_and_sharing_is_one_tap_away(device, server, visit):
    page, size = visit(server.url, device), device["viewport"]
    assert page.locator("#map").bounding_box() == {"x": 0, "y": 0, **size}
    assert page.evaluate("[document.body.scrollWidth, document.body.scrollHeight]") == list(size.values())
    covered = [page.locator(part).bounding_box() for part in ("#top", "#tools", "#controls")]
    assert sum(box["width"] * box["height"] for box in covered) < 0.33 * size["width"] * size["height"]
    for control in page.locator("#tools button, #controls :is(button, select, input), #layer").all():
        expect(control).to_be_in_viewport(ratio=0.99)
    expect(page.locator("#granules")).to_be_hidden()
    page.open("Share")
    for name in ("Copy link", "GeoTIFF"):
        expect(page.get_by_role("button", name=name)).to_be_in_viewport(ratio=0.99)
