"""Create the topics and publish to them."""

import asyncio
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager, suppress

from aiokafka import AIOKafkaProducer
from aiokafka.admin import AIOKafkaAdminClient, NewTopic
from aiokafka.errors import KafkaError, TopicAlreadyExistsError, for_code
from aiokafka.partitioner import DefaultPartitioner

from storage.errors import InputError, UnavailableError
from storage.store.outbox import Message
from streams.events.topics import TOPICS
from streams.transport.connection import Connection
from streams.transport.wire import headers_of, key_bytes

_REQUEST_TIMEOUT_MS = 10_000


class Bus:
    """The producer through which a service or a command publishes."""

    def __init__(self, connection: Connection, producer: AIOKafkaProducer) -> None:
        self.connection, self._producer = connection, producer
        self.sent = 0

    async def send(self, messages: Sequence[Message]) -> None:
        """Publish messages, and return once the broker has confirmed them all."""
        self.sent += len(messages)
        receipts = [
            await self._producer.send(
                self.connection.topic(message.topic), message.body, key_bytes(message.key), headers=headers_of(message)
            )
            for message in messages
        ]
        for result in await asyncio.gather(*receipts, return_exceptions=True):
            if isinstance(result, BaseException):
                raise result

    def partition_of(self, topic: str, key: str) -> int | None:
        """The partition that a key goes to, or None while the topic is unknown."""
        partitions = sorted(self._producer.client.cluster.partitions_for_topic(self.connection.topic(topic)) or ())
        return int(DefaultPartitioner()(key_bytes(key), partitions, partitions)) if partitions else None

    async def is_reachable(self) -> bool:
        try:
            await asyncio.wait_for(self._producer.client.fetch_all_metadata(), 3)
        except (KafkaError, TimeoutError):
            return False
        return True


@asynccontextmanager
async def open_bus(connection: Connection) -> AsyncIterator[Bus]:
    """Create any missing topics, and connect a producer."""
    producer = AIOKafkaProducer(**connection.client_options(), request_timeout_ms=_REQUEST_TIMEOUT_MS, acks="all")
    try:
        try:
            await create_topics(connection)
            await producer.start()
            for topic in TOPICS:
                await producer.partitions_for(connection.topic(topic))
        except (KafkaError, OSError) as error:
            raise UnavailableError(connection.servers, f"cannot use this Kafka broker: {error}") from error
        yield Bus(connection, producer)
    finally:
        with suppress(TimeoutError):  # the broker is away; the outbox has all that was not sent
            await asyncio.wait_for(producer.stop(), 3)


async def create_topics(connection: Connection) -> None:
    admin = AIOKafkaAdminClient(**connection.client_options(), request_timeout_ms=_REQUEST_TIMEOUT_MS)
    settings = connection.settings
    try:
        await admin.start()
        # Only the missing ones: an operator may have made them, and given us no right to.
        missing = sorted(set(map(connection.topic, TOPICS)) - set(await admin.list_topics()))
        if not missing:
            return
        response = await admin.create_topics(
            [NewTopic(name, settings.partitions, settings.replication) for name in missing]
        )
    finally:
        await admin.close()
    for topic, code, *detail in response.topic_errors:
        if code not in (0, TopicAlreadyExistsError.errno):
            raise InputError(topic, f"cannot create this topic: {(detail and detail[0]) or for_code(code).__name__}")
