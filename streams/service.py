"""Put the parts together, start them in order, and stop them in reverse."""

import asyncio
import logging
from collections.abc import AsyncIterator, Awaitable, Callable, Coroutine, Sequence
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NoReturn

from aiokafka.errors import KafkaError

from storage.errors import InputError
from storage.store.ledger import Ledger
from storage.store.outbox import Outbox
from streams.dispatch import Dispatcher, Observer
from streams.events import DEFERRED, TILES, arrival
from streams.metrics import Metrics
from streams.pool import JobPool
from streams.presence import advertise, sole_service
from streams.recovery import Recovery
from streams.reporting import Reporter
from streams.stages.contract import Context
from streams.transport.agent import StageAgent
from streams.transport.bus import Bus, open_bus
from streams.transport.connection import Connection
from streams.transport.embedded import embedded_broker
from streams.transport.faust_app import consumer_app
from streams.windows.closer import Closer

log = logging.getLogger(__name__)

_FINISH_GRACE_S = 20.0


class Service:
    """A running pipeline. Each worker is one member of every stage's consumer group."""

    def __init__(
        self, context: Context, bus: Bus, pool: JobPool, observers: Sequence[Observer], *, batch: bool
    ) -> None:
        self.context, self.bus, self.metrics = context, bus, Metrics()
        self.dispatcher = Dispatcher(
            context, pool.run, bus.send, [self.metrics, Reporter(), *observers], wait_for_files=not batch
        )
        self.agents: list[StageAgent] = []
        self.joined = False
        self._batch = batch
        self._outbox = Outbox(context.volume)
        self._recovery = Recovery(self._outbox, self.dispatcher)
        self._closers: list[Closer] = []
        self._chores: list[asyncio.Task[Any]] = []
        self._fatal: asyncio.Future[NoReturn] = asyncio.get_running_loop().create_future()

    async def submit(self, uris: Sequence[str]) -> None:
        await self.dispatcher.announce([arrival(uri) for uri in uris], lambda _: ["mask"])

    async def drain(self) -> None:
        """Wait until all work is done and every night is filed."""
        ledger = Ledger(self.context.volume)
        while True:
            if not await asyncio.to_thread(self._has_pending, (DEFERRED, "mask", "grid", "collate")):
                await asyncio.gather(*(closer.tick(everything=True) for closer in self._closers))
                # Upstream first: work is added downstream before it is removed upstream.
                unsettled = await asyncio.to_thread(lambda: ledger.open_windows() or ledger.unfiled_windows())
                if not unsettled and not await asyncio.to_thread(self._has_pending, ("fronts", "maps")):
                    return
            await asyncio.sleep(0.1)

    def close_nights_on_time(self) -> None:
        for closer in self._closers:
            self.every(1.0, closer.tick)

    async def until(self, work: Awaitable[object]) -> None:
        """Wait for `work`, unless the service itself fails first."""
        task: asyncio.Future[Any] = asyncio.ensure_future(work)
        try:
            await asyncio.wait([task, self._fatal], return_when=asyncio.FIRST_COMPLETED)
            (self._fatal if self._fatal.done() else task).result()
        finally:
            task.cancel()

    def every(self, seconds: float, chore: Callable[[], Awaitable[object]]) -> None:
        async def repeat() -> None:
            while True:
                try:
                    await chore()
                except (OSError, KafkaError) as error:
                    log.warning("the store or the broker is failing (%s); trying again", error)
                await asyncio.sleep(seconds)

        self.spawn(repeat())

    def spawn(self, chore: Coroutine[Any, Any, object]) -> None:
        def check(task: asyncio.Task[Any]) -> None:
            if not task.cancelled() and (error := task.exception()):
                self.fail(error)

        self._chores.append(asyncio.create_task(chore))
        self._chores[-1].add_done_callback(check)

    def fail(self, error: BaseException) -> None:
        if not self._fatal.done():
            self._fatal.set_exception(error)

    async def _start(self, scratch: Path, *, embedded: bool) -> None:
        settings, connection = self.context.settings, self.bus.connection
        longest_job_s = 2 * settings.jobs.timeout_s
        for stage in settings.stages * settings.workers:
            app = consumer_app(
                connection.topic(stage), connection, embedded=embedded, longest_job_s=longest_job_s, scratch=scratch
            )
            agent = StageAgent(stage, app, self.bus, self.dispatcher.process, self.fail)
            self.agents.append(agent)
            if stage == "collate":
                self._closers.append(
                    Closer(
                        self.context.volume, settings.nights, self.dispatcher, partial(agent.owns, TILES), agent.turn
                    )
                )
        # A broker that kept its records sends them again by itself; one that did not is noticed later.
        if embedded or self._batch:
            await self._recovery.resend_all()
        self.spawn(self._join())

    async def _join(self) -> None:
        await asyncio.gather(*(agent.start() for agent in self.agents))
        self.joined = True
        self.every(0.5, self._recovery.release_deferred)
        self.every(1.0, self._check_agents)

    async def _check_agents(self) -> None:
        for agent in self.agents:
            if agent.crash:
                self.fail(InputError(self.bus.connection.servers, f"the {agent.stage} agent stopped: {agent.crash!r}"))
            await self._recovery.resend_stalled(agent)

    async def _stop(self) -> None:
        """Let the work in hand finish if it can. Whatever does not is in the outbox, unacknowledged."""
        with suppress(TimeoutError):
            async with asyncio.timeout(0 if self._fatal.done() else _FINISH_GRACE_S):
                await asyncio.gather(*(agent.turn.acquire() for agent in self.agents))
        for chore in self._chores:
            chore.cancel()
        await asyncio.gather(*self._chores, return_exceptions=True)
        await asyncio.gather(*(agent.stop() for agent in self.agents), return_exceptions=True)

    def _has_pending(self, queues: Sequence[str]) -> bool:
        return any(self._outbox.entries(queue) for queue in queues)


@asynccontextmanager
async def running(context: Context, *, batch: bool, observers: Sequence[Observer] = ()) -> AsyncIterator[Service]:
    """In a `batch`, every input should be there already, so a missing file fails at once."""
    settings, volume = context.settings, context.volume
    async with AsyncExitStack() as stack:
        broker = None
        if settings.broker is None:
            stack.enter_context(sole_service(volume))
            volume.sweep_scratch(0)
            broker = await stack.enter_async_context(embedded_broker(settings.kafka.embedded_port))
        pool = JobPool(context)
        stack.callback(pool.stop)
        pool.start()
        connection = (
            Connection.embedded(broker.address, settings.kafka)
            if broker
            else Connection(settings.broker or "", settings.kafka)
        )
        bus = await stack.enter_async_context(open_bus(connection))
        service = Service(context, bus, pool, observers, batch=batch)
        scratch = Path(stack.enter_context(TemporaryDirectory(prefix="seafront-")))
        stack.push_async_callback(service._stop)
        await service._start(scratch, embedded=broker is not None)
        if broker:
            advertise(volume, broker.address, settings.kafka.topic_prefix)
            service.spawn(broker.fail_when_it_dies())
        yield service
