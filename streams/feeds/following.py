"""Run the pollers beside a service."""

import asyncio
import logging
import threading
import time
from collections.abc import Awaitable, Callable, Sequence
from concurrent.futures import Future
from typing import TypeVar

from prometheus_client import CollectorRegistry

from seafront.settings.model import Settings
from storage.store.outbox import Message
from storage.volumes.volume import Volume
from streams.feeds.configured import granule_feeds, reference_feeds
from streams.feeds.metrics import FeedMetrics
from streams.feeds.poller import Poller, ReferencePoller

log = logging.getLogger(__name__)

T = TypeVar("T")
Announce = Callable[[Sequence[Message]], Awaitable[None]]

_FIRST_RECOUNT_S = 2.0
_PORTION = 100


async def follow_feeds(settings: Settings, volume: Volume, announce: Announce, registry: CollectorRegistry) -> None:
    """Poll every feed until cancelled. Each has its own task, so one that hangs or fails delays no other."""
    pollers: list[Poller | ReferencePoller] = [Poller(feed, volume, settings) for feed in granule_feeds(settings)]
    pollers += [ReferencePoller(feed, volume, settings) for feed in reference_feeds(settings)]
    registry.register(FeedMetrics(pollers))
    await asyncio.gather(*(_follow(poller, announce, settings.inputs.poll_s) for poller in pollers))


async def in_portions(announce: Announce, arrivals: Sequence[Message]) -> None:
    """Announce arrivals a few at a time, so that work on a long list begins at once."""
    for start in range(0, len(arrivals), _PORTION):
        await announce(arrivals[start : start + _PORTION])


async def _follow(poller: Poller | ReferencePoller, announce: Announce, poll_s: float) -> None:
    log.info("following %s", poller.feed.name)
    while True:
        next_s = time.monotonic() + poll_s
        try:
            if arrivals := await _in_own_thread(lambda: poller.poll(time.time())):
                await in_portions(announce, arrivals)
            wait_s = _FIRST_RECOUNT_S
            while poller.is_busy and time.monotonic() + wait_s < next_s:
                await asyncio.sleep(wait_s)
                wait_s = _FIRST_RECOUNT_S if await _in_own_thread(poller.recount) else 2 * wait_s
        except OSError as error:
            log.warning("feed %s: the store is failing (%s); trying again", poller.feed.name, error)
        except Exception:
            log.exception("feed %s: internal error; trying again", poller.feed.name)
        # A slow server gets some rest too.
        await asyncio.sleep(max(next_s - time.monotonic(), poll_s / 10))


async def _in_own_thread(action: Callable[[], T]) -> T:
    """Run a blocking action in a thread that the program does not wait for, as it would for a stalled server."""
    result: Future[T] = Future()
    result.set_running_or_notify_cancel()

    def run() -> None:
        try:
            result.set_result(action())
        except Exception as error:
            result.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    return await asyncio.wrap_future(result)
