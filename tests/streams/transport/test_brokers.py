"""One contract, on the embedded broker and on Apache Kafka, through the real command."""

import asyncio
import json
import shutil
from collections import Counter
from pathlib import Path

import pytest
import xarray
from aiokafka import AIOKafkaConsumer, AIOKafkaProducer

import seafront as api
from streams.events.topics import TOPICS
from tests.support.commands import LEAN, all_ended, seafront, serving, until
from tests.support.granules import small_granule
from tests.support.pipeline import Pipeline
from tests.support.stores import contents

pytestmark = pytest.mark.slow


@pytest.fixture(params=["embedded", "apache kafka"])
def broker(request, prefix):
    return (
        ("--set", f"kafka.topic_prefix={prefix}")
        if request.param == "embedded"
        else request.getfixturevalue("on_kafka")
    )


async def produce(address, topic, *bodies):
    async with AIOKafkaProducer(bootstrap_servers=address) as producer:
        for body in bodies:
            await producer.send_and_wait(topic, body)


async def consume(address, prefix, enough):
    records, topics = [], [prefix + topic for topic in TOPICS[1:]]
    async with (
        asyncio.timeout(90),
        AIOKafkaConsumer(*topics, bootstrap_servers=address, auto_offset_reset="earliest") as consumer,
    ):
        async for record in consumer:
            records.append(record)
            if enough([dict(record.headers)["ce_type"].decode().removeprefix("seafront.") for record in records]):
                return records


def test_any_producer_can_feed_it_and_any_consumer_can_open_what_it_announces(broker, prefix, night, tmp_path):
    inbox, store = tmp_path / "inbox", tmp_path / "store"
    inbox.mkdir()
    afternoon = small_granule(inbox, minutes=13 * 60, side=48)
    outside = shutil.copy(night[0], tmp_path / "outside.nc")
    with serving(tmp_path, *broker, *LEAN, "--input-root", inbox, "--input-root", night[0].parent) as service:
        address, arrived = service.ready().broker, f"{prefix}granules.arrived"
        asyncio.run(
            produce(
                address, arrived, b"not json", *(json.dumps({"uri": str(uri)}).encode() for uri in (outside, night[0]))
            )
        )
        service.idle_with(l3s_tile=1)
        seafront("submit", afternoon, "--store", store, *broker)
        records = asyncio.run(
            consume(
                address,
                prefix,
                lambda kinds: Counter(kinds) >= Counter({"fronts": 3, "dead-letter": 2, "l3s": 1, "followed": 1}),
            )
        )

        letters = sorted(
            json.loads(record.value)["cause"] for record in records if record.topic.endswith("dead-letters")
        )
        assert letters[0].startswith("is not an arrival")
        assert letters[1].startswith("is outside the input roots")
        products = [record for record in records if not record.topic.endswith("dead-letters")]
        assert {record.topic for record in products} == {
            prefix + topic for topic in TOPICS[1:-1] if topic.partition(".")[0] not in ("latest", "breaks")
        }
        for record in products:
            asset = json.loads(record.value)["assets"]["data"]
            assert dict(record.headers)["ce_specversion"] == b"1.0"
            if asset["type"] == "application/geo+json":
                assert json.loads(Path(asset["href"]).read_text())["features"][0]["properties"]["age_days"] == 0
                continue
            opened = xarray.open_dataset(asset["href"], engine="zarr" if "zarr" in asset["type"] else "netcdf4")
            near = opened if "nj" in opened.dims else opened.sel(lat=slice(38, 35), lon=slice(-124, -121))
            assert 280 < near.sea_surface_temperature.median() < 295
        assert {record.key for record in products if record.topic.endswith("tiles.updated")} == {b"r05c05", b"r05c06"}

        [line] = seafront(
            "tail", "composites.ready", "--from-start", "-n", 1, "--store", store, *broker
        ).stdout.splitlines()
        assert json.loads(line)["properties"]["seafront:state"] == "provisional"

        async def first_composite(bbox):
            settings = api.load_settings(overrides={"kafka.topic_prefix": prefix})
            return await anext(api.subscribe("l3s", bbox=bbox, broker=address, from_start=True, settings=settings))

        assert asyncio.run(asyncio.wait_for(first_composite((-125, 30, -120, 40)), 60)).href.endswith("-fv01.0.nc")

        assert service.metric("seafront_product_latency_seconds_count", product="masked") == 2
        restored = sum(xarray.open_dataset(path).spt_restored.sum() for path in (store / "l2").rglob("*.nc"))
        assert service.metric("seafront_spt_pixels_total", platform="NPP", **{"class": "restored"}) == restored > 0
        assert service.metric("seafront_dead_letters_total") == 2
        service.wait_for(lambda: b"seafront_consumer_lag_messages{" in service.get("/metrics")[1])
        service.wait_for(lambda: service.metric("seafront_consumer_lag_messages") == 0)

        family = service.family()
        listening = {c.laddr[:2] for process in family for c in process.net_connections() if c.status == "LISTEN"}
        ours = {service.url.removeprefix("http://")} | (set() if "--broker" in broker else {address})
        assert {f"{host}:{port}" for host, port in listening} == ours
        assert service.stop() == 0
    until(lambda: all_ended(family))


def test_run_with_two_workers_survives_a_damaged_file_and_resumes_without_recomputing(broker, night, tmp_path):
    damaged, store = tmp_path / "damaged.nc", tmp_path / "store"
    damaged.write_bytes(night[2].read_bytes()[:30_000])
    done = seafront("run", night[0], damaged, night[1], "--store", store, "--workers", 2, *broker, *LEAN[:2], status=1)
    errors = [line for line in done.stderr.splitlines() if "error" in line]
    assert len(errors) == 1 and f"{damaged}: the file is cut off" in errors[0], done.stderr
    [failed] = json.loads(seafront("status", "--store", store, "--json").stdout)["failed"]
    assert (failed["subject"], failed["stage"]) == (str(damaged), "mask")

    shutil.copy(night[2], damaged)
    assert "2 done before" in seafront("run", night[0], damaged, night[1], "--store", store, *broker, *LEAN).stdout
    assert contents(store) == contents(
        Pipeline(tmp_path / "undisturbed").feed(night[0], damaged, night[1], close="all").volume.root
    )
