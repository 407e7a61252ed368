"""A feed never looks well when it is not, and skips no day, whatever its server or the clock does."""

import asyncio
import errno
import random
import time
from datetime import UTC, date, datetime

import pytest
from prometheus_client import CollectorRegistry

from storage.inputs.download import Download
from storage.store.dead_letters import DeadLetters
from storage.store.feed_states import FeedState, feed_reports, retire_feeds
from streams.feeds.following import follow_feeds
from streams.processes.pool import JobKilledError
from tests.support.feed_host import DAY, HOUR, TEMPLATE, Host, folder
from tests.support.feed_servers import DRIP, DRIP_HEADERS, HANG, LOGIN_PAGE, MAINTENANCE
from tests.support.orbits import Orbit

NOW = 1e9
FOLLOWED = {"followed_since_s": NOW - 9 * DAY, "last_poll_s": NOW - 60, "last_answer_s": NOW - 60, "last_file_s": NOW}
AREA = {"area": "-78,33,-72,39"}
FAR = Orbit(phase=180).granule(0).header(70_000)
"""A file whose header puts it outside `AREA`, which makes it quick to settle."""


@pytest.mark.parametrize(
    ("fields", "line"),
    [
        ({}, "finished; no file yet"),
        ({"problem": "404"}, "failing; no file yet; no answer yet; 404"),
        ({"followed_since_s": NOW, "phase": "starting", "phase_since_s": NOW}, "starting; no file yet; no answer yet"),
        (FOLLOWED, "ok; last new file 0 min ago; last answered 1 min ago"),
        (FOLLOWED | {"last_file_s": None, "followed_since_s": NOW, "too_old": 5}, "ok; no new file yet; 5 too old;"),
        (FOLLOWED | {"last_file_s": NOW - 27 * HOUR}, "silent; last new file 27 hours ago;"),
        (FOLLOWED | {"last_file_s": NOW - 27 * HOUR, "problem": "503"}, "failing;"),
        (FOLLOWED | {"problem": "503", "last_answer_s": NOW - 3 * HOUR}, "failing; ... last answered 3 hours ago; 503"),
        (FOLLOWED | {"problem": "503", "phase": "starting"}, "failing;"),
        (FOLLOWED | {"last_poll_s": NOW - DAY, "phase": "starting", "phase_since_s": NOW}, "starting;"),
        (FOLLOWED | {"last_poll_s": NOW - HOUR}, "stopped;"),
        (FOLLOWED | {"last_poll_s": NOW - HOUR, "phase": "starting", "phase_since_s": NOW - HOUR}, "stopped;"),
        (FOLLOWED | {"phase": "stopped", "problem": "503"}, "stopped;"),
        (FOLLOWED | {"phase": "retired", "last_poll_s": 0, "problem": "503"}, "retired, as the service no longer"),
    ],
)
def test_the_state_and_the_line_of_a_feed(fields, line):
    state = FeedState(name="feed", address="cmr:SST", silent_hours=26, poll_s=300, **fields)
    start, _, end = line.partition(" ... ")
    assert line.startswith(state.health(NOW)) and state.line(NOW).startswith(start) and state.line(NOW).endswith(end)


OUTAGES = {
    "maintenance": MAINTENANCE,
    "plain text": (200, {}, b"Down for maintenance"),
    "empty": (200, {}, b""),
    "login": LOGIN_PAGE,
    "404": (404, {}, b""),
    "403": (403, {}, b""),
    "503": (503, {}, b""),
}


@pytest.mark.parametrize("outage", OUTAGES)
def test_a_batch_with_no_real_listing_fails(site, outage, tmp_path):
    site.reply = lambda request: OUTAGES[outage]
    _, line, went_well = (host := Host(tmp_path, site.url + TEMPLATE)).run(date(2026, 4, 1), date(2026, 4, 7))
    assert not went_well and "nothing could be listed" in line and host.report["state"] == "failing"
    assert (outage if outage.isdigit() else "no listing") in line


@pytest.mark.parametrize(
    "page",
    [
        b"<html><h1>Index of /sst</h1><hr></html>",
        b"<title>Directory listing for /</title><ul></ul>",
        b"<html><body><pre></pre></body></html>",
        b'<a href="a.nc.md5">a.nc.md5</a>',
    ],
)
def test_a_folder_with_nothing_in_it_is_a_success(site, page, tmp_path):
    site.faults["/sst/2026/091/"].append((200, {}, page))
    assert Host(tmp_path, site.url + TEMPLATE).run(date(2026, 4, 1), date(2026, 4, 2))[2]


def test_a_misspelt_collection_fails_and_one_with_nothing_new_does_not(cmr, tmp_path):
    cmr.publish("old.nc", b"x", datetime(2020, 1, 1, tzinfo=UTC))
    assert Host(tmp_path / "good", "cmr:SST", cmr.settings).run()[1:] == ("cmr:SST: no files", True)
    host = Host(tmp_path / "bad", "cmr:STT", cmr.settings)
    assert not host.run()[2] and host.poll() == host.poll(300) == []
    assert host.report["state"] == "failing" and "CMR has no granule of any date" in host.report["line"]


@pytest.mark.parametrize("days_hit", [range(7), [2, 3]], ids=["all days", "some days"])
@pytest.mark.parametrize("outage", OUTAGES)
def test_a_bad_listing_does_not_cancel_the_catch_up(site, outage, days_hit, tmp_path):
    site.put(folder() + "0.nc", FAR)
    Host(tmp_path, site.url + TEMPLATE, AREA).poll()
    for days in range(1, 7):
        site.put(f"{folder(days)}{days}.nc", FAR)
    reply, hit = site.reply, set(map(folder, days_hit))
    site.reply = lambda request: OUTAGES[outage] if request.path in hit else reply(request)
    names = (host := Host(tmp_path, site.url + TEMPLATE, AREA)).poll(6 * DAY)
    is_a_gap = outage == "404" and len(hit) == 2  # which any feed may have
    assert host.report["state"] == ("ok" if is_a_gap else "failing")
    site.reply = reply
    names += host.poll(6 * DAY + (HOUR + 1 if is_a_gap else 300))
    assert (sorted(names), host.report["state"]) == ([f"{days}.nc" for days in range(1, 7)], "ok")


def test_a_covered_day_is_listed_no_more(site, tmp_path):
    (host := Host(tmp_path, site.url + TEMPLATE, AREA)).poll()
    for days in range(7):
        site.put(f"{folder(days)}{days}.nc", FAR)
    host.poll(6 * DAY), host.poll(6 * DAY + HOUR + 1), site.requests.clear()
    (host := Host(tmp_path, site.url + TEMPLATE, AREA)).poll(6 * DAY)
    assert {request.path for request in site.requests} == set(map(folder, (-1, 4, 5, 6)))
    assert host.report["files"]["outside"] == 7


@pytest.mark.parametrize("error_days", [100, 3, -3, -100])
@pytest.mark.parametrize("from_the_start", [False, True])
def test_a_wrong_clock_makes_a_feed_skip_no_day_and_fetch_nothing_twice(site, error_days, from_the_start, tmp_path):
    names = []
    for days in range(6):
        is_wrong = days in ((0, 1) if from_the_start else (1, 2, 3))
        for part in "ab":
            site.put(f"{folder(days)}{days}{part}.nc", FAR)
            host = Host(tmp_path, site.url + TEMPLATE, AREA)
            names += host.poll((days + is_wrong * error_days) * DAY) + host.poll((days + is_wrong * error_days) * DAY)
    assert sorted(names) == [f"{days}{part}.nc" for days in range(6) for part in "ab"]
    assert host.poller.state.health(time.time() + 5 * DAY) == "ok"
    assert host.poller.state.is_silent(time.time() + 7 * DAY)


@pytest.mark.parametrize("fault", ["login page", "full disk", "out of time"])
def test_a_file_that_failed_for_a_passing_cause_is_tried_again(site, night, fault, tmp_path, monkeypatch):
    def no_room(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    async def too_long(job):
        raise JobKilledError("the job ran past its limit of 300 s")

    site.put(folder() + "a.nc", night[0])
    host, reply = Host(tmp_path, site.url + TEMPLATE), site.reply
    with monkeypatch.context() as patch:
        if fault == "login page":
            patch.setattr(site, "reply", lambda request: LOGIN_PAGE if ".nc" in request.path else reply(request))
        else:
            patch.setattr(
                *((Download, "_save", no_room) if fault == "full disk" else (host.dispatcher, "_run_job", too_long))
            )
        assert (host.poll(), host.poll(60), host.poll(600)) == (["a.nc"], [], ["a.nc"])
        assert (host.report["state"], host.report["files"]["waiting"]) == ("failing", 1)
        assert {"login page": "web page", "full disk": "No space"}.get(fault, "past its limit") in host.report["line"]
    assert host.poll(1200) == ["a.nc"]
    assert (host.report["state"], host.report["files"]["taken"], list(DeadLetters(host.volume))) == ("ok", 1, [])


@pytest.mark.parametrize("fault", [HANG, DRIP, DRIP_HEADERS])
def test_a_stalled_listing_ends_and_shows_before_the_next_folder_is_asked_for(site, fault, tmp_path, monkeypatch):
    monkeypatch.setattr("storage.inputs.deadlines.DEADLINE_S", 0.5)
    site.put(folder() + "a.nc", FAR)
    host, reply, states = Host(tmp_path, site.url + TEMPLATE, AREA), site.reply, []
    host.poll()
    site.faults[folder()].append(fault)
    site.reply = lambda request: states.append(host.report["state"]) or reply(request)
    Host(tmp_path, site.url + TEMPLATE, AREA).poll()
    assert states[-1] == "failing" and "timed out" in host.report["line"] and "last answered" in host.report["line"]


def test_a_feed_is_starting_then_stopped_with_its_service_and_then_retired(site, tmp_path):
    site.put(folder() + "a.nc", FAR)
    (host := Host(tmp_path, site.url + TEMPLATE, AREA)).poll()
    site.faults[folder()].append(HANG)

    async def serve_until(settings, state):
        task = asyncio.create_task(follow_feeds(settings, host.volume, None, CollectorRegistry()))
        while host.report["state"] != state:
            await asyncio.sleep(0.01)
        task.cancel()
        await asyncio.wait([task])

    asyncio.run(asyncio.wait_for(serve_until(host.settings, "starting"), 60))
    assert host.report["state"] == "stopped"
    asyncio.run(asyncio.wait_for(serve_until(host.settings.model_copy(update={"feeds": ()}), "retired"), 60))
    site.faults.clear()
    host.poll()  # as another host would
    assert host.report["state"] == "ok"
    retire_feeds(host.volume, (), time.time() - 2 * DAY)
    assert feed_reports(host.volume) == []


def test_a_folder_of_old_files_counts_them_as_too_old(site, tmp_path):
    for day in range(1, 6):
        site.put(f"/sst/2020010{day}000000.nc", FAR)
    host = Host(tmp_path, site.url + "/sst/")
    assert host.poll() == host.poll(300) == []
    assert host.report["line"].startswith("ok; no new file yet; 5 too old")


@pytest.mark.parametrize("absolute_links", [False, True])
@pytest.mark.parametrize("login", ["", "me:hush@"])
def test_a_redirect_to_another_tree_is_followed_only_with_no_credentials(site, login, absolute_links, tmp_path):
    moved, reply = folder().replace("/sst/", "/data/"), site.reply
    site.put(moved + "a.nc", FAR)
    site.faults[moved] += [(200, {}, f'<a href="{moved}a.nc">a</a> 2026-01-01 00:00'.encode())] * absolute_links
    site.reply = lambda request: (
        (301, {"Location": request.path.replace("/sst/", "/data/")}, b"") if "/sst/" in request.path else reply(request)
    )
    host = Host(tmp_path, site.url.replace("//", f"//{login}") + TEMPLATE, AREA)
    assert (host.poll(), host.report["state"]) == (([], "failing") if login else (["a.nc"], "ok"))
    assert host.report["files"]["outside"] == (not login) == any("/data/" in request.path for request in site.requests)


@pytest.mark.parametrize("seed", range(4))
def test_after_random_mishaps_every_file_has_been_dealt_with_once(site, seed, tmp_path):
    rng, reply, host = random.Random(seed), site.reply, Host(tmp_path, site.url + TEMPLATE, AREA)
    site.put(folder() + "first.nc", FAR)
    host.poll()
    for step in range(24):
        site.put(f"{folder(step / 3)}{step}.nc", FAR)
        outage, share = OUTAGES[rng.choice(["maintenance", "login", "404", "503"])], rng.choice([0, 0.5, 1])
        site.reply = lambda request, outage=outage, share=share: outage if rng.random() < share else reply(request)
        host = Host(tmp_path, site.url + TEMPLATE, AREA) if rng.random() < 0.4 else host
        later_s = (step / 3 + rng.choice([0, 0, 0, 100, 4, -4, -100])) * DAY
        if (luck := rng.random()) < 0.6:
            host.poll(later_s)
        elif luck < 0.8:
            host.poller.poll(time.time() + later_s)  # and its arrivals are lost
    site.reply = reply
    host.poll(8 * DAY), host.poll(8 * DAY + 2 * HOUR)
    assert host.report["files"] == {"taken": 0, "outside": 25, "failed": 0, "waiting": 0}
    assert sum(request.sent > 9999 for request in site.gets()) == 25 and host.report["state"] == "ok"
