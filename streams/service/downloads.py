"""Work on the files of feeds beside the intake agent, so that a slow server delays no other granule."""

import asyncio
from collections.abc import Callable

from storage.errors import InputError
from storage.store.outbox import Message, Outbox
from streams.events.arrivals import arrivals_in
from streams.pipeline import Stage
from streams.service.dispatch import Dispatcher
from streams.transport.lanes import Lanes


class DownloadQueue:
    """Takes the feeds' arrivals from the agent, and passes every other message straight to the dispatcher.

    The agent acknowledges a queued arrival before its work is done. That is safe because it is in the outbox.
    """

    def __init__(
        self, dispatcher: Dispatcher, outbox: Outbox, lanes: int, on_fatal: Callable[[BaseException], None]
    ) -> None:
        self._dispatcher, self._outbox, self._lanes, self._on_fatal = dispatcher, outbox, Lanes(lanes), on_fatal
        self._tasks: dict[tuple[str, int], asyncio.Task[None]] = {}

    def __contains__(self, message: object) -> bool:
        return isinstance(message, Message) and (message.id, message.attempt) in self._tasks

    async def process(self, stage: Stage, message: Message) -> None:
        """Do or queue what a message asks of a stage. When this returns, the message may be acknowledged."""
        if not (stage.takes_arrivals and _is_of_feed(message) and await self._is_in_outbox(stage, message)):
            await self._dispatcher.process(stage, message)
        elif message not in self:
            self._tasks[message.id, message.attempt] = asyncio.create_task(self._work_on(stage, message))

    async def stop(self) -> None:
        for task in self._tasks.values():
            task.cancel()
        await asyncio.gather(*self._tasks.values(), return_exceptions=True)

    async def _is_in_outbox(self, stage: Stage, message: Message) -> bool:
        try:
            return await asyncio.to_thread(self._outbox.holds, stage.name, message)
        except OSError:  # the dispatcher waits for the store
            return False

    async def _work_on(self, stage: Stage, message: Message) -> None:
        try:
            async with self._lanes.holding(message.key):
                await self._dispatcher.process(stage, message, downloads=True)
        except Exception as error:
            self._on_fatal(error)
        finally:
            del self._tasks[message.id, message.attempt]


def _is_of_feed(message: Message) -> bool:
    try:
        return any(arrival.receipt for arrival in arrivals_in(message))
    except InputError:  # the dispatcher makes it a dead letter
        return False
