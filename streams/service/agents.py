"""The agents of one service. Each worker is one member of every stage's consumer group."""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path

from streams.events.messages import TILES
from streams.service.closer import Closer
from streams.service.dispatch import Dispatcher
from streams.stages.context import Context
from streams.transport.agent import StageAgent
from streams.transport.bus import Bus
from streams.transport.faust_app import consumer_app


class Crew:
    def __init__(
        self,
        context: Context,
        bus: Bus,
        dispatcher: Dispatcher,
        scratch: Path,
        on_fatal: Callable[[BaseException], None],
    ) -> None:
        settings, connection = context.settings, bus.connection
        new_app = partial(
            consumer_app,
            connection=connection,
            embedded=not settings.broker,
            longest_job_s=2 * settings.jobs.timeout_s,
            scratch=scratch,
        )
        self.agents = [
            StageAgent(stage, new_app(connection.topic(stage)), bus, dispatcher.process, on_fatal)
            for stage in settings.running_stages * settings.workers
        ]
        self._closers = [
            Closer(context.volume, settings.nights, dispatcher, partial(agent.owns, TILES), agent.turn)
            for agent in self.agents
            if agent.stage == "collate"
        ]
        self.joined = False
        self._resting: set[StageAgent] = set()

    async def join(self) -> None:
        await asyncio.gather(*(agent.start() for agent in self.agents))
        self.joined = True

    async def close_windows(self, *, everything: bool) -> None:
        await asyncio.gather(*(closer.tick(everything=everything) for closer in self._closers))

    async def rest(self, grace_s: float | None) -> None:
        """Take no more messages, and let those in hand finish if they can in the time."""

        async def hold(agent: StageAgent) -> None:
            await agent.turn.acquire()
            self._resting.add(agent)

        with suppress(TimeoutError):
            async with asyncio.timeout(grace_s):
                await asyncio.gather(*(hold(agent) for agent in self.agents if agent not in self._resting))

    async def leave(self) -> None:
        """Whatever is unfinished is in the outbox, and unacknowledged."""
        self.joined = False
        await asyncio.gather(*(agent.stop() for agent in self.agents), return_exceptions=True)
