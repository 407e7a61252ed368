"""How a feed's file is downloaded: in parts, within the server's limits, and with its secrets kept."""

import hashlib
import os
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from processors.geometry.footprint import Bounds
from storage.errors import InputError, UnavailableError
from storage.inputs.download import downloads_under_way
from storage.inputs.earthdata import archive_access
from storage.inputs.fetch import OutsideAreaError, fetched
from storage.inputs.header import claimed_bounds
from storage.inputs.locations import Access, InputRoots
from storage.inputs.logins import Password
from storage.inputs.settings import InputSettings
from tests.support.feed_servers import CUT, DRIP, LOGIN_PAGE, Site

DATA = np.random.default_rng(0).bytes(200_000)
L3U = "l3u/20220111222000-STAR-L3U_GHRSST-SSTsubskin-VIIRS_N20-ACSPO_V2.80-v02.0-fv01.0.nc"


def fetch(uri, roots=None, **claims):
    roots = roots or InputRoots((), feeds=(Access(uri.rpartition("/")[0]),))
    with fetched(uri, roots, max_bytes=10**8, **claims) as path:
        return path.read_bytes()


def test_a_broken_download_goes_on_from_where_it_stopped(site):
    uri = site.put("/a.nc", DATA)
    site.faults["/a.nc"] += [CUT, CUT, (503, {}, b"")]
    assert fetch(uri) == DATA
    assert site.bytes_sent("/a.nc") == len(DATA)
    assert all(request.headers["user-agent"].startswith("seafront") for request in site.requests)


@pytest.mark.parametrize("meanwhile", ["nothing", "changes", "shrinks", "ranges stop"])
def test_a_later_job_resumes_a_download_only_if_it_is_the_same_file(site, meanwhile):
    uri, expected = site.put("/a.nc", DATA), {"changes": DATA[::-1], "shrinks": DATA[:9]}.get(meanwhile, DATA)
    site.faults["/a.nc"] += [CUT, *[(503, {}, b"")] * 4]
    with pytest.raises(UnavailableError, match="503"):
        fetch(uri)
    assert [(target.name, size) for target, size in downloads_under_way()] == [(uri, len(DATA) // 2)]
    site.ranges = meanwhile != "ranges stop"
    if expected != DATA:
        site.put("/a.nc", expected)
    assert fetch(uri) == expected
    assert meanwhile != "nothing" or site.bytes_sent("/a.nc") == len(DATA)
    assert downloads_under_way() == []


def test_a_file_that_fails_its_checksum_is_not_kept(site):
    uri, checksum = site.put("/a.nc", DATA), f"md5:{hashlib.md5(DATA).hexdigest()}"
    site.faults["/a.nc"].append((200, {}, DATA[::-1]))
    with pytest.raises(InputError, match="checksum"):
        fetch(uri, checksum=checksum)
    assert fetch(uri, checksum=checksum) == DATA


def test_a_short_pause_is_sat_out_and_a_long_one_holds_for_every_file_of_the_server(site):
    first, second = site.put("/a.nc", DATA), site.put("/b.nc", DATA)
    site.faults["/a.nc"] += [(429, {"Retry-After": "1"}, b""), None, (503, {"Retry-After": "600"}, b"")]
    began = time.monotonic()
    assert fetch(first) == DATA
    assert time.monotonic() - began >= 1
    for uri in (first, second):
        with pytest.raises(UnavailableError) as error:
            fetch(uri)
        assert 500 < error.value.retry_after_s <= 600
    assert site.gets("b.nc") == []


def test_a_pause_that_was_noted_under_a_clock_that_was_ahead_is_void(site, fresh_host):
    site.faults["/a.nc"].append((503, {"Retry-After": "600"}, b""))
    with pytest.raises(UnavailableError):
        fetch(uri := site.put("/a.nc", DATA))
    for timer in fresh_host.glob("*/servers/*"):
        os.utime(timer, (time.time() + 100 * 86400,) * 2)
    assert fetch(uri) == DATA


@pytest.mark.parametrize(
    "robots",
    ["User-agent: *\nCrawl-delay: 0.2", "User-agent: *\nCrawl-delay: 99\n\nUser-agent: seafront\nCrawl-delay: 0.2"],
)
def test_a_crawl_delay_spaces_all_requests_to_its_server_and_is_read_once_with_no_login(site, robots):
    site.robots, uris = (200, {}, robots.encode()), [site.put(f"/in/{index}.nc", DATA) for index in range(3)]
    site.faults["/in/0.nc"] += [(503, {}, b""), CUT]
    roots = InputRoots((), feeds=(Access(f"{site.url}/in/", Password("me", "hush"), "key=hush"),))
    with ThreadPoolExecutor(3) as pool:
        assert set(pool.map(lambda uri: fetch(uri, roots), uris)) == {DATA}
    [asked] = site.robots_requests
    assert not asked.query and "authorization" not in asked.headers
    assert len(site.requests) == 5 and min(np.diff([each.came_s for each in (asked, *site.requests)])) >= 0.19


@pytest.mark.parametrize(
    "robots", [(500, {}, b""), LOGIN_PAGE, (200, {}, b"User-agent: *\nCrawl-delay: nan"), (200, {}, DATA)], ids=range(4)
)
def test_a_robots_file_that_cannot_be_used_stops_nothing(site, robots):
    site.robots = robots
    assert fetch(site.put("/a.nc", DATA)) == DATA


def test_a_download_that_drips_times_out_and_a_login_page_does_not_cost_what_has_come(site, monkeypatch):
    monkeypatch.setattr("storage.inputs.deadlines.DEADLINE_S", 0.5)
    uri = site.put("/a.nc", DATA)
    site.faults["/a.nc"] += [DRIP, CUT, LOGIN_PAGE]
    for cause in ("timed out", "web page in place of the file"):
        with pytest.raises(UnavailableError, match=cause):
            fetch(uri)
    assert fetch(uri) == DATA and site.requests[-1].sent == len(DATA) // 2


@pytest.mark.parametrize("media_type", ["text/html; charset=utf-8", "text/plain", "application/json"])
def test_a_notice_in_place_of_a_file_may_pass_and_a_file_that_is_labelled_as_text_is_taken(site, media_type):
    site.faults["/a.nc"] += [(200, {"Content-Type": media_type}, body) for body in (b"Please log in", DATA)]
    with pytest.raises(UnavailableError, match="in place of the file"):
        fetch(site.url + "/a.nc")
    assert fetch(site.url + "/a.nc") == DATA


def test_only_a_few_files_come_from_one_server_at_once(site):
    uris, reply, inside, most = [site.put(f"/{index}.nc", DATA) for index in range(6)], site.reply, set(), []

    def slowly(request):
        inside.add(threading.get_ident())
        time.sleep(0.1)
        most.append(len(inside))
        inside.remove(threading.get_ident())
        return reply(request)

    site.reply = slowly
    roots = InputRoots((), feeds=(Access(site.url),), settings=InputSettings(downloads_at_once=2))
    with ThreadPoolExecutor(6) as pool:
        assert set(pool.map(lambda uri: fetch(uri, roots), uris)) == {DATA}
    assert max(most) <= 2


def test_a_password_and_a_query_stay_with_their_own_feed(site):
    with Site() as other:
        site.faults["/in/a.nc"].append((302, {"Location": other.put("/a.nc", DATA)}, b""))
        access = Access(f"{site.url}/in/", Password("me", "hush"), "key=hush")
        assert fetch(f"{site.url}/in/a.nc", InputRoots((other.url,), feeds=(access,))) == DATA
    assert site.requests[0].query == {"key": "hush"} and "authorization" in site.requests[0].headers
    assert not other.requests[0].query and "authorization" not in other.requests[0].headers
    assert "hush" not in repr(access)


def from_archive(cmr):
    archive = cmr.earthdata
    archive.cloud.put("/data/a.nc", DATA)
    settings = InputSettings(earthdata_url=archive.url, earthdata_archives=(f"{archive.url}/data/",))
    return fetch(f"{archive.url}/data/a.nc", InputRoots((), feeds=archive_access(settings)))


@pytest.mark.parametrize("login", ["token", "password", "netrc"])
def test_each_earthdata_login_works_over_tls_and_the_token_reaches_no_other_host(cmr, login, fresh_host, monkeypatch):
    archive = cmr.earthdata
    for name in {"token": ["TOKEN"], "password": ["USERNAME", "PASSWORD"], "netrc": []}[login]:
        monkeypatch.setenv(f"EARTHDATA_{name}", getattr(archive, name.removesuffix("NAME")))
    if login == "netrc":
        (fresh_host / "netrc").write_text(f"machine 127.0.0.1 login {archive.USER} password {archive.PASSWORD}")
    assert from_archive(cmr) == from_archive(cmr) == DATA
    assert sum(request.method == "POST" for request in archive.requests) == (login != "token")
    assert ["authorization" in request.headers for request in archive.cloud.requests] == [False, False]


@pytest.mark.parametrize(
    ("environment", "advice"),
    [
        ({}, "set EARTHDATA_TOKEN, or"),
        ({"EARTHDATA_TOKEN": "hush-old"}, "may have expired"),
        ({"EARTHDATA_TOKEN": "hush\nX: y"}, "characters that no token has"),
        (
            {"EARTHDATA_USERNAME": "sailor", "EARTHDATA_PASSWORD": "hush-wrong"},
            "refused the user name and the password",
        ),
    ],
)
def test_a_login_that_fails_says_what_to_do_and_shows_no_secret(cmr, environment, advice, monkeypatch):
    for name, value in environment.items():
        monkeypatch.setenv(name, value)
    for _ in range(2):
        with pytest.raises(InputError, match=advice) as error:
            from_archive(cmr)
        assert "hush" not in str(error.value)
    assert sum(request.method == "POST" for request in cmr.earthdata.requests) <= 1


def test_a_certificate_that_is_not_trusted_is_refused_before_the_token_is_sent(cmr, monkeypatch):
    monkeypatch.setenv("EARTHDATA_TOKEN", cmr.earthdata.TOKEN)
    monkeypatch.delenv("SSL_CERT_FILE")
    with pytest.raises(InputError, match="certificate is not trusted"):
        from_archive(cmr)
    assert cmr.earthdata.requests == []


def test_a_real_granule_that_misses_the_area_costs_only_its_header(site, data):
    uri, whole = site.put("/a.nc", data / L3U), (data / L3U).read_bytes()
    with pytest.raises(OutsideAreaError):
        fetch(uri, area=Bounds(-82, 30, -60, 46))
    assert site.bytes_sent("/a.nc") < len(whole) / 10
    assert fetch(uri, area=Bounds(19, -44, 23, -41)) == whole
    site.ranges, site.requests = False, []
    assert fetch(uri, area=Bounds(-82, 30, -60, 46)) == whole
    assert len(site.requests) == 1


@given(st.floats(-180, 180), st.floats(1, 170), st.floats(-89, 60), st.floats(0, 1), st.sampled_from("ABC"))
def test_a_header_never_rules_out_a_place_that_its_granule_covers(west, width, south, along, convention):
    def signed(lon):
        return (lon + 180) % 360 - 180

    edges = {
        "A": (signed(west), signed(west + width)),
        "B": (west % 360, (west + width) % 360),
        "C": sorted((signed(west), signed(west + width))),  # the least and the greatest, even across the date line
    }[convention]
    names = ("geospatial_lon_min", "geospatial_lon_max", "geospatial_lat_min", "geospatial_lat_max")
    claims = claimed_bounds(dict(zip(names, (*edges, south, south + 20), strict=True)))
    lon = signed(west + along * width)
    assert claims and any(claim.intersects(Bounds(lon, south + 9, lon + 0.1, south + 10)) for claim in claims)
