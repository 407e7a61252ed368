"""How far each stage's consumer group is behind its topics."""

from collections.abc import Sequence

from aiokafka import AIOKafkaConsumer, TopicPartition
from aiokafka.admin import AIOKafkaAdminClient

from streams.config import Stage
from streams.events.messages import SUBSCRIPTIONS
from streams.transport.connection import Connection


async def consumer_lag(connection: Connection, stages: Sequence[Stage]) -> dict[Stage, int]:
    options = connection.client_options() | {"request_timeout_ms": 10_000}
    admin, consumer, lags = AIOKafkaAdminClient(**options), AIOKafkaConsumer(**options), {}
    try:
        await admin.start()
        await consumer.start()
        for stage in stages:
            topics = await admin.describe_topics([connection.topic(topic) for topic in SUBSCRIPTIONS[stage]])
            partitions = [
                TopicPartition(topic["topic"], part["partition"]) for topic in topics for part in topic["partitions"]
            ]
            first, end = await consumer.beginning_offsets(partitions), await consumer.end_offsets(partitions)
            committed = await admin.list_consumer_group_offsets(connection.topic(stage), partitions=partitions)
            read = {part: max(first[part], committed[part].offset if part in committed else 0) for part in partitions}
            lags[stage] = sum(max(0, end[part] - read[part]) for part in partitions)
    finally:
        await consumer.stop()
        await admin.close()
    return lags
