"""Faust's Kafka driver, changed so that it fetches promptly from Tansu and can stop while the broker is away."""

import asyncio
from collections.abc import Mapping
from typing import Any

from faust.transport.drivers import aiokafka as driver
from faust.types import TP
from mode.threads import ServiceThread, WorkerThread

# For each step of a stop that needs the broker. An offset left uncommitted only means a redelivery.
STOP_STEP_TIMEOUT_S = 2.0


class _DaemonThread(WorkerThread):
    """A thread that holds up neither the event loop nor the process's exit."""

    def __init__(self, service: ServiceThread, **options: Any) -> None:
        super().__init__(service, **options)
        self.daemon = True

    def stop(self) -> None:
        self.join(STOP_STEP_TIMEOUT_S)


class _ConsumerThread(driver.AIOKafkaConsumerThread):
    Worker = _DaemonThread

    def _create_worker_consumer(self, transport: driver.Transport) -> Any:
        consumer = super()._create_worker_consumer(transport)
        if isinstance(transport, Transport) and transport.fetch_wait_ms:
            consumer._fetch_max_wait_ms = transport.fetch_wait_ms
        return consumer

    async def _keepalive2(self) -> None:
        """Wake the event loop now and then, as Faust does, but do not log a late wake-up as an error.

        This runs in the service's own loop, so it is late only when the host is busy. `/healthz` watches progress.
        """
        while not self.should_stop:
            await self.sleep(1.1)
            await self._wakeup_timer_in_thread()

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


class _Consumer(driver.Consumer):
    def _new_consumer_thread(self) -> _ConsumerThread:
        return _ConsumerThread(self, loop=self.loop, beacon=self.beacon)


class Transport(driver.Transport):
    """The driver for Apache Kafka."""

    Consumer = _Consumer
    fetch_wait_ms: int | None = None


class PollingTransport(Transport):
    """The driver for Tansu, with a short wait for each fetch.

    Kafka answers a fetch as soon as a record comes. Tansu sleeps out the wait, which Faust fixes at 1.5 s.
    """

    fetch_wait_ms = 60
