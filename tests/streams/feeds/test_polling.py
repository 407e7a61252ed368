"""Feeds are followed through restarts, outages and failures, and each file is fetched once."""

import asyncio
import json
import time
from datetime import UTC, date, datetime, timedelta

import pytest
from prometheus_client import CollectorRegistry

import seafront
from storage.errors import UnavailableError
from storage.inputs.feeds import reference
from storage.store.dead_letters import DeadLetters
from storage.store.feed_states import feed_reports
from storage.store.outbox import Outbox
from storage.store.products import L3S, MASKED
from streams.feeds.configured import reference_feeds
from streams.feeds.following import follow_feeds
from streams.feeds.poller import ReferencePoller
from streams.pipeline import INTAKE
from streams.service import client
from tests.support.feed_host import DAY, HOUR, TEMPLATE, Host, folder
from tests.support.granules import NIGHT, Contents
from tests.support.pipeline import Pipeline


def test_serving_starts_with_the_last_day_and_catches_up_after_an_outage(site, night, tmp_path):
    for days in (-3, -1, 0):
        site.put(f"{folder(days)}{days}.nc", night[0])
    assert Host(tmp_path, site.url + TEMPLATE).poll() == ["0.nc", "-1.nc"]
    for days in (-1, 1, 3, 6):
        site.put(f"{folder(days)}then{days}.nc", night[1])
    host = Host(tmp_path, site.url + TEMPLATE)
    site.closed.add(folder(1))
    assert host.poll(6 * DAY) == ["then6.nc", "then3.nc", "then-1.nc"]
    assert host.report["state"] == "failing" and "403" in host.report["line"]
    site.closed.clear()
    assert host.poll(6 * DAY + HOUR) == ["then1.nc"]
    assert (host.report["state"], host.report["files"]["taken"], len(site.gets())) == ("ok", 6, 6)

    site.put(f"{folder(30)}30.nc", night[0])
    host.poll(30 * DAY)
    assert len(host.volume.entries(f"feeds/{host.source.id}")) == host.report["files"]["taken"] == 1


def test_two_hosts_and_a_restart_fetch_each_file_once_whatever_came_of_it(site, night, tmp_path):
    site.put(folder() + "good.nc", night[0])
    site.put(folder() + "bad.nc", b"not netCDF")
    site.put(folder() + "cut.nc", night[1].read_bytes()[:9999])
    hosts = [Host(tmp_path, site.url + TEMPLATE) for _ in range(2)]
    for host, arrivals in [(host, host.poller.poll(time.time())) for host in hosts]:
        assert len(host.take(arrivals)) == 3
    restarted = Host(tmp_path, site.url + TEMPLATE)
    assert restarted.poll(HOUR) == [] and len(site.gets()) == 3
    assert restarted.report["files"] == {"taken": 1, "outside": 0, "failed": 2, "waiting": 0}

    site.files[folder() + "bad.nc"] = night[1].read_bytes()
    asyncio.run(client.retry(restarted.volume, restarted.settings))
    assert len(list(restarted.feed().catalog.products(MASKED))) == 2


def test_a_changed_file_revises_its_night(site, night, tmp_path):
    site.put(folder() + "a.nc", night[0])
    host = Host(tmp_path / "store", site.url + TEMPLATE, stages=("mask", "grid", "collate"))
    host.poll(close="all")
    warmer = Contents.of(night[0])
    warmer["sea_surface_temperature"].values[:, :40] += 20
    site.put(folder() + "a.nc", warmer.save(tmp_path / "a.nc"))
    assert host.poll(close="all") == ["a.nc"]
    facts = host.catalog.get(L3S, NIGHT).facts
    assert (facts.state, len(facts.granules), host.report["files"]["taken"]) == ("revised", 1, 1)


def test_a_file_that_cannot_be_fetched_is_tried_again_alone_and_ever_more_seldom(site, night, tmp_path):
    for name, path in zip("ab", night, strict=False):
        site.put(f"{folder()}{name}.nc", path)
    site.closed.add(folder() + "a.nc")
    host = Host(tmp_path, site.url + TEMPLATE)
    assert (host.poll(), host.poll(60)) == (["b.nc", "a.nc"], [])
    assert (host.report["state"], host.report["files"]["waiting"]) == ("failing", 1)
    [note] = tmp_path.glob("feeds/*/waiting/*")
    note.write_text(json.dumps(json.loads(note.read_text()) | {"first_s": time.time() - 2 * HOUR}))
    site.closed.clear()
    host = Host(tmp_path, site.url + TEMPLATE)
    assert (host.poll(HOUR), host.poll(3 * HOUR), host.poll(9 * HOUR)) == ([], ["a.nc"], [])
    assert (host.report["state"], len(site.gets("b.nc")), list(DeadLetters(host.volume))) == ("ok", 1, [])


def test_an_idle_poll_lists_the_store_once_and_asks_about_no_file_again(site, night, tmp_path, monkeypatch):
    site.style = "bare"
    site.put(folder() + "a.nc", night[0])
    host, listings = Host(tmp_path, site.url + TEMPLATE), []
    host.poll()
    entries, site.requests = host.volume.entries, []
    monkeypatch.setattr(host.volume, "entries", lambda prefix: listings.append(prefix) or entries(prefix))
    assert host.poller.poll(time.time() + 300) == [] and not host.poller.is_busy
    assert len(listings) == 1 and {request.method for request in site.requests} == {"GET"}


def test_stray_and_damaged_files_in_the_store_stop_nothing(site, night, tmp_path):
    site.put(folder() + "a.nc", night[0])
    Host(tmp_path, site.url + TEMPLATE).poll()
    for path in [path for path in tmp_path.glob("feeds/**/*") if path.is_file()]:
        path.write_bytes(b"\0\xff{")
        for stray in (path.with_name(".DS_Store"), path.with_name("x.taken"), path.parents[1] / "waiting/x.json"):
            stray.parent.mkdir(exist_ok=True)
            stray.write_text("[]")
    site.put(folder() + "b.nc", night[1])
    host = Host(tmp_path, site.url + TEMPLATE)
    assert feed_reports(host.volume) == []
    assert host.poll() == ["b.nc"] and host.report["files"]["taken"] == 2


def test_an_arrival_that_was_lost_is_announced_again_and_one_that_is_queued_is_not(site, night, tmp_path):
    for name, path in zip("ab", night, strict=False):
        site.put(f"{folder()}{name}.nc", path)
    host = Host(tmp_path, site.url + TEMPLATE)
    queued, _ = host.poller.poll(time.time())
    Outbox(host.volume).add(INTAKE.name, queued)
    assert host.poll(2 * HOUR) == ["a.nc"] and host.report["files"]["taken"] == 2


def test_a_feed_with_nothing_new_turns_silent_even_across_a_restart(site, tmp_path):
    site.reply = lambda request: (200, {}, b"<h1>Index of /</h1>")
    Host(tmp_path, site.url + TEMPLATE).poll(-27 * HOUR)
    host, registry = Host(tmp_path, site.url + TEMPLATE), CollectorRegistry()
    assert host.report["state"] == "stopped"

    async def follow():
        task = asyncio.create_task(follow_feeds(host.settings, host.volume, None, registry))
        while host.report["state"] != "silent":
            await asyncio.sleep(0.01)
        assert registry.get_sample_value("seafront_feed_silent", {"feed": host.source.name}) == 1
        task.cancel()

    asyncio.run(asyncio.wait_for(follow(), 60))


def test_cmr_is_followed_by_its_own_dates_and_no_secret_is_stored_or_logged(cmr, night, tmp_path, monkeypatch, caplog):
    now = datetime.now(UTC).replace(microsecond=0)
    cmr.publish("a.nc", night[0], now - timedelta(hours=9), revised=now - timedelta(hours=5))
    cmr.publish("old.nc", night[1], now - timedelta(days=60), revised=now)
    host = Host(tmp_path, "cmr:SST", cmr.settings)
    assert host.poll() == ["a.nc"] and "set EARTHDATA_TOKEN" in host.report["problem"]

    monkeypatch.setenv("EARTHDATA_TOKEN", cmr.earthdata.TOKEN)
    spoilt = cmr.publish("b.nc", night[1], now - timedelta(hours=9), revised=now - timedelta(hours=5, minutes=9))
    cmr.earthdata.cloud.faults[spoilt].append((200, {}, night[1].read_bytes()[::-1]))
    assert host.poll(600) == ["a.nc", "b.nc"] and "checksum" in host.report["problem"]
    assert timedelta(hours=5) < now - datetime.fromisoformat(cmr.requests[-1].query["updated_since"]) < timedelta(1)
    cmr.publish("a.nc", night[0], now - timedelta(hours=9), revised=now)
    assert host.poll(1200) == ["b.nc"] and host.report["files"]["taken"] == 2
    assert not any(b"hush" in path.read_bytes() for path in tmp_path.rglob("*") if path.is_file())
    assert "hush" not in caplog.text + repr(host.sent)


def test_a_batch_includes_both_its_days_and_never_calls_a_failure_success(site, night, tmp_path):
    for day in ("090", "091", "093", "094"):
        site.put(f"/sst/2026/{day}/{day}.nc", night[0])
    site.faults["/sst/2026/091/091.nc"] += [(500, {}, b"")] * 4
    host = Host(tmp_path, site.url.replace("//", "//me:hush@") + TEMPLATE + "?key=hush")

    def run():
        return host.run(date(2026, 4, 1), date(2026, 4, 3))

    assert run() == (["093.nc", "091.nc"], f"{site.url}{TEMPLATE}: 1 taken, 1 failed (see `seafront status`)", False)
    assert not any(b"hush" in path.read_bytes() for path in tmp_path.rglob("*") if path.is_file())
    assert host.report["state"] == "failing" and "answered 500" in host.report["line"]
    assert run() == (["091.nc"], f"{site.url}{TEMPLATE}: 2 taken, 1 of them in an earlier run", True)
    assert host.report["state"] == "finished"
    assert all(request.query == {"key": "hush"} and request.headers["authorization"] for request in site.requests)


def test_a_reference_feed_gives_each_granule_the_nearest_day_and_outlasts_an_outage(site, night, data, tmp_path):
    [analysis] = data.glob("l4/*MUR25*")
    settings = seafront.load_settings(overrides={"reference": site.url + "/l4/{year}/"})

    def used():
        reference._offered.cache_clear()
        return seafront.mask(night[0], tmp_path / "masked.nc", settings=settings)["reference"]

    site.faults["/l4/2025/"] += [(503, {}, b"")] * 4
    with pytest.raises(UnavailableError, match="503"):
        used()
    for day in ("0612", "0613", "0620"):
        site.put(f"/l4/2025/2025{day}090000-L4.nc", analysis)
    assert used() == used() == "20250613090000-L4.nc"
    site.put("/l4/2025/20250615090000-L4.nc", analysis)
    assert used() == "20250615090000-L4.nc" and len(site.gets()) == 2

    volume = Pipeline(tmp_path / "store").volume
    poller = ReferencePoller(*reference_feeds(settings), volume, settings)
    poller.poll(datetime(2025, 6, 21, tzinfo=UTC).timestamp())
    assert site.gets()[-1].path.endswith("20250620090000-L4.nc") and poller.state.problem is None
    site.reply = lambda request: (503, {}, b"")
    assert used() == "20250615090000-L4.nc"
