"""Send arrivals and read events with aiokafka alone, as another program would."""

import asyncio
import json
from dataclasses import dataclass

from aiokafka import AIOKafkaConsumer, AIOKafkaProducer, TopicPartition
from aiokafka.admin import AIOKafkaAdminClient


@dataclass(frozen=True)
class Event:
    topic: str
    headers: dict
    body: dict

    @property
    def kind(self):
        """Such as `masked`. An outside producer's arrival has no headers."""
        return self.headers.get("ce_type", "seafront.arrival").removeprefix("seafront.")


def announce(broker, uri, **fields):
    async def send():
        async with AIOKafkaProducer(bootstrap_servers=broker) as producer:
            await producer.send_and_wait("seafront.granules.arrived", json.dumps({"uri": uri, **fields}).encode())

    asyncio.run(send())


def published_events(broker):
    """Every record that the broker holds now."""
    return asyncio.run(asyncio.wait_for(_read_all(broker), 90))


async def _read_all(broker):
    admin = AIOKafkaAdminClient(bootstrap_servers=broker)
    try:
        await admin.start()
        topics = await admin.describe_topics()
    finally:
        await admin.close()
    partitions = [
        TopicPartition(topic["topic"], partition["partition"])
        for topic in topics
        if topic["topic"].startswith("seafront.")
        for partition in topic["partitions"]
    ]
    events = []
    async with AIOKafkaConsumer(
        bootstrap_servers=broker, auto_offset_reset="earliest", fetch_max_wait_ms=50
    ) as consumer:
        consumer.assign(partitions)
        for partition, end in (await consumer.end_offsets(partitions)).items():
            while await consumer.position(partition) < end:
                record = await consumer.getone(partition)
                headers = {name: value.decode() for name, value in record.headers}
                events.append(Event(record.topic, headers, json.loads(record.value)))
    return events
