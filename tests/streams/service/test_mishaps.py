"""What an ordinary month does to a running service."""

import asyncio
import json
import os
import shutil
import time
from datetime import UTC, datetime, timedelta

import pytest
from aiokafka import AIOKafkaProducer
from aiokafka.admin import AIOKafkaAdminClient, NewTopic

from benchmarks.mishaps import soak_with_mishaps
from seafront.simulator.sky import Weather
from tests.support.commands import LEAN, seafront, serving, until
from tests.support.granules import NIGHT, small_granule

pytestmark = pytest.mark.slow

CLEAR = Weather(ragged=0, thin=0)


async def produce(address, topic, *bodies, **options):
    async with AIOKafkaProducer(bootstrap_servers=address, **options) as producer:
        await asyncio.gather(*[await producer.send(topic, body) for body in bodies])


@pytest.mark.parametrize("on", ["embedded", "apache kafka"])
def test_after_random_mishaps_the_store_is_sound_and_equals_an_undisturbed_one(on, request, prefix, tmp_path):
    broker = None if on == "embedded" else request.getfixturevalue("kafka").address
    assert soak_with_mishaps(tmp_path, seed=len(on), rounds=1, broker=broker, prefix=prefix) == []


def test_compressed_and_huge_records_cost_only_themselves_on_topics_that_someone_else_made(
    kafka, prefix, on_kafka, night, tmp_path
):
    async def make_topic():
        admin = AIOKafkaAdminClient(bootstrap_servers=kafka.address)
        await admin.start()
        await admin.create_topics([NewTopic(f"{prefix}granules.arrived", 1, 1)])
        await admin.close()

    asyncio.run(make_topic())
    for granule, codec in zip(night, ("lz4", "snappy", "zstd"), strict=True):
        body = json.dumps({"uri": str(granule), "padding": " " * 1000}).encode()
        asyncio.run(produce(kafka.address, f"{prefix}granules.arrived", body, compression_type=codec))
    asyncio.run(produce(kafka.address, f"{prefix}granules.arrived", huge := bytes(range(256)) * 3600))
    env = os.environ | {"BROKER_URL": "kafka://127.0.0.1:9"}
    with serving(tmp_path, *on_kafka, *LEAN, "--stages", "mask", env=env) as service:
        event = seafront("tail", "dead-letters", "--from-start", "-n", 1, *(service.ready() and on_kafka)).stdout
        assert service.status()["done"]["masked"] == 3
        assert f"{prefix}granules.arrived has 1 partition(s), not 6" in service.log
    [letter] = (tmp_path / "store" / "dead-letters").iterdir()
    assert len(event) < len(huge) / 10 < len(huge) < letter.stat().st_size


def test_work_that_waits_with_none_finishing_is_unhealthy_until_it_moves_again(night, tmp_path):
    store = tmp_path / "store"
    with serving(
        tmp_path, *LEAN, "--set", "jobs.stalled_s=2", "--watch", (inbox := tmp_path / "in").mkdir() or inbox
    ) as service:
        service.ready()
        store.rename(tmp_path / "unmounted")
        store.mkdir()
        assert service.get("/healthz")[0] == 200
        shutil.copy(night[0], inbox)
        service.wait_for(lambda: service.get("/healthz")[1].startswith(b"no progress: mask work is waiting"))
        assert service.metric("seafront_stalled_seconds", stage="mask") > 0
        store.rmdir()  # which fails if anything was written there
        (tmp_path / "unmounted").rename(store)
        assert not service.idle_with(l3u=1)["failed"]
        service.wait_for(lambda: service.get("/healthz")[0] == service.get("/readyz")[0] == 200)

        refused = seafront("submit", night[1], inbox, "--store", store, status=1)
        assert (refused.stdout, "is outside the input roots" in refused.stderr) == ("1 announced\n", True)
        assert (
            "runs with other settings"
            in seafront("reprocess", "--all", "--store", store, "--set", "spt.min_segment_px=9", status=1).stderr
        )
        assert "1 granule(s) reprocessed" in seafront("reprocess", NIGHT, "--store", store).stdout
        assert service.log.count(" masked ") == 3
        assert "removed, and 2025-06-15 revised" in seafront("remove", inbox / night[0].name, "--store", store).stdout
        assert seafront("verify", "--store", store).stdout.endswith("sound\n")
        assert service.status()["done"]["masked"] == 0


def test_serve_keeps_what_run_made_unless_told_and_run_leaves_tonight_provisional(night, tmp_path):
    store, now = tmp_path / "store", datetime.now(UTC)
    # At this latitude there is sea at every longitude, and darkness at midnight all year.
    local_midnight = (-15 * (now.hour + now.minute / 60) + 180) % 360 - 180
    tonight = [
        small_granule(tmp_path, start=now - timedelta(minutes=ago), place=(-57, local_midnight), side=32, weather=CLEAR)
        for ago in (40, 10)
    ]
    done = seafront("run", night[0], *tonight, "--store", store, *LEAN)
    assert "has not ended, so it stays provisional" in done.stderr
    [filed] = (store / "l3s").iterdir()

    hasty = ("--set", "retention.grace_hours=0", "--set", "retention.check_every_s=0.1", "--stages", "collate")
    with serving(tmp_path, *LEAN, *hasty) as service:
        service.ready().wait_for(lambda: service.metric("seafront_open_windows"))
        time.sleep(2)
        assert [each["night"] for each in service.status()["nights"]] == [NIGHT]
    with serving(tmp_path, *LEAN, *hasty, "--set", "retention.expire_batches=true") as service:
        service.wait_for(lambda: f"expired the night of {NIGHT}, l3s/{filed.name}" in service.log)
    assert not filed.exists()


def test_an_idle_service_hardly_lists_its_bucket(s3, tmp_path, caplog):
    caplog.set_level("INFO", "werkzeug")
    with serving(tmp_path, "--store", f"s3://{s3.bucket}/sst", *LEAN, "--set", "retention.check_every_s=1") as service:
        service.ready()

        def is_quiet_for_a_while():
            caplog.clear()
            time.sleep(6)
            return caplog.text and "list-type=2" not in caplog.text

        until(is_quiet_for_a_while, 30, lambda: caplog.text)
