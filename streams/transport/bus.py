"""Create the topics and publish to them."""

import asyncio
import logging
from collections.abc import AsyncIterator, Callable, Sequence
from contextlib import asynccontextmanager, suppress

from aiokafka import AIOKafkaProducer, errors
from aiokafka.admin import AIOKafkaAdminClient, NewTopic
from aiokafka.errors import KafkaError, TopicAlreadyExistsError, for_code
from aiokafka.partitioner import DefaultPartitioner

from storage.errors import InputError, RefusedError, UnavailableError
from storage.store.outbox import Message
from streams.events.topics import DEAD_LETTERS, TOPICS
from streams.transport.connection import Connection
from streams.transport.wire import headers_of, key_bytes

log = logging.getLogger(__name__)

_REQUEST_TIMEOUT_MS = 10_000
_CLUSTER_DEFAULT = -1
_REFUSALS = (
    errors.MessageSizeTooLargeError, errors.RecordListTooLargeError, errors.InvalidTopicError,
    errors.TopicAuthorizationFailedError, errors.PolicyViolationError, errors.UnsupportedForMessageFormatError,
)  # fmt: skip


class Bus:
    """The producer through which a service or a command publishes."""

    def __init__(self, connection: Connection, producer: AIOKafkaProducer) -> None:
        self.connection, self._producer = connection, producer
        self.sent = 0
        self.on_published: Callable[[set[str]], None] = lambda topics: None
        """It is told which topics have just been given messages."""

    async def send(self, messages: Sequence[Message]) -> None:
        """Publish messages, and return once the broker has confirmed them all.

        If it will never take one, that raises `RefusedError`. Any other failure may pass.
        """
        try:
            await self._send_together(messages)
        except _REFUSALS as error:
            if len(messages) == 1:
                raise RefusedError(f"event {messages[0].id}", f"the broker refuses it: {error}") from error
            for message in messages:  # it may have been only their batch that was too large
                await self.send([message])

    async def _send_together(self, messages: Sequence[Message]) -> None:
        self.sent += len(messages)
        receipts = [
            await self._producer.send(
                self.connection.topic(message.topic), message.body, key_bytes(message.key), headers=headers_of(message)
            )
            for message in messages
        ]
        results = await asyncio.gather(*receipts, return_exceptions=True)
        self.on_published({message.topic for message in messages})
        for result in results:
            if isinstance(result, BaseException):
                raise result

    def partition_count(self, topic: str) -> int:
        return len(self._producer.client.cluster.partitions_for_topic(self.connection.topic(topic)) or ())

    def warn_of_few_partitions(self, workers: int) -> None:
        """Warn of each topic that someone else made, or that was made earlier, with too few partitions."""
        wanted = max(workers, self.connection.settings.partitions)
        for topic in TOPICS:
            if (count := self.partition_count(topic)) < wanted and topic != DEAD_LETTERS:
                name = self.connection.topic(topic)
                log.warning("%s has %d partition(s), not %d, so no more workers can share it", name, count, wanted)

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
        topics = [NewTopic(name, settings.partitions, 1) for name in missing]
        for new in topics:  # its constructor refuses the value that asks for the cluster's default
            new.replication_factor = settings.replication or _CLUSTER_DEFAULT
        response = await admin.create_topics(topics)
    finally:
        await admin.close()
    for topic, code, *detail in response.topic_errors:
        if code not in (0, TopicAlreadyExistsError.errno):
            raise InputError(topic, f"cannot create this topic: {(detail and detail[0]) or for_code(code).__name__}")
