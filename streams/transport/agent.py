"""One stage's Faust agent: one message at a time, acknowledged only when its work is done."""

import asyncio
import time
import warnings
from collections.abc import Awaitable, Callable
from contextlib import suppress

import faust
from faust.exceptions import ConsumerNotStarted
from faust.types import TP, StreamT

from storage.store.outbox import Message
from streams.pipeline import Stage
from streams.transport.bus import Bus
from streams.transport.faust_driver import STOP_STEP_TIMEOUT_S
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
    ) -> None:
        self.stage, self._app, self._bus, self._process, self._on_fatal = stage, app, bus, process, on_fatal
        self.busy = asyncio.Lock()
        """Held while a message is in progress."""
        self.last_active = time.monotonic()
        self.offsets: dict[int, int] = {}
        """The offset after the last message that it finished, by partition."""
        self._topics = {bus.connection.topic(topic): topic for topic in stage.topics}
        # With more than one at a time, Faust would commit past a message that is still unfinished.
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
        async for event in unacknowledged.events():
            record = event.message
            message = message_from(self._topics[record.topic], record)
            try:
                async with self.busy:
                    await self._process(self.stage, message)
                    self.offsets[record.partition] = record.offset + 1
            except Exception as error:
                self._on_fatal(error)
                await asyncio.Future()  # returning would restart the agent on the next event
            await unacknowledged.ack(event)
            self.last_active = time.monotonic()
