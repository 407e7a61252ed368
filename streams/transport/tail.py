"""Read topics from one broker, as a subscriber does."""

import asyncio
import logging
from collections.abc import AsyncGenerator, Iterable, Sequence
from contextlib import suppress

from aiokafka import AIOKafkaConsumer, ConsumerRebalanceListener, TopicPartition
from aiokafka.errors import IllegalStateError, KafkaError

from storage.errors import UnavailableError
from storage.store.outbox import Message
from streams.transport.connection import Connection
from streams.transport.consumers import stop_consumer
from streams.transport.wire import message_from

log = logging.getLogger(__name__)

_ANSWER_S = 3
_JOIN_S = 15


async def follow(
    connection: Connection, topics: Sequence[str], *, from_start: bool, group: str | None = None
) -> AsyncGenerator[Message | None, None]:
    """Yield the messages of some topics for ever. None is yielded at the start, and after each idle second.

    Whatever is published after that first None will be read. With a `group`, a message counts as read once the next
    is asked for, and reading resumes there.
    """
    # It logs every retry as an error, many times a second. A program that wants those can set its level.
    if (library_log := logging.getLogger("aiokafka")).level == logging.NOTSET:
        library_log.setLevel(logging.CRITICAL)
    names, answered = {connection.topic(topic): topic for topic in topics}, True
    consumer = AIOKafkaConsumer(
        **connection.client_options(), group_id=group, enable_auto_commit=False,
        auto_offset_reset="earliest", fetch_max_wait_ms=100, session_timeout_ms=6000, heartbeat_interval_ms=1500,
        max_poll_interval_ms=2**31 - 1, rebalance_timeout_ms=6000,
    )  # fmt: skip
    try:
        try:
            await consumer.start()
            await _subscribe(consumer, list(names), from_start=from_start, grouped=bool(group))
        except (KafkaError, OSError) as error:
            raise UnavailableError(connection.servers, f"cannot use this Kafka broker: {error}") from error
        yield None
        while True:
            try:
                record = await asyncio.wait_for(consumer.getone(), 1)
            except TimeoutError:
                yield None
                if not (answers := await _rewind_if_emptied(consumer)) and answered:
                    log.warning("the broker at %s does not answer; waiting for it", connection.servers)
                answered = answers
                continue
            yield message_from(names[record.topic], record)
            if group:
                await _commit(consumer, {TopicPartition(record.topic, record.partition): record.offset + 1})
    finally:
        await stop_consumer(consumer)


async def _subscribe(consumer: AIOKafkaConsumer, topics: list[str], *, from_start: bool, grouped: bool) -> None:
    start = _StartingPoint(consumer, from_start=from_start, grouped=grouped)
    consumer.subscribe(topics, listener=start)
    with suppress(TimeoutError):  # a topic that no service has made yet; it is read from its start when it comes
        async with asyncio.timeout(_JOIN_S):
            while not grouped and not consumer.assignment():
                await asyncio.sleep(0.02)
            await (start.is_set.wait() if grouped else start.on_partitions_assigned(consumer.assignment()))


class _StartingPoint(ConsumerRebalanceListener):  # type: ignore[misc]
    """Puts a new reader at the end of each partition, unless it is to read from the start.

    A group's place is committed at once. Otherwise it would have none in a partition that has brought it nothing yet,
    and on coming back it would skip what was sent there meanwhile.
    """

    def __init__(self, consumer: AIOKafkaConsumer, *, from_start: bool, grouped: bool) -> None:
        self._consumer, self._from_start, self._grouped = consumer, from_start, grouped
        self.is_set = asyncio.Event()

    async def on_partitions_revoked(self, revoked: Iterable[TopicPartition]) -> None:
        """Nothing is left to commit, because each message is committed as it is read."""

    async def on_partitions_assigned(self, assigned: Iterable[TopicPartition]) -> None:
        consumer = self._consumer
        if not (self.is_set.is_set() or self._from_start):
            new = [each for each in assigned if not self._grouped or await consumer.committed(each) is None]
            ends = await consumer.end_offsets(new) if new else {}
            for partition, end in ends.items():
                consumer.seek(partition, end)
            if ends and self._grouped:
                await consumer.commit(ends)
        self.is_set.set()


async def _commit(consumer: AIOKafkaConsumer, offsets: dict[TopicPartition, int]) -> None:
    with suppress(KafkaError, IllegalStateError, TimeoutError):  # the group moved on; the message will come again
        await asyncio.wait_for(consumer.commit(offsets), _ANSWER_S)


async def _rewind_if_emptied(consumer: AIOKafkaConsumer) -> bool:
    """Seek to the start if the broker has been replaced by an empty one, whose offsets begin at zero again.

    Returns whether the broker answered.
    """
    with suppress(KafkaError, TimeoutError):
        async with asyncio.timeout(_ANSWER_S):
            ends = await consumer.end_offsets(list(consumer.assignment()))
            if any([await consumer.position(partition) > end for partition, end in ends.items()]):
                for partition in ends:
                    consumer.seek(partition, 0)
            return True
    return False
