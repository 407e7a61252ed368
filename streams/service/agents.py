"""The agents of one service. Each worker is one member of every stage's consumer group."""

import asyncio
from collections.abc import Awaitable, Callable
from contextlib import suppress
from functools import partial
from pathlib import Path

from storage.store.commands import Command
from storage.store.outbox import Message
from streams.pipeline import COLLATE, Stage
from streams.service.dispatch import Dispatcher
from streams.service.window_commands import run_commands
from streams.stages.context import Context
from streams.transport.agent import StageAgent
from streams.transport.bus import Bus
from streams.transport.faust_app import consumer_app
from streams.transport.fetch_pacing import FetchPacer

# How often an idle agent asks the embedded broker for what other programs have sent.
_ARRIVALS_EVERY_S, _OTHERS_EVERY_S = 1.5, 5.0


class Agents:
    """Starts, pauses and stops all of a service's agents together."""

    def __init__(
        self,
        context: Context,
        bus: Bus,
        dispatcher: Dispatcher,
        process: Callable[[Stage, Message], Awaitable[None]],
        scratch: Path,
        on_fatal: Callable[[BaseException], None],
        arrivals_read: dict[int, int],
    ) -> None:
        """`arrivals_read` is given the offset after the last arrival that was finished, in each partition."""
        settings, connection = context.settings, bus.connection
        self.all: list[StageAgent] = []
        self._pacers: list[tuple[Stage, FetchPacer]] = []
        new_app = partial(
            consumer_app,
            connection=connection,
            longest_job_s=2 * settings.jobs.timeout_s,
            scratch=scratch,
            is_alone=not settings.broker and settings.workers == 1,
        )
        for stage in settings.running_stages * settings.workers:
            pause_s = _ARRIVALS_EVERY_S if stage.takes_arrivals else _OTHERS_EVERY_S
            pacer = None if settings.broker else FetchPacer(pause_s)
            app = new_app(connection.topic(stage.name), pacer=pacer)
            self.all.append(StageAgent(stage, app, bus, process, on_fatal, settings.lanes_of(stage)))
            self._pacers += [(stage, pacer)] if pacer else []
        bus.on_published = self._wake
        for agent in (agent for agent in self.all if agent.stage.takes_arrivals):
            agent.offsets = arrivals_read
        self._dispatcher, self._is_alone, self.started = dispatcher, not settings.broker, False

    async def start(self) -> None:
        """Join the consumer groups."""
        await asyncio.gather(*(agent.start() for agent in self.all))
        self.started = True

    async def execute(self, commands: list[Command]) -> None:
        """Carry out the commands whose tile or night belongs to one of these agents."""
        owners = ((partial(agent.owns, COLLATE.topics[0]), agent.lanes) for agent in self.all if agent.stage == COLLATE)
        await asyncio.gather(*(run_commands(commands, self._dispatcher, owns, lanes) for owns, lanes in owners))

    @property
    def keep_house(self) -> bool:
        """Whether the store's index, retention and mending fall to this service. Of all hosts, one has them."""
        collating = (agent for agent in self.all if agent.stage == COLLATE)
        return self._is_alone or any(agent.owns(COLLATE.topics[0], "housekeeping") for agent in collating)

    async def pause(self, grace_s: float | None) -> None:
        """Take no more messages, and let those in progress finish if they can in the time."""
        with suppress(TimeoutError):
            async with asyncio.timeout(grace_s):
                await asyncio.gather(*(agent.lanes.close() for agent in self.all))

    async def stop(self) -> None:
        """Leave the consumer groups. Whatever is unfinished is in the outbox, and unacknowledged."""
        self.started = False
        await asyncio.gather(*(agent.stop() for agent in self.all), return_exceptions=True)

    def _wake(self, topics: set[str]) -> None:
        for stage, pacer in self._pacers:
            if topics.intersection(stage.topics):
                pacer.wake()
