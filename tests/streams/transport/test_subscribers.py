"""Subscribers get every event, whatever the broker forgets."""

import asyncio
import json
from contextlib import aclosing
from datetime import UTC, datetime

import pytest
from aiokafka import AIOKafkaProducer

import seafront as api
from seafront.settings.model import KafkaSettings
from streams.events.messages import arrival_message
from streams.transport.bus import open_bus
from streams.transport.connection import Connection
from streams.transport.faust_app import consumer_app
from streams.transport.tail import follow
from tests.support.commands import LEAN, seafront, serving, started, until
from tests.support.pipeline import Pipeline

ONLY_MASKING = (*LEAN, "--stages", "mask")


def names(lines):
    return [json.loads(line)["properties"]["platform"] for line in lines.splitlines() if line.startswith("{")]


@pytest.mark.slow
def test_a_group_gets_all_that_was_sent_while_it_was_away(kafka, prefix):
    connection, sent = Connection(kafka.address, KafkaSettings(topic_prefix=prefix)), list(map(str, range(20)))

    async def away_and_back():
        async with asyncio.timeout(60), open_bus(connection) as bus:
            await bus.send([arrival_message("before its time")])
            async with aclosing(follow(connection, ["granules.arrived"], from_start=False, group=prefix)) as first:
                await anext(first)
            await bus.send([arrival_message(uri) for uri in sent])
            async with aclosing(follow(connection, ["granules.arrived"], from_start=False, group=prefix)) as second:
                heard = []
                async for message in second:
                    if len(heard := heard + ([message.key] if message else [])) == len(sent):
                        return heard

    assert sorted(asyncio.run(away_and_back())) == sorted(sent)


def test_the_past_comes_from_the_catalog_with_the_ids_that_it_was_sent_with(night, tmp_path):
    pipeline = Pipeline(tmp_path, stages=["mask"]).feed(night[0]).index()
    since = datetime.now(UTC)
    pipeline.feed(*night[1:])
    assert names(seafront("tail", "granules.masked", "--since", since.isoformat(), "--store", tmp_path).stdout) == [
        "N20",
        "N21",
    ]

    async def first_three():
        async with aclosing(api.subscribe("masked", store=tmp_path, since="1h")) as events:
            return [(await anext(events)).id for _ in night]

    assert asyncio.run(first_three()) == sorted({message.id for message in pipeline.announced("masked")})


@pytest.mark.slow
def test_followers_and_groups_hear_everything_across_restarts_of_the_embedded_broker(night, tmp_path):
    store = tmp_path / "store"

    async def heard_by_group(count, meanwhile=lambda: None):
        async with asyncio.timeout(90), aclosing(api.subscribe("masked", store=store, group="g")) as events:
            first = asyncio.ensure_future(anext(events))
            await asyncio.to_thread(meanwhile)
            return {
                event.item["properties"]["platform"]
                for event in [await first, *[await anext(events) for _ in range(count - 1)]]
            }

    def submit_once_listening():
        until(lambda: (store / "subscribers").exists())
        seafront("submit", night[0], "--store", store)

    with (
        serving(tmp_path, *ONLY_MASKING) as first,
        started(
            tmp_path / "tail.log", "tail", "granules.masked", "--since", "1h", "--store", first.ready() and store
        ) as tail,
    ):
        assert asyncio.run(heard_by_group(1, submit_once_listening)) == {"NPP"}
        tail.wait_for(lambda: tail.log)
        address = first.broker
        assert first.stop() == 0
        Pipeline(store, stages=["mask"]).feed(night[1])  # no broker ever hears of this one
        with serving(tmp_path, *ONLY_MASKING, name="second") as second:
            seafront("submit", night[2], "--store", second.ready() and store)
            tail.wait_for(lambda: len(names(tail.log)) >= 3)
            assert len(tail.log.splitlines()) <= 4
            assert sorted(names(tail.log)) == ["N20", "N21", "NPP"]
            assert asyncio.run(heard_by_group(3)) >= {"N20", "N21"}
            assert second.broker == address


@pytest.mark.slow
def test_renewing_the_embedded_broker_keeps_an_outside_producers_arrivals(tmp_path):
    store, count = tmp_path / "store", 500

    async def produce(address):
        async with AIOKafkaProducer(bootstrap_servers=address) as producer:
            bodies = (json.dumps({"uri": f"/elsewhere/{index}.nc"}).encode() for index in range(count))
            await asyncio.gather(*[await producer.send("seafront.granules.arrived", body) for body in bodies])

    options = ("--input-root", tmp_path, "--set", "kafka.embedded_max_events=100")
    with serving(tmp_path, *ONLY_MASKING, *options) as service:
        asyncio.run(produce(service.ready().broker))
        service.wait_for(lambda: "renewing the" in service.log)
        service.wait_for(lambda: len(list(store.glob("dead-letters/*"))) == count)


def test_a_full_buffer_never_makes_an_agent_leave_its_group(tmp_path):
    async def poll_interval_s():
        connection = Connection("127.0.0.1:9", KafkaSettings())
        app = consumer_app("g", connection, longest_job_s=600, scratch=tmp_path)
        return app.conf.broker_max_poll_interval, app.conf.stream_buffer_maxsize

    interval_s, buffered = asyncio.run(poll_interval_s())
    assert interval_s > buffered * 600
