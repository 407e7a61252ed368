"""Run the feeds beside a service or a batch, and announce their files."""

import asyncio
import logging
import time
from collections.abc import Awaitable, Callable, Sequence
from contextlib import suppress
from functools import partial
from typing import TypeVar

from prometheus_client import CollectorRegistry

from seafront.settings.model import Settings
from storage.errors import one_line
from storage.inputs.deadlines import in_own_thread
from storage.store.feed_states import retire_feeds
from storage.store.outbox import Message
from storage.volumes.volume import Volume
from streams.feeds.batch import FeedBatch
from streams.feeds.configured import granule_feeds, reference_feeds
from streams.feeds.metrics import FeedMetrics
from streams.feeds.poller import Follower, Poller, ReferencePoller

log = logging.getLogger(__name__)

T = TypeVar("T")
Announce = Callable[[Sequence[Message]], Awaitable[None]]

_FIRST_WAIT_S, _LONGEST_WAIT_S, _LAST_WORD_S = 0.2, 3.0, 2.0


async def follow_feeds(settings: Settings, volume: Volume, announce: Announce, registry: CollectorRegistry) -> None:
    """Poll every feed until cancelled. Each has its own task, so one that hangs or fails delays no other."""
    followers: list[Follower] = [Poller(feed, volume, settings) for feed in granule_feeds(settings)]
    followers += [ReferencePoller(feed, volume, settings) for feed in reference_feeds(settings)]
    registry.register(FeedMetrics(followers))
    with suppress(OSError):  # the next start does it
        await _off_loop(partial(retire_feeds, volume, {follower.feed.id for follower in followers}))
    await asyncio.gather(*(_follow(follower, announce, settings.inputs.poll_s) for follower in followers))


async def read_feeds(batches: Sequence[FeedBatch], announce: Announce) -> None:
    """Announce the files of a batch's feeds, until each has been dealt with."""
    await asyncio.gather(*(_announce_while_busy(batch, announce, float("inf")) for batch in batches))


async def _follow(follower: Follower, announce: Announce, poll_s: float) -> None:
    log.info("following %s", follower.feed.name)
    try:
        with suppress(OSError):
            await _off_loop(follower.start)
        while True:
            next_s = time.monotonic() + poll_s
            await _poll(follower, announce, next_s)
            # A slow server gets some rest too.
            await asyncio.sleep(max(next_s - time.monotonic(), poll_s / 10))
    finally:
        with suppress(OSError):
            await asyncio.wait_for(_off_loop(follower.stop), _LAST_WORD_S)


async def _poll(follower: Follower, announce: Announce, next_s: float) -> None:
    """Poll once, and go on announcing until the next poll is due. Any failure is shown in the feed's state."""
    try:
        if arrivals := await _off_loop(follower.poll):
            await announce(arrivals)
        await _announce_while_busy(follower, announce, next_s)
    except Exception as error:
        is_a_bug = not isinstance(error, OSError)
        cause = one_line(f"internal error: {error!r}" if is_a_bug else f"the store or the disk is failing: {error}")
        log.warning("feed %s: %s; trying again", follower.feed.name, cause, exc_info=is_a_bug)
        with suppress(OSError):
            await _off_loop(partial(follower.fail, cause))


async def _announce_while_busy(source: Follower | FeedBatch, announce: Announce, until_s: float) -> None:
    wait_s = _FIRST_WAIT_S
    while source.is_busy and time.monotonic() + wait_s < until_s:
        await asyncio.sleep(wait_s)
        if arrivals := await _off_loop(source.advance):
            await announce(arrivals)
        wait_s = _FIRST_WAIT_S if arrivals else min(1.5 * wait_s, _LONGEST_WAIT_S)


async def _off_loop(action: Callable[[float], T]) -> T:
    """Call a blocking action with the time, in a thread that a stalled server cannot make the program wait for."""
    return await asyncio.wrap_future(in_own_thread(lambda: action(time.time())))
