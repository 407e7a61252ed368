"""Follow topics, as a subscriber does."""

import asyncio
from collections.abc import AsyncGenerator, Sequence
from contextlib import suppress

from aiokafka import AIOKafkaConsumer, TopicPartition
from aiokafka.errors import CommitFailedError, KafkaError

from storage.errors import UnavailableError
from storage.store.outbox import Message
from streams.transport.connection import Connection
from streams.transport.wire import message_from


async def follow(
    connection: Connection, topics: Sequence[str], *, from_start: bool, group: str | None = None
) -> AsyncGenerator[Message, None]:
    """Yield the messages of some topics, without end.

    With a `group`, a message counts as read once the next is asked for, and reading resumes there.
    """
    names = {connection.topic(topic): topic for topic in topics}
    consumer = AIOKafkaConsumer(
        *names, **connection.client_options(), group_id=group, enable_auto_commit=False,
        auto_offset_reset="earliest" if from_start else "latest", fetch_max_wait_ms=100, session_timeout_ms=6000,
        heartbeat_interval_ms=1500,
    )  # fmt: skip
    try:
        try:
            await consumer.start()
        except (KafkaError, OSError) as error:
            raise UnavailableError(connection.servers, f"cannot use this Kafka broker: {error}") from error
        while True:
            try:
                record = await asyncio.wait_for(consumer.getone(), 1)
            except TimeoutError:
                await _rewind_if_emptied(consumer)
                continue
            place = f"{record.topic}/{record.partition}/{record.offset}/{record.timestamp}"
            yield message_from(names[record.topic], record.key, record.value, record.headers, place)
            if group:
                with suppress(CommitFailedError):  # the group moved on; the message will come again
                    await consumer.commit({TopicPartition(record.topic, record.partition): record.offset + 1})
    finally:
        await consumer.stop()


async def _rewind_if_emptied(consumer: AIOKafkaConsumer) -> None:
    """Go back to the start if the broker has been renewed, because it then counts from zero without a word."""
    with suppress(KafkaError, TimeoutError):
        async with asyncio.timeout(3):
            ends = await consumer.end_offsets(list(consumer.assignment()))
            if any([await consumer.position(partition) > end for partition, end in ends.items()]):
                for partition in ends:
                    consumer.seek(partition, 0)
