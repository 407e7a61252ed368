"""The preset `noaa` takes each granule once: as a swath if it can, and otherwise gridded."""

import shutil
import time
from datetime import UTC, date, datetime, timedelta

import pytest
from typer.testing import CliRunner

import seafront
from seafront.cli.main import app
from storage.store.dead_letters import DeadLetters
from storage.store.products import MASKED, UNMASKED
from streams.processes.pool import JobKilledError
from tests.support.feed_host import HOUR, Host
from tests.support.feed_servers import LOGIN_PAGE
from tests.support.granules import FIRST_PASS
from tests.support.noaa_mock import noaa_name, publish, write_presets
from tests.support.orbits import Orbit


@pytest.fixture(scope="module")
def forms(night, tmp_path_factory):
    """The swath and the gridded file of each of two granules."""
    folder = tmp_path_factory.mktemp("gridded")
    for index in (0, 1):
        seafront.grid(night[index], folder / f"{index}.nc")
    return [{"L2P": night[index], "L3U": folder / f"{index}.nc"} for index in (0, 1)]


@pytest.fixture
def noaa(site, forms, tmp_path):
    def put(level, index=0, data=None):
        name = noaa_name(FIRST_PASS + timedelta(minutes=50 * index), level)
        return publish(site, name.replace("STAR", "OSPO") if level == "L3U" else name, data or forms[index][level])

    def start(feed="noaa/n20", **overrides):
        return Host(tmp_path / "store", feed, {"inputs.presets": str(site.presets), **overrides})

    site.presets, site.publish, site.start = write_presets(site, tmp_path / "presets.toml"), put, start
    return site


def stored(host):
    """How many swaths and how many gridded files the store holds."""
    return tuple(len(list(host.catalog.products(kind))) for kind in (MASKED, UNMASKED))


def test_a_swath_is_taken_and_its_gridded_file_never_asked_for(noaa):
    noaa.publish("L2P"), (grid := noaa.publish("L3U"))
    (host := noaa.start()).poll()
    assert stored(host) == (1, 0) and not noaa.gets(grid)
    assert host.report["state"] == "ok" and "using swaths, which are served and readable" in host.report["line"]


@pytest.mark.parametrize(
    ("answer", "why"),
    [((404, {}, b""), "404"), ((403, {}, b""), "403"), ((500, {}, b""), "500"), (LOGIN_PAGE, "login")],
)
def test_gridded_files_are_taken_if_the_swaths_cannot_be_listed(noaa, answer, why):
    noaa.publish("L2P"), noaa.publish("L3U")
    reply = noaa.reply
    noaa.reply = lambda request: answer if "/l2p/" in request.path else reply(request)
    (host := noaa.start()).poll()
    assert (stored(host), host.report["state"]) == ((0, 1), "ok")
    assert "using gridded files, because no swaths are served" in host.report["line"] and why in host.report["line"]
    noaa.reply, noaa.requests = reply, []
    assert host.poll(HOUR) == noaa.start().poll(2 * HOUR) == noaa.gets() == []


def test_swaths_are_taken_if_the_gridded_files_cannot_be_listed(noaa):
    noaa.publish("L2P")
    reply = noaa.reply
    noaa.reply = lambda request: (403, {}, b"") if "/l3u/" in request.path else reply(request)
    host, today = noaa.start(), datetime.now(UTC).date()
    assert host.run(today, today)[2] and stored(host) == (1, 0)


@pytest.mark.parametrize("fault", ["not netCDF", "cut off", "403", "404", "login", "kills its job"])
def test_a_swath_that_cannot_be_used_gives_way_to_its_gridded_file(noaa, forms, fault):
    data = {"not netCDF": b"\0" * 999, "cut off": forms[0]["L2P"].read_bytes()[:9999]}.get(fault)
    swath, _ = noaa.publish("L2P", data=data), noaa.publish("L3U")
    noaa.faults[swath] += [{"403": (403, {}, b""), "404": (404, {}, b""), "login": LOGIN_PAGE}.get(fault)] * 9
    host = noaa.start()
    if fault == "kills its job":
        perform = host.dispatcher._run_job

        async def crash(job):
            raise JobKilledError("the job's process crashed")

        host.dispatcher._run_job = crash
        host.poll()
        host.dispatcher._run_job = perform
    host.poll(600)
    assert (stored(host), host.report["state"], list(DeadLetters(host.volume))) == ((0, 1), "ok", [])
    assert "using gridded files, because the swath could not be used" in host.report["line"]

    noaa.faults.clear(), noaa.publish("L2P")  # it is mended
    noaa.start().poll(HOUR)
    assert stored(host) == (0, 1)


def test_a_bad_swath_with_no_gridded_file_yet_is_made_good_when_that_comes(noaa):
    noaa.publish("L2P", data=b"\0" * 999)
    (host := noaa.start()).poll()
    assert host.report["files"]["failed"] == 1
    noaa.publish("L3U")
    host.poll(600)
    assert (stored(host), host.report["files"]["failed"], list(DeadLetters(host.volume))) == ((0, 1), 0, [])


@pytest.mark.parametrize("between", ["nothing", "a restart", "the receipts are lost", "the first is withdrawn"])
@pytest.mark.parametrize(("first", "second", "expected"), [("L2P", "L3U", (1, 0)), ("L3U", "L2P", (0, 1))])
def test_the_form_that_comes_second_is_not_fetched(noaa, first, second, expected, between):
    path, host = noaa.publish(first), noaa.start()
    host.poll()
    later = noaa.publish(second)
    if between == "the receipts are lost":
        shutil.rmtree(host.volume.root / "feeds")
    if between == "the first is withdrawn":
        del noaa.files[path]
    host = host if between == "nothing" else noaa.start()
    host.poll(600)
    assert (stored(host), noaa.gets(later), host.report["files"]["taken"]) == (expected, [], 1)


@pytest.mark.parametrize(("first", "second", "expected"), [("L2P", "L3U", (1, 0)), ("L3U", "L2P", (0, 1))])
def test_two_hosts_that_list_on_either_side_of_the_second_form_fetch_one_file(noaa, first, second, expected):
    noaa.publish(first)
    arrivals = noaa.start().poller.poll(time.time())
    noaa.publish(second)
    arrivals += (host := noaa.start()).poller.poll(time.time())
    assert (
        len({message.key for message in arrivals}) == 1 and len(host.take(arrivals[:1]) + host.take(arrivals[1:])) == 2
    )
    assert stored(host) == expected and len(noaa.gets()) == 1


def test_a_granule_that_another_preset_took_is_not_taken_again(noaa):
    noaa.publish("L2P"), noaa.publish("L3U")
    noaa.start("noaa-viirs/n20").poll()
    (host := noaa.start()).poll()
    assert stored(host) == (0, 1)


def test_a_changed_swath_is_fetched_again(noaa):
    swath, _ = noaa.publish("L2P"), noaa.publish("L3U")
    (host := noaa.start()).poll()
    noaa.publish("L2P")
    host.poll(600)
    assert stored(host) == (1, 0) and len(noaa.gets(swath)) == 2


@pytest.mark.parametrize(("swath_comes", "expected"), [(True, (2, 0)), (False, (1, 1))])
def test_a_gridded_file_that_is_ahead_of_the_swaths_waits_a_few_polls(noaa, swath_comes, expected):
    noaa.publish("L2P")
    (host := noaa.start()).poll()
    noaa.publish("L3U", 1)
    assert host.poll(300) == host.poll(600) == []
    if swath_comes:
        noaa.publish("L2P", 1)
    host.poll(1300)
    assert stored(host) == expected
    assert swath_comes or "and 1 gridded file(s), because the swath was not listed" in host.report["line"]


@pytest.mark.parametrize("style", ["apache", "bare"])
def test_a_day_is_asked_for_newest_first_and_mostly_not_at_all(noaa, style):
    noaa.style, midnight = style, datetime(2026, 4, 1, tzinfo=UTC)
    area = seafront.load_settings(overrides={"area": "177,52,-177,58"}).area.bounds
    granules = {}
    for index in range(144):
        start = midnight + timedelta(minutes=10 * index)
        granule = Orbit(phase=77).granule(start.timestamp())
        granules[publish(noaa, noaa_name(start), granule.header(70_000), midnight)] = granule
    host = noaa.start(area="177,52,-177,58")
    _, line, _ = host.run(midnight.date(), midnight.date())
    asked = list(dict.fromkeys(request.path for request in noaa.requests if request.path in granules))
    assert asked[:3] == sorted(granules, reverse=True)[:3] and len(asked) <= 36
    assert set() < {path for path, granule in granules.items() if granule.reaches(area)} <= set(asked)
    assert f"({144 - len(asked)} by the orbit)" in line and f"({144 - len(asked)} by the orbit)" in host.report["line"]
    noaa.requests.clear()
    assert noaa.start(area="177,52,-177,58").run(midnight.date(), midnight.date())[0] == noaa.gets() == []


def test_dates_that_the_server_no_longer_keeps_fail_and_name_the_preset_that_has_them(noaa):
    _, line, went_well = noaa.start().run(date(2025, 1, 1), date(2025, 1, 7))
    assert not went_well and "404 for every date" in line and "the preset nasa-viirs has older files" in line


@pytest.mark.parametrize(
    ("swath", "said"),
    [
        ("good", ("it allows restoral", "it has bands (brightness_temperature_4um")),
        ("none", ("because no swaths are served", "it is gridded, so no restoral; it has no bands")),
        ("bad", ("because the swath cannot be used", "it has no bands")),
    ],
)
def test_a_check_says_which_form_is_used_and_whether_it_has_bands(noaa, swath, said):
    noaa.publish("L3U")
    if swath != "none":
        noaa.publish("L2P", data=b"\0" * 999 if swath == "bad" else None)
    result = CliRunner().invoke(app, ["feeds", "--check", "noaa/n20", "--set", f"inputs.presets={noaa.presets}"])
    assert result.exit_code == 0 and all(words in result.output for words in said), result.output
