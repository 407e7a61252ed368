"""Save the arrivals that other producers have sent to the embedded broker, before it forgets them."""

import asyncio
import time
from collections.abc import Awaitable, Callable, Mapping

from aiokafka import AIOKafkaConsumer, TopicPartition

from storage.store.outbox import Outbox
from streams.events.topics import ARRIVED
from streams.pipeline import INTAKE
from streams.transport.connection import Connection
from streams.transport.consumers import stop_consumer
from streams.transport.wire import message_from

_QUIET_S = 0.5
_FLOOD_S = 10.0
_ANSWER_S = 3.0


async def save_unread_arrivals(
    connection: Connection, read: Mapping[int, int], outbox: Outbox, *, then: Callable[[], Awaitable[None]]
) -> bool:
    """Queue every arrival past the `read` offsets in the outbox, and call `then` as soon as no more come.

    If they keep coming, it returns False and does not call it. A broker that does not answer raises `TimeoutError`.
    """
    partitions = [TopicPartition(connection.topic(ARRIVED), index) for index in range(connection.settings.partitions)]
    consumer = AIOKafkaConsumer(**connection.client_options(), enable_auto_commit=False, fetch_max_wait_ms=50)
    flooded_s = 0.0
    try:
        await asyncio.wait_for(consumer.start(), _ANSWER_S)
        consumer.assign(partitions)
        for partition in partitions:
            consumer.seek(partition, read.get(partition.partition, 0))
        queued = {entry.name for entry in await asyncio.to_thread(outbox.entries, INTAKE.name)}
        ends, changed = await asyncio.wait_for(consumer.end_offsets(partitions), _ANSWER_S), time.monotonic()
        while flooded_s < _FLOOD_S:
            started = time.monotonic()
            for records in (await consumer.getmany(timeout_ms=100)).values():
                for message in (message_from(ARRIVED, record) for record in records):
                    if f"{message.id}.json" not in queued:
                        await asyncio.to_thread(outbox.add, INTAKE.name, message)
            if (now_ends := await asyncio.wait_for(consumer.end_offsets(partitions), _ANSWER_S)) != ends:
                ends, changed = now_ends, time.monotonic()
                flooded_s += changed - started
            elif time.monotonic() - changed >= _QUIET_S and all([await consumer.position(p) >= ends[p] for p in ends]):
                await then()
                return True
        return False
    finally:
        await stop_consumer(consumer)
