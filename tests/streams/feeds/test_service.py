"""Feeds under a real service."""

import json
import shutil
from datetime import timedelta

import pytest

from tests.support.commands import LEAN, seafront, serving
from tests.support.feed_host import TEMPLATE, folder
from tests.support.feed_servers import DRIP, LOGIN_PAGE, MAINTENANCE
from tests.support.granules import FIRST_PASS
from tests.support.noaa_mock import noaa_name, publish, write_presets

pytestmark = pytest.mark.slow

QUICK = (*LEAN, "--set", "inputs.poll_s=0.5")


def test_a_download_that_drips_holds_up_neither_a_watched_granule_nor_the_services_end(site, night, tmp_path):
    site.put(slow := folder() + "slow.nc", night[0])
    site.faults[slow] += [DRIP]
    (inbox := tmp_path / "in").mkdir()
    with serving(tmp_path, "--feed", site.url + TEMPLATE, "--watch", inbox, *QUICK, "--stages", "mask") as service:
        service.ready().wait_for(lambda: site.gets(slow))
        shutil.copy(night[1], inbox)
        service.wait_for(lambda: " masked " in service.log)
        assert "timed out" not in service.log and len(site.gets(slow)) == 1
        assert service.stop() == 0
    report = json.loads(seafront("status", "--store", tmp_path / "store", "--json").stdout)
    assert (report["feeds"][0]["state"], report["pending"]["mask"], report["failed"]) == ("stopped", 1, [])


def test_two_workers_on_apache_kafka_fetch_each_granule_once_into_a_bucket(site, s3, on_kafka, night, tmp_path):
    gridded = tmp_path / "gridded.nc"
    seafront("grid", night[1], "-o", gridded)
    names = [noaa_name(FIRST_PASS + timedelta(minutes=50 * index), "L2P") for index in range(3)]
    swath, spare = publish(site, names[0], night[0]), publish(site, names[0].replace("L2P", "L3U"), gridded)
    refused, grid = publish(site, names[1], night[1]), publish(site, names[1].replace("L2P", "L3U"), gridded)
    site.faults[refused] += [LOGIN_PAGE] * 99
    options = ["--store", f"s3://{s3.bucket}/sst", "--feed", "noaa/n20", *on_kafka, *QUICK, "--stages", "mask"]
    options += ["--set", f"inputs.presets={write_presets(site, tmp_path / 'presets.toml')}"]
    reply, site.reply = site.reply, lambda request: MAINTENANCE

    with serving(tmp_path, *options, name="a") as first, serving(tmp_path, *options, name="b") as second:
        first.ready(), second.ready()
        first.wait_for(lambda: [feed["state"] for feed in first.status()["feeds"]] == ["failing"])
        site.reply = reply
        first.wait_for(lambda: "2 taken" in first.status()["feeds"][0]["line"])
        assert second.stop() == 0
        last = publish(site, names[2], night[2])
        first.wait_for(lambda: "3 taken" in first.status()["feeds"][0]["line"])
        [feed], done = first.status()["feeds"], first.status()["done"]
        assert first.stop() == 0
    assert (done["masked"], done["unmasked"], feed["state"]) == (2, 1, "ok")
    assert "using swaths, and 1 gridded file(s)" in feed["line"]
    assert [len(site.gets(path)) for path in (swath, spare, grid, last)] == [1, 0, 1, 1]
