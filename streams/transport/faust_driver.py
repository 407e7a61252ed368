"""Faust's Kafka driver, changed so that it is quiet when idle and can stop while the broker is away."""

import asyncio
from collections.abc import AsyncIterator, Awaitable, Callable, Mapping
from contextlib import suppress
from functools import partial
from typing import Any

from faust.transport.drivers import aiokafka as driver
from faust.types import TP, Message
from mode import Service
from mode.threads import ServiceThread, WorkerThread

from streams.transport.fetch_pacing import FetchPacer

# For each step of a stop that needs the broker. An offset left uncommitted only means a redelivery.
STOP_STEP_TIMEOUT_S = 2.0
QUIET_S = 10.0
"""The pause of the timers that have nothing to do in an idle service."""
# aiokafka looks at its partitions this often even when nothing has happened. Its own choice is 0.2 s.
_RECHECK_S = 2.0


class _DaemonThread(WorkerThread):
    """A thread that holds up neither the event loop nor the process's exit."""

    def __init__(self, service: ServiceThread, **options: Any) -> None:
        super().__init__(service, **options)
        self.daemon = True

    def stop(self) -> None:
        self.join(STOP_STEP_TIMEOUT_S)


class _ConsumerThread(driver.AIOKafkaConsumerThread):
    Worker = _DaemonThread

    async def on_start(self) -> None:
        await super().on_start()
        fetcher = self._ensure_consumer()._fetcher
        fetcher._fetcher_timeout = _RECHECK_S
        if isinstance(self.transport, Transport) and (pacer := self.transport.pacer):
            fetcher._fetch_max_wait_ms = 1
            fetcher._proc_fetch_request = partial(_paced, fetcher._proc_fetch_request, pacer)

    async def _keepalive2(self) -> None:
        """Faust wakes both event loops each second, and logs an error if that is late. Other timers wake ours."""

    @Service.task
    async def _thread_keepalive(self) -> None:
        """As for `_keepalive2`."""

    async def commit(self, offsets: Mapping[TP, int]) -> bool:
        attempt = asyncio.ensure_future(super().commit(offsets))
        try:
            while True:
                await asyncio.wait([attempt], timeout=STOP_STEP_TIMEOUT_S)
                if attempt.done():
                    return attempt.result()
                if self.app.should_stop:
                    return False
        finally:
            attempt.cancel()

    async def on_thread_stop(self) -> None:
        """Close the consumer, within a time limit. What is left unfinished is cancelled as the thread ends."""
        await asyncio.wait([asyncio.ensure_future(super().on_thread_stop())], timeout=STOP_STEP_TIMEOUT_S)


async def _paced(fetch: Callable[..., Awaitable[bool]], pacer: FetchPacer, *request: object) -> bool:
    """Send aiokafka's next fetch when it is due, and return whether it brought records."""
    try:
        await pacer.until_due()
    except asyncio.CancelledError:  # the group is rebalancing, and aiokafka expects no error
        pacer.wake()
        return False
    if brought := await fetch(*request):
        pacer.wake()
    return brought


class _Consumer(driver.Consumer):
    transport: "Transport"

    def __post_init__(self) -> None:
        super().__post_init__()
        self._has_acknowledged = asyncio.Event()

    def getmany(self, timeout: float) -> AsyncIterator[tuple[TP, Message]]:
        """Records end the wait. Faust's short `timeout` is for noticing rebalances, of which a lone member has none."""
        return super().getmany(QUIET_S if self.transport.is_alone else timeout)

    def ack(self, message: Message) -> bool:
        self._has_acknowledged.set()
        return super().ack(message)

    @Service.task
    async def _commit_handler(self) -> None:
        """Commit soon after each acknowledgement, where Faust would look for something to commit every second."""
        while not self.should_stop:
            with suppress(TimeoutError):  # the last commit may have failed
                await asyncio.wait_for(self._has_acknowledged.wait(), QUIET_S)
            await asyncio.sleep(self.commit_interval)
            self._has_acknowledged.clear()
            await self.commit()

    def _new_consumer_thread(self) -> _ConsumerThread:
        return _ConsumerThread(self, loop=self.loop, beacon=self.beacon)

    @Service.task
    async def _commit_livelock_detector(self) -> None:
        """It only logs, and `/healthz` watches progress instead."""


class Transport(driver.Transport):
    """The driver. Only the embedded broker needs a `pacer`."""

    Consumer = _Consumer
    pacer: FetchPacer | None = None
    is_alone = False
