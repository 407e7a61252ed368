"""One stage's Faust agent: it acknowledges messages in order, and each only when its work is done."""

import asyncio
import time
import warnings
from collections.abc import Awaitable, Callable
from contextlib import suppress

import faust
from faust.exceptions import ConsumerNotStarted
from faust.types import TP, EventT, StreamT

from storage.store.outbox import Message
from streams.pipeline import Stage
from streams.transport.bus import Bus
from streams.transport.faust_driver import STOP_STEP_TIMEOUT_S
from streams.transport.lanes import Lanes
from streams.transport.wire import message_from

_STOP_TIMEOUT_S = 4 * STOP_STEP_TIMEOUT_S


class StageAgent:
    """One member of a stage's consumer group."""

    def __init__(
        self,
        stage: Stage,
        app: faust.App,
        bus: Bus,
        process: Callable[[Stage, Message], Awaitable[None]],
        on_fatal: Callable[[BaseException], None],
        lanes: int = 1,
    ) -> None:
        self.stage, self._app, self._bus, self._process, self._on_fatal = stage, app, bus, process, on_fatal
        self.lanes = Lanes(lanes)
        """A message holds one, under its key, while it is in progress."""
        self.last_active = time.monotonic()
        self.offsets: dict[int, int] = {}
        """The offset after the last message that it finished, by partition. It is exact only with one lane."""
        self._topics = {bus.connection.topic(topic): topic for topic in stage.topics}
        # With a concurrency of its own, Faust would commit past a message that is still unfinished.
        app.agent(app.topic(*self._topics), name=stage.name, concurrency=1)(self._consume)

    async def start(self) -> None:
        await self._app.start()
        self.last_active = time.monotonic()

    async def stop(self) -> None:
        """Leave the group. What has been fetched and not acknowledged goes back to the group."""
        with warnings.catch_warnings(action="ignore"):  # Faust warns if a rebalance has already read this setting
            self._app.conf.stream_wait_empty = False
        with suppress(TimeoutError):
            await asyncio.wait_for(self._app.stop(), _STOP_TIMEOUT_S)

    @property
    def crash(self) -> BaseException | None:
        return self._app.crash_reason

    def owns(self, topic: str, key: str) -> bool:
        """Whether messages with this key come to this agent at present."""
        partition = self._bus.partition_of(topic, key)
        return (
            not self._app.rebalancing
            and partition is not None
            and TP(self._bus.connection.topic(topic), partition) in self._assignment()
        )

    def _assignment(self) -> set[TP]:
        try:
            return set(self._app.consumer.assignment())
        except ConsumerNotStarted:
            return set()

    async def _consume(self, stream: StreamT[bytes]) -> None:
        assert isinstance(stream, faust.Stream)
        # Left to itself, Faust acknowledges an event even when its handler raises or is cancelled.
        unacknowledged = stream.noack()

        async def acknowledge(event: "EventT[bytes]", *unfinished: asyncio.Task[None]) -> None:
            for task in unfinished:
                await task
            await unacknowledged.ack(event)
            self.last_active = time.monotonic()

        earlier: list[asyncio.Task[None]] = []
        async with asyncio.TaskGroup() as tasks:
            async for event in unacknowledged.events():
                record = event.message
                message = message_from(self._topics[record.topic], record)
                await self.lanes.enter(message.key)
                work = tasks.create_task(self._work_on(message, record.partition, record.offset))
                earlier = [tasks.create_task(acknowledge(event, work, *earlier))]
                await self.lanes.until_free()

    async def _work_on(self, message: Message, partition: int, offset: int) -> None:
        """Process a message that holds a lane. After a fault it never returns, so nothing more is acknowledged."""
        try:
            await self._process(self.stage, message)
        except (Exception, asyncio.CancelledError) as error:
            if (task := asyncio.current_task()) and task.cancelling():
                raise
            self._on_fatal(error if isinstance(error, Exception) else RuntimeError("a job was cancelled from within"))
            await asyncio.Future()
        else:
            self.offsets[partition] = offset + 1
        finally:
            self.lanes.leave(message.key)
