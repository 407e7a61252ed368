"""Feeds, as a user runs them."""

import json
from datetime import UTC, datetime

import pytest
from typer.testing import CliRunner

from seafront.cli.main import app
from tests.support.commands import LEAN, seafront, serving
from tests.support.feed_servers import CUT
from tests.support.granules import small_granule

AREA = "-124,35,-121,38"


def invoked(*arguments):
    result = CliRunner().invoke(app, list(map(str, arguments)))
    return result.exit_code, result.output


def test_the_presets_are_listed_with_their_logins(fresh_host):
    rows = {row["name"]: row for row in json.loads(invoked("feeds", "--json")[1])}
    assert [(rows[name]["login"], rows[name]["restoral"]) for name in ("noaa-viirs", "nasa-modis")] == [
        ("none", "no"),
        ("Earthdata", "yes"),
    ]
    assert all(name in invoked("feeds")[1] for name in rows)


def test_a_check_lists_the_newest_files_and_tries_the_last(site, cmr, night, monkeypatch):
    feed, today = site.url + "/{year}/{doy}/", f"/{datetime.now(UTC):%Y/%j}/"
    status, text = invoked("feeds", "--check", feed)
    assert status == 1 and "lists no recent granules" in text
    for hour in range(7):
        site.put(f"{today}20260401{hour:02d}0000.nc", night[0])
        cmr.publish(f"{hour}.nc", night[1], datetime(2026, 4, 1, hour, tzinfo=UTC))
    status, text = invoked("feeds", "--check", feed)
    assert status == 0 and text.count(".nc") == 5 and "NPP VIIRS L2P SST" in text and "allows restoral" in text
    assert [request.path for request in site.gets()] == [f"{today}20260401060000.nc"]

    at_the_mock = [part for key, url in cmr.settings.items() for part in ("--set", f"{key}={url}")]
    status, text = invoked("feeds", "--check", "cmr:SST", *at_the_mock)
    assert status == 1 and "6.nc" in text and "set EARTHDATA_TOKEN" in text
    monkeypatch.setenv("EARTHDATA_TOKEN", cmr.earthdata.TOKEN)
    status, text = invoked("feeds", "--check", "cmr:SST", *at_the_mock)
    assert status == 0 and "checksum good" in text


@pytest.mark.slow
def test_a_batch_and_then_a_service_fetch_each_file_once_for_the_stores_area(site, night, data, tmp_path):
    [elsewhere], store = data.glob("l3u/2022*.nc"), tmp_path / "store"
    feed, today = site.url.replace("//", "//me:hush@") + "/{year}/{doy}/", datetime.now(UTC)
    folder = f"/{today:%Y/%j}/"
    site.put(folder + "a.nc", night[0])
    site.put(folder + "far.nc", elsewhere)
    site.faults[folder + "a.nc"] += [None, (429, {"Retry-After": "1"}, b""), CUT]
    done = seafront("run", "--store", store, "--feed", feed, "--from", today.date(), "--area", AREA, *LEAN)
    assert "1 taken, 1 outside the area" in done.stdout and "1 nightly L3S" in done.stdout
    assert site.bytes_sent(folder + "far.nc") < elsewhere.stat().st_size / 10

    site.requests.clear()
    (tmp_path / "s.toml").write_text(f'feeds = ["{feed}"]\n[inputs]\npoll_s = 0.5\n')
    with serving(tmp_path, "--config", tmp_path / "s.toml", *LEAN) as service:
        service.wait_for(lambda: service.status()["feeds"][0]["state"] == "ok")
        site.put(folder + "b.nc", night[1])
        site.put(folder + "south.nc", small_granule(tmp_path, side=48, minutes=9, place=(-30, -122.6)))
        service.wait_for(lambda: service.metric("seafront_feed_files") == 4)
        assert service.metric("seafront_feed_files", outcome="taken") == 2
        service.idle_with(latest=1)  # of the store's area, unasked
        assert service.metric("seafront_granules_total", outcome="outside") == 1
        assert service.stop() == 0
    assert {request.path.removeprefix(folder) for request in site.gets()} == {"b.nc", "south.nc"}
    status = invoked("status", "--store", store)[1]
    assert AREA in status and "2 taken, 2 outside the area" in status
    assert "hush" not in done.stderr + done.stdout + service.log + status
    assert not any(b"hush" in path.read_bytes() for path in store.rglob("*") if path.is_file())
