"""The watcher, late files, dead letters and health, in a running service."""

import json
import shutil

import pytest

from tests.support.commands import LEAN, seafront, serving, started
from tests.support.granules import small_granule

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("polling", [(), ("--poll",)], ids=["notified", "polling"])
def test_the_watcher_takes_each_finished_file_once_even_if_it_came_while_it_was_down(polling, night, tmp_path):
    inbox = tmp_path / "inbox"
    inbox.mkdir()
    data = night[0].read_bytes()
    with serving(tmp_path, "--watch", inbox, *polling, *LEAN) as service:
        service.ready()
        shutil.copy(night[1], inbox / "download.nc.part")
        with (inbox / "slow.nc").open("wb") as stalled:
            stalled.write(data[:40_000])
            stalled.flush()
            service.wait_for(lambda: "will try again" in service.log)
            stalled.write(data[40_000:])
        assert service.idle_with(masked=1)["done"]["masked"] == 1
        (inbox / "download.nc.part").rename(inbox / "download.nc")
        assert not service.idle_with(masked=2)["failed"]
        assert service.stop() == 0

    (inbox / "deep").mkdir()
    shutil.copy(night[2], inbox / "deep" / "meanwhile")
    with serving(tmp_path, "--watch", inbox, *polling, *LEAN) as service:
        service.idle_with(masked=3)
        assert service.metric("seafront_granules_total", stage="mask") == 1


def test_missing_files_wait_aside_then_fail_show_in_readyz_and_can_be_retried(night, web, tmp_path):
    store, absent = tmp_path / "store", [tmp_path / f"absent-{index}.nc" for index in range(10)]
    options = ("--input-root", tmp_path, "--set", "jobs.patience_s=14", "--set", "log_format=json")
    with serving(tmp_path, *options, *LEAN) as service:
        service.ready()
        assert service.get("/healthz") == (200, b"ok\n")
        second = seafront("run", night[0], "--store", store, status=1)
        assert "is in use by another service" in second.stderr

        seafront("submit", tmp_path / "soon.nc", *absent, "--store", store)
        # Without the store, it cannot know the service's input roots.
        seafront("submit", f"{web.url}/unwelcome.nc", "--broker", service.broker)
        service.wait_for(lambda: "soon.nc: no such file" in service.log)
        shutil.copy(night[0], tmp_path / "soon.nc")
        service.wait_for(lambda: len(service.status()["failed"]) == 11)
        assert service.idle_with(masked=1)["done"]["masked"] == 1
        assert web.requests == []
        assert service.get("/readyz") == (503, b"11 of the last 12 mask jobs failed\n")

        for index, path in enumerate(absent):
            small_granule(tmp_path, minutes=700 + index, side=32).rename(path)
        assert seafront("retry", "--store", store).stdout == "11 sent again\n"
        assert [letter["subject"] for letter in service.idle_with(masked=11)["failed"]] == [f"{web.url}/unwelcome.nc"]

        lines = [json.loads(line) for line in service.log.splitlines()]
        assert all(line["granule"] for line in lines if "stage" in line)
        assert {line["stage"] for line in lines if "stage" in line} >= {"mask", "fronts", "grid", "collate"}


def test_work_submitted_with_no_service_waits_in_the_store(night, tmp_path):
    store = tmp_path / "store"
    seafront("run", night[0], "--store", store, *LEAN)
    assert "waits in the store" in seafront("submit", night[1], "--store", store).stdout
    assert "pending     1 mask" in seafront("status", "--store", store).stdout
    seafront("run", night[0], "--store", store, *LEAN)
    assert "revised, revision 2" in seafront("status", "--store", store).stdout


def test_renewing_the_embedded_broker_loses_no_work_and_no_follower(night, tmp_path):
    store = tmp_path / "store"
    with (
        serving(tmp_path, "--set", "kafka.embedded_max_events=4", *LEAN) as service,
        started(
            tmp_path / "tail.log", "tail", "fronts.ready", "--from-start", "--store", service.ready() and store
        ) as tail,
    ):
        for count, granule in enumerate(night, 1):
            seafront("submit", granule, "--store", store)
            tail.wait_for(lambda count=count: len({line for line in tail.log.splitlines() if line[0] == "{"}) == count)
            if count < len(night):
                service.wait_for(lambda count=count: service.log.count("renewing the") == count)
                service.ready()
        assert not service.idle_with(l3u=3)["failed"]
