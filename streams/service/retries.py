"""Try the store and the broker again until they answer. A dead letter would need them too, so there is no limit."""

import asyncio
import itertools
import logging
from collections.abc import Awaitable, Callable

from aiokafka.errors import KafkaError

log = logging.getLogger(__name__)

_LONGEST_RETRY_AFTER_S = 3600.0


def backoff_s(attempt: int) -> float:
    """How long to wait after this many failed attempts."""
    return min(0.25 * 2.0 ** min(attempt, 10), 15)


def deferral_s(attempt: int, retry_after_s: float | None, patience_s: float) -> float | None:
    """How long an input that is not there yet waits for its next try, or None if it has waited long enough.

    Only its own pauses count, so that time spent behind a backlog costs it no tries.
    """
    asked_s = min(retry_after_s or 0, _LONGEST_RETRY_AFTER_S)
    pauses = [max(backoff_s(earlier + 1), asked_s) for earlier in range(min(attempt, 100_000) + 1)]
    return pauses[-1] if sum(pauses[:-1]) < patience_s else None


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
