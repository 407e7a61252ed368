"""What an ordinary month does to a running service."""

import asyncio
import json
import os
import shutil
import time
from datetime import UTC, datetime, timedelta

import pystac
import pytest
from aiokafka import AIOKafkaProducer
from aiokafka.admin import AIOKafkaAdminClient, NewTopic

from benchmarks.mishaps import soak_with_mishaps
from seafront.simulator.sky import Weather
from tests.support.commands import LEAN, all_ended, seafront, serving, started, until, with_clock_off_by
from tests.support.granules import NIGHT, small_granule

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("synced")]

CLEAR = Weather(ragged=0, thin=0)


def passes_of_tonight(folder):
    now = datetime.now(UTC)
    # At this latitude there is sea at every longitude, and darkness at midnight all year.
    local_midnight = (-15 * (now.hour + now.minute / 60) + 180) % 360 - 180
    return [
        small_granule(folder, start=now - timedelta(minutes=ago), place=(-57, local_midnight), side=32, weather=CLEAR)
        for ago in (40, 10)
    ]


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
        shutil.copy(night[2], inbox)  # a night with no granule left would go, and not be revised
        service.idle_with(l3u=2)
        assert "removed, and 2025-06-15 revised" in seafront("remove", inbox / night[0].name, "--store", store).stdout
        assert seafront("verify", "--store", store).stdout.endswith("sound\n")
        assert service.status()["done"]["masked"] == 1


def test_serve_keeps_what_run_made_unless_told_and_run_leaves_tonight_provisional(night, tmp_path):
    store, tonight = tmp_path / "store", passes_of_tonight(tmp_path)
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


def test_a_restart_with_the_clock_far_ahead_deletes_nothing_and_leaves_tonight_open(tmp_path):
    (inbox := tmp_path / "in").mkdir()
    passes_of_tonight(inbox)
    options = (*LEAN, "--watch", inbox, "--set=retention.check_every_s=0.1", "--set=retention.grace_hours=0")
    with serving(tmp_path, *options) as service:
        before = service.idle_with(l3u=2, l3s_tile=1)
        assert before["feed"] == "live" and service.stop() == 0
    with serving(tmp_path, *options, env=with_clock_off_by(100, tmp_path)) as service:
        service.ready()
        time.sleep(3)
        assert service.status()["done"] == before["done"] and service.status()["open_windows"]
        assert service.stop() == 0
    done = seafront("verify", "--repair", "--store", tmp_path / "store")
    assert done.stdout.endswith("sound\n")
    done = seafront("run", inbox, "--store", tmp_path / "store", *LEAN, env=with_clock_off_by(100, tmp_path))
    assert "stays provisional" in done.stderr


def test_commands_see_the_service_on_a_bucket_as_on_a_folder(s3, night, tmp_path):
    store = ("--store", f"s3://{s3.bucket}/sst")
    with serving(tmp_path, *store, *LEAN, "--stages", "mask,grid,collate") as service:
        service.ready()
        assert seafront("submit", night[0], *store).stdout == "1 announced\n"
        assert json.loads(seafront("tail", "granules.masked", "--from-start", "-n", 1, *store).stdout)["assets"]
        assert "is in use by another service" in seafront("serve", *store, "--port", 0, status=1).stderr
        refused = seafront("reprocess", "--all", *store, "--set", "spt.min_segment_px=9", status=1)
        assert "runs with other settings" in refused.stderr
        # The fronts stage is left out, and its pending work must not be waited for.
        assert ": removed" in seafront("remove", night[0], *store).stdout
        family = service.family()
        service.process.kill()
        until(lambda: all_ended(family))
    assert "no service is running" in seafront("submit", night[0], *store).stdout


def test_an_interrupted_batch_leaves_an_index_of_what_it_made(night, tmp_path):
    store = tmp_path / "store"
    with started(tmp_path / "run.log", "run", *night, "--store", store, *LEAN) as batch:
        batch.wait_for(lambda: list(store.glob("pending/grid/*")))
        assert batch.stop() == 1
    indexed = pystac.Catalog.from_file(store / "catalog/catalog.json").get_items(recursive=True)
    assert len(list(indexed)) == len(list(store.glob("catalog/*/2*/*.json"))) > 0
