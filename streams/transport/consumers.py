"""Stop an aiokafka consumer, whose broker may have gone."""

import asyncio

from aiokafka import AIOKafkaConsumer

_STOP_S = 3


async def stop_consumer(consumer: AIOKafkaConsumer) -> None:
    """Stop a consumer from a separate task, because its `stop` may hang or raise `CancelledError`."""
    stopping = asyncio.ensure_future(consumer.stop())
    stopping.add_done_callback(lambda task: task.cancelled() or task.exception())
    try:
        await asyncio.wait([stopping], timeout=_STOP_S)
    finally:
        stopping.cancel()
