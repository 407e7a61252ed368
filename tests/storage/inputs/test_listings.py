"""How feeds are named, and what their listings give."""

import json
from datetime import UTC, date, datetime, timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st

from processors.geometry.footprint import Bounds
from seafront import load_settings
from storage.errors import InputError, SettingsError
from storage.inputs.feeds.addresses import parse_feeds
from storage.inputs.feeds.cmr_records import files_of
from storage.inputs.feeds.feed import Search
from storage.inputs.feeds.presets import presets
from storage.inputs.fetch import fetched
from storage.inputs.settings import InputSettings
from tests.support.feed_servers import DRIP

APRIL = datetime(2026, 4, 1, tzinfo=UTC)
THREE_DAYS = Search(start=APRIL, end=APRIL + timedelta(days=3))


def feed_at(address, overrides=None):
    [feed] = parse_feeds([address], load_settings(overrides=overrides).inputs)
    return feed


def names(listing):
    return sorted(file.name for file in listing.files)


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ("noaa-virs", "did you mean noaa-viirs"),
        ("noaa-viirs/n99", "neither a preset"),
        ("me:hush@data.example/sst/", "neither a preset"),
        ("https://me:hush@data.example/{yaer}/", "{yaer} is none of"),
        ("https://me:hush/1@data.example/", "malformed"),
        ("https://me:1#hush@data.example/", "malformed"),
        ("https://{year}.example/", "only in the path"),
        ("https://data.example/*/a.nc?key=hush", "only in the name"),
        ("s3://key:hush@bucket/", "holds keys"),
        ("cmr:", "SHORT_NAME"),
        ("cmr:SST?token=hush", "SHORT_NAME"),
    ],
)
def test_a_wrong_feed_is_refused_without_showing_its_password(given, cause):
    with pytest.raises(SettingsError) as error:
        feed_at(given)
    assert cause in str(error.value) and "hush" not in str(error.value)


def test_every_preset_parses_and_a_user_can_add_and_replace_rows(tmp_path):
    own = presets(InputSettings())
    assert all(row.archive in (None, *own) for row in own.values())
    assert len(parse_feeds([*own, "noaa-viirs/n20"], InputSettings())) == sum(len(row.address) for row in own.values())
    file = tmp_path / "mine.toml"
    file.write_text('[mine]\naddress = "https://me:hush@a.example/{year}/?k=hush"\n[noaa-viirs]\naddress = "cmr:X"')
    mine, replaced = parse_feeds(["mine", "noaa-viirs"], InputSettings(presets=file))
    assert (mine.name, mine.address, replaced.address) == ("mine", "https://a.example/{year}/", "cmr:X")
    settings = load_settings(
        overrides={"reference": "mine", "inputs.presets": str(file), "feeds": ["https://a:hush@b"]}
    )
    assert (settings.reference, settings.reference_feed) == (None, "mine")
    assert "hush" not in repr((mine, settings))
    file.write_text('[mine]\nadress = "cmr:X"')
    with pytest.raises(SettingsError, match=r"mine\.toml: mine\.ad"):
        presets(InputSettings(presets=file))


@pytest.mark.parametrize("style", ["apache", "nginx", "bare"])
def test_a_listing_gives_the_granules_of_its_days_and_a_stamp_that_follows_each(site, style):
    site.style, site.closed = style, {"/sst/", "/sst/2026/"}
    for path in ("090/early.nc", "091/a b&c.nc", "091/a.nc.md5", "091/b.nc.part", "091/README", "093/d.nc", "094/e.nc"):
        site.put(f"/sst/2026/{path}", b"x")
    feed = feed_at(site.url + "/sst/{year}/{doy}")
    before = feed.listing(THREE_DAYS)
    assert {file.name: file.day for file in before.files} == {"a b&c.nc": date(2026, 4, 1), "d.nc": date(2026, 4, 3)}
    assert before.problems == [] and any(request.method == "HEAD" for request in site.requests) == (style == "bare")
    site.put("/sst/2026/093/d.nc", b"y")
    assert [file.name for file in feed.listing(THREE_DAYS).files if file not in before.files] == ["d.nc"]


@pytest.mark.parametrize(
    ("ending", "expected"),
    [("", "bcd"), ("*N20*", "bd"), ("{year}{month}{day}*N21*.nc", "c"), ("20260401000000-N20-b.nc", "b")],
)
def test_a_folder_with_no_date_is_searched_by_the_dates_in_its_names(site, ending, expected):
    for name in ("0331235959-N20-a", "0401000000-N20-b", "0402120000-N21-c", "0403235959-N20-d", "0404000000-N20-e"):
        site.put(f"/sst/2026{name}.nc", b"x")
    assert "".join(name[-4] for name in names(feed_at(f"{site.url}/sst/{ending}").listing(THREE_DAYS))) == expected
    assert len(site.requests) == 1


def test_links_cannot_lead_outside_the_feed(site):
    site.put("/sst/in.nc", b"x")
    links = ("../out.nc", "/sst2/out.nc", "%2e%2e/out.nc", "a%2F..%2F..%2Fout.nc", "//other.invalid/sst/out.nc")
    links += ("file:///sst/out.nc", "s3://bucket/out.nc", "http://[/out.nc", "a%0Ab.nc", "in.nc?signature=hush")
    site.extra_html = '<base href="/other/">' + "".join(f'<a href="{link}">x</a>\n' for link in links)
    listing = feed_at(f"{site.url}/sst/").listing(Search())
    assert [file.uri for file in listing.files] == [f"{site.url}/sst/in.nc"]
    assert len(listing.ignored) == 7 and len(site.requests) == 1


def test_one_bad_folder_costs_only_itself_and_a_dead_server_is_soon_left_alone(site):
    for day in ("091", "092", "093"):
        site.put(f"/{day}/{day}.nc", b"x")
    site.faults["/093/"] += [(200, {}, b" " * 2001)]
    site.faults["/092/"] += [(502, {}, b"")]
    site.faults["/091/"] += [(302, {"Location": "http://other.invalid/"}, b"")]
    feed = feed_at(site.url + "/{doy}/", {"inputs.max_listing_bytes": 2000})
    listing = feed.listing(THREE_DAYS)
    assert names(listing) == ["092.nc"]
    assert "larger than the limit" in listing.problems[0].cause and "redirects" in listing.problems[1].cause
    site.reply, site.requests = lambda request: (500, {}, b""), []
    assert "97 older" in feed.listing(Search(start=APRIL, end=APRIL + timedelta(days=100))).problems[-1].cause
    assert len(site.requests) == 12


def test_a_listing_of_a_bucket_that_drips_has_a_deadline(site, monkeypatch):
    monkeypatch.setattr("storage.inputs.deadlines.DEADLINE_S", 0.5)
    site.faults["/bucket"].append(DRIP)
    [problem] = feed_at("s3://bucket/sst/", {"inputs.s3_endpoint": site.url}).listing(Search()).problems
    assert "timed out" in problem.cause


def test_a_fixed_folder_that_is_missing_is_a_problem(site):
    assert "404" in feed_at(f"{site.url}/typo/").listing(Search()).problems[0].cause


def test_an_open_bucket_at_its_own_endpoint_is_read_unsigned_with_no_keys(s3, fresh_host, monkeypatch):
    for key in ("091/00/a.nc", "091/23/b c.nc", "091/23/b c.nc.md5", "094/00/late.nc"):
        s3.put_object(Bucket=s3.bucket, Key=f"sst/2026/{key}", Body=b"data", ACL="public-read")
    overrides = {"inputs.s3_endpoint": s3.meta.endpoint_url}
    monkeypatch.setenv("AWS_ENDPOINT_URL", "http://127.0.0.1:9")
    monkeypatch.setenv("AWS_EC2_METADATA_DISABLED", "true")
    for name in ("AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY"):
        monkeypatch.delenv(name)
    feed = feed_at(f"s3://{s3.bucket}/sst/{{year}}/{{doy}}/{{hour}}/", overrides)
    listing = feed.listing(Search(start=APRIL, end=APRIL + timedelta(days=1)))
    assert names(listing) == ["a.nc", "b c.nc"]
    with fetched(listing.files[0].uri, feed.roots, max_bytes=9) as path:
        assert path.read_bytes() == b"data"

    s3.put_object(Bucket=s3.bucket, Key="sst/2026/091/01/closed.nc", Body=b"mine")
    monkeypatch.setenv("AWS_ACCESS_KEY_ID", "the store's")
    monkeypatch.setenv("AWS_SECRET_ACCESS_KEY", "hush")
    closed = f"s3://{s3.bucket}/sst/2026/091/01/closed.nc"
    with pytest.raises(InputError, match=r"has no inputs\.s3_profile"), fetched(closed, feed.roots, max_bytes=9):
        pass
    keyed = feed_at(feed.address, overrides | {"inputs.s3_access_key": "own", "inputs.s3_secret_key": "hush"})
    with fetched(closed, keyed.roots, max_bytes=9) as path:
        assert path.read_bytes() == b"mine"


def test_cmr_is_searched_by_area_and_time_through_every_page_a_pause_and_a_timeout(cmr):
    for hour in range(-1, 8):
        cmr.publish(f"{hour}.nc", b"x", APRIL + timedelta(hours=hour), (175, 0, -175, 9))
    cmr.publish("far.nc", b"x", APRIL, (0, 0, 9, 9))
    cmr.publish("next.nc", b"x", THREE_DAYS.end)
    cmr.faults[cmr.PATH].append((429, {"Retry-After": "0"}, b""))
    cmr.timeouts, search = 1, Search(start=APRIL, end=THREE_DAYS.end, area=Bounds(179, 1, 182, 2))
    listing = feed_at("cmr:SST?provider=POCLOUD", cmr.settings).listing(search)
    assert (names(listing), listing.outside_area, listing.problems) == ([f"{n}.nc" for n in range(8)], 1, [])
    assert listing.last_revised == APRIL + timedelta(hours=7)
    assert {request.query["provider"] for request in cmr.requests} == {"POCLOUD"}


@pytest.mark.parametrize("fault", ["timeout", "no next page", "the same page", "an empty page", "html"])
def test_a_part_of_cmrs_hits_never_passes_for_all_of_them(cmr, fault):
    for hour in range(7):
        cmr.publish(f"{hour}.nc", b"x", APRIL + timedelta(hours=hour))
    page = json.dumps({"hits": 7, "items": cmr.records[:3]}).encode()
    cmr.timeouts = 9 * (fault == "timeout")
    cmr.faults[cmr.PATH] += {
        "no next page": [(200, {}, page)],
        "the same page": [(200, {"CMR-Search-After": "[3]"}, page)] * 9,
        "an empty page": [None, (200, {}, b'{"hits": 7, "items": []}')],
        "html": [(200, {}, b"<html>maintenance</html>")] * 9,
    }.get(fault, [])
    assert len(feed_at("cmr:SST", cmr.settings).listing(THREE_DAYS).problems) == 1


@pytest.mark.parametrize(
    ("recording", "host", "count", "first"),
    [
        ("no_hits.exchange", "", 0, None),
        ("pocloud_ops_checksums.exchange", "archive.podaac", 1, (9695609, "md5:9002febf17632e5921eba5b8f62237e6")),
        ("modis_t_l2p_uat.umm", "archive.podaac.uat", 10, (None, None)),
        ("mur_l4_legacy.umm", "podaac-tools", 10, (None, None)),
    ],
)
def test_recorded_replies_give_their_data_files_and_no_sidecars(cmr, data, recording, host, count, first):
    text = (data / "cmr" / f"{recording}.json").read_text()
    text = text.replace(f"https://{host}.earthdata.nasa.gov", cmr.earthdata.url)
    reply = json.loads(text.replace(f"https://{host}.jpl.nasa.gov", cmr.earthdata.url))
    cmr.faults[cmr.PATH] += [(200, {}, json.dumps(reply.get("body", reply) | {"hits": count}).encode())] * 2
    cmr.publish("old.nc", b"x", APRIL - timedelta(days=9))
    listing = feed_at("cmr:SST", cmr.settings | {"inputs.earthdata_archives": cmr.earthdata.url}).listing(THREE_DAYS)
    assert len(listing.files) == count and listing.problems == []
    assert all(file.name.endswith(".nc") and f"{file.day:%Y%m%d}" in file.name for file in listing.files)
    assert first == next(((file.size, file.checksum) for file in listing.files), None)

    elsewhere = feed_at("cmr:SST", cmr.settings | {"inputs.earthdata_archives": cmr.url}).listing(THREE_DAYS)
    assert elsewhere.files == []
    assert sum("outside inputs.earthdata_archives" in problem.cause for problem in elsewhere.problems) == count


ANYTHING = st.none() | st.integers() | st.text(max_size=5) | st.lists(st.none()) | st.just({"a": 1})


@given(draws=st.data())
def test_a_record_with_any_one_part_spoilt_gives_a_file_in_the_archive_or_a_clear_error(data, draws):
    record = json.loads((data / "cmr/pocloud_ops_checksums.exchange.json").read_text())["body"]["items"][0]
    parent, key = {"": record}, ""
    for _ in range(draws.draw(st.integers(1, 6))):
        if isinstance(part := parent[key], dict | list):
            parent, key = part, draws.draw(st.sampled_from(list(part) if isinstance(part, dict) else range(len(part))))
    parent[key] = draws.draw(ANYTHING)
    try:
        [file] = files_of(record, "cmr:SST", InputSettings().earthdata_archives)
    except InputError as error:
        assert error.name == "cmr:SST"
    else:
        assert file.uri.endswith("/ssh_grids_v2205_2020010212.nc") and file.uri.startswith("https://archive.podaac.")
