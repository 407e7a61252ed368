"""Try the store and the broker again until they answer. A dead letter would need them too, so there is no limit."""

import asyncio
import itertools
import logging
from collections.abc import Awaitable, Callable

from aiokafka.errors import KafkaError

log = logging.getLogger(__name__)


def backoff_s(attempt: int) -> float:
    """How long to wait after this many failed attempts."""
    return min(0.25 * 2.0 ** min(attempt, 10), 15)


async def succeeds(action: Callable[[], Awaitable[object]]) -> bool:
    """Try once, and log a failure of the store or the broker."""
    try:
        await action()
    except (OSError, KafkaError) as error:
        log.warning("the store or the broker is failing (%s); trying again", error)
        return False
    return True


async def retry_until_done(action: Callable[[], Awaitable[object]]) -> None:
    for attempt in itertools.count():
        if await succeeds(action):
            return
        await asyncio.sleep(backoff_s(attempt))


async def retry_in_thread(action: Callable[[], object]) -> None:
    """Run a blocking action off the event loop, until it succeeds."""
    await retry_until_done(lambda: asyncio.to_thread(action))
