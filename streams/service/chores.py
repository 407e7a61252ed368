"""Repeat a service's timed work, such as expiry, so that one failure does not end the service."""

import asyncio
import logging
from collections.abc import Awaitable, Callable
from typing import NoReturn

from aiokafka.errors import KafkaError
from prometheus_client import Counter

from streams.service.retries import backoff_s

log = logging.getLogger(__name__)


async def repeat(name: str, pause_s: float, chore: Callable[[], Awaitable[object]], failures: Counter) -> NoReturn:
    """Run a chore for ever, with a pause after each time. A failure is logged and counted, and the chore runs again."""
    counter, in_a_row = failures.labels(name), 0
    while True:
        try:
            await chore()
            in_a_row = 0
        except Exception as error:
            if isinstance(error, OSError | KafkaError):
                log.warning("the store or the broker is failing (%s); trying again", error)
            else:
                log.error("the %s chore failed, and will run again: %r", name, error, exc_info=not in_a_row)
                in_a_row += 1
            counter.inc()
        await asyncio.sleep(max(pause_s, backoff_s(in_a_row) if in_a_row else 0))
