"""How far each stage's consumer group is behind its topics."""

from collections.abc import Sequence

from aiokafka import AIOKafkaConsumer, TopicPartition
from aiokafka.admin import AIOKafkaAdminClient

from streams.pipeline import Stage
from streams.transport.connection import Connection
from streams.transport.consumers import stop_consumer


async def consumer_lag(connection: Connection, stages: Sequence[Stage]) -> dict[str, int]:
    """Count the records that each stage has not committed, by its name."""
    options = connection.client_options() | {"request_timeout_ms": 10_000}
    admin, consumer, lags = AIOKafkaAdminClient(**options), AIOKafkaConsumer(**options), {}
    try:
        await admin.start()
        await consumer.start()
        for stage in stages:
            topics = await admin.describe_topics([connection.topic(topic) for topic in stage.topics])
            partitions = [
                TopicPartition(topic["topic"], part["partition"]) for topic in topics for part in topic["partitions"]
            ]
            first, end = await consumer.beginning_offsets(partitions), await consumer.end_offsets(partitions)
            committed = await admin.list_consumer_group_offsets(connection.topic(stage.name), partitions=partitions)
            read = {part: max(first[part], committed[part].offset if part in committed else 0) for part in partitions}
            lags[stage.name] = sum(max(0, end[part] - read[part]) for part in partitions)
    finally:
        await stop_consumer(consumer)
        await admin.close()
    return lags
