"""Put the parts together, start them in order, and stop them in reverse."""

import asyncio
import logging
import time
from collections.abc import AsyncIterator, Awaitable, Callable, Coroutine, Sequence
from contextlib import AsyncExitStack, asynccontextmanager
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NoReturn

from aiokafka.errors import KafkaError

from storage.errors import InputError
from storage.store.outbox import DEFERRED, Outbox
from streams.events.messages import arrival_message
from streams.monitoring.backlog import Backlog
from streams.monitoring.log_lines import JobLogger
from streams.monitoring.metrics import Metrics
from streams.pipeline import COLLATE, INTAKE, leading_to, upstream_first
from streams.processes.pool import JobPool
from streams.service.agents import Agents
from streams.service.chores import repeat
from streams.service.dispatch import Dispatcher, Observer
from streams.service.downloads import DownloadQueue
from streams.service.housekeeping import Housekeeping
from streams.service.preparation import prepare_store
from streams.service.recovery import Recovery
from streams.service.retries import retry_in_thread, retry_until_done, succeeds
from streams.service.survey import Survey
from streams.service.window_commands import night_commands, window_commands
from streams.stages.context import Context
from streams.transport.bus import Bus, create_topics, open_bus
from streams.transport.connection import Connection
from streams.transport.discovery import advertise, last_port, sole_service
from streams.transport.embedded import EmbeddedBroker, embedded_broker
from streams.transport.store_lock import RENEW_EVERY_S
from streams.transport.unread import save_unread_arrivals

log = logging.getLogger(__name__)

_FINISH_GRACE_S = 20.0
_BATCH_INDEX_S = 10.0
_SUBMITTED_AT_ONCE = 50


class Service:
    """A running Seafront: the agents, the dispatcher that they feed, and the tasks that run beside them.

    `running` makes one, and stops it.
    """

    def __init__(
        self,
        context: Context,
        bus: Bus,
        pool: JobPool,
        broker: EmbeddedBroker | None,
        observers: Sequence[Observer],
        *,
        batch: bool,
    ) -> None:
        self.context, self.bus, self.metrics, self._broker, self._batch = context, bus, Metrics(), broker, batch
        self.pool = pool
        self.dispatcher = Dispatcher(
            context, pool.run, bus.send, [self.metrics, JobLogger(), *observers], wait_for_files=not batch
        )
        self._recovery = Recovery(Outbox(context.volume), self.dispatcher)
        self._downloads = DownloadQueue(self.dispatcher, Outbox(context.volume), context.settings.workers, self.fail)
        self.survey = Survey(context.volume, lambda: self.dispatcher.activity)
        self.housekeeping = Housekeeping(context.volume, context.settings, self.dispatcher)
        self._background: list[asyncio.Task[Any]] = []
        self._fatal: asyncio.Future[NoReturn] = asyncio.get_running_loop().create_future()
        self._scratch = TemporaryDirectory(prefix="seafront-")
        self._agents_in_use = asyncio.Lock()
        self._arrivals_read: dict[int, int] = {}
        self.agents = self._new_agents()

    async def submit(self, uris: Sequence[str]) -> None:
        """Announce granules, a few at a time, so that work on a long list begins at once."""
        for start in range(0, len(uris), _SUBMITTED_AT_ONCE):
            some = uris[start : start + _SUBMITTED_AT_ONCE]
            await self.dispatcher.enqueue(INTAKE, [arrival_message(uri, of_batch=self._batch) for uri in some])

    async def drain(self) -> Backlog:
        """Wait until all work is done and every night that has ended is filed, and return what is left."""
        volume, settings, into_windows = self.context.volume, self.context.settings, leading_to(COLLATE)
        # Upstream first: work is added downstream before it is removed upstream.
        stages = [stage for stage in upstream_first() if stage in settings.running_stages]
        before_closing = [DEFERRED, *(stage.name for stage in stages if stage in into_windows)]
        while True:
            if not await asyncio.to_thread(self._has_pending, before_closing):
                backlog = await asyncio.to_thread(Backlog.of, volume)
                # A store on another host gives a second opinion, in case this host's clock is ahead.
                ended_s = min(time.time(), await asyncio.to_thread(volume.now_s))
                commands = window_commands(backlog, settings.nights, batch_ended_s=ended_s) or night_commands(backlog)
                if not all(backlog.damaged.values()):
                    await self.housekeeping.mend(backlog)
                elif commands:
                    async with self._agents_in_use:
                        await self.agents.execute(commands)
                elif not await asyncio.to_thread(self._has_pending, [DEFERRED, *(stage.name for stage in stages)]):
                    if self.agents.keep_house:
                        await self.housekeeping.index(await asyncio.to_thread(Backlog.of, volume))
                    return backlog
            await asyncio.sleep(0.1)

    async def settle_windows(self) -> None:
        """Close the windows that are due, and rebuild the stale ones."""
        async with self._agents_in_use:
            await self.agents.execute(window_commands(await self.survey.current(), self.context.settings.nights))

    async def file_nights(self) -> None:
        await self.agents.execute(night_commands(await self.survey.current()))

    def keep_house(self, seconds: float, name: str, chore: Callable[[Backlog], Awaitable[None]]) -> None:
        """Repeat a chore that only one host may do, whenever this is that host."""

        async def when_housekeeper() -> None:
            while not self.agents.keep_house:
                await asyncio.sleep(0.5)
            await chore(await self.survey.current())

        self.every(seconds, name, when_housekeeper)

    async def run_until(self, work: Awaitable[object]) -> None:
        """Wait for `work`, unless the service itself fails first."""
        task: asyncio.Future[Any] = asyncio.ensure_future(work)
        try:
            await asyncio.wait([task, self._fatal], return_when=asyncio.FIRST_COMPLETED)
            (self._fatal if self._fatal.done() else task).result()
        finally:
            task.cancel()

    def every(self, seconds: float, name: str, chore: Callable[[], Awaitable[object]]) -> None:
        """Repeat a chore until the service stops, with a pause after each time."""
        self.spawn(repeat(name, seconds, chore, self.metrics.chore_failures))

    def spawn(self, work: Coroutine[Any, Any, object]) -> None:
        """Run some work in the background. If it raises, the service fails."""

        def check(task: asyncio.Task[Any]) -> None:
            if not task.cancelled() and (error := task.exception()):
                self.fail(error)
            elif task.cancelled() and not task.cancelling():  # a library's cancellation, and none of ours
                self.fail(RuntimeError(f"{task.get_coro()} was cancelled from within"))

        self._background.append(asyncio.create_task(work))
        self._background[-1].add_done_callback(check)

    def fail(self, error: BaseException) -> None:
        """Stop the service with an error, which `run_until` raises."""
        if not self._fatal.done():
            self._fatal.set_exception(error)

    async def _start(self) -> None:
        # A broker that kept its records sends them again by itself; one that did not is noticed later.
        if self._broker or self._batch:
            await self._recovery.resend_all()
            await self.housekeeping.mend(await self.survey.current())
        self.spawn(self._start_agents())
        for _ in range(0 if self._batch else self.context.settings.job_processes):
            self.spawn(self.pool.warm_up())

    async def _start_agents(self) -> None:
        await self.agents.start()
        self.every(1.0, "agents", self._check_agents)
        self.every(0.5, "recovery", self._recover)
        if self._batch:  # so that a batch which is killed leaves an index of most of its work
            self.keep_house(_BATCH_INDEX_S, "index", self.housekeeping.index)
        if self._broker:
            self.spawn(self._renew_broker_when_full(self._broker))

    async def _check_agents(self) -> None:
        for agent in self.agents.all:
            if agent.crash:
                self.fail(
                    InputError(self.bus.connection.servers, f"the {agent.stage.name} agent stopped: {agent.crash!r}")
                )

    async def _recover(self) -> None:
        backlog = await self.survey.current()
        await self._recovery.release_deferred(backlog)
        for agent in self.agents.all:
            await self._recovery.resend_stalled(agent, backlog, self._downloads)

    async def _renew_broker_when_full(self, broker: EmbeddedBroker) -> None:
        """Replace the embedded broker by an empty one now and then, in a lull if one comes. It can forget nothing."""
        limit, baseline, before = self.context.settings.kafka.embedded_max_events, self.bus.sent, 0
        while not await broker.dies_within(2):
            held, lull = self.bus.sent - baseline, self.bus.sent == before and not self.dispatcher.in_progress.total()
            before = self.bus.sent
            if held >= (limit if lull else 2 * limit):
                async with self._agents_in_use:
                    await self.agents.pause(None)
                    await self.agents.stop()
                    if await self._emptied(broker):
                        log.info("renewing the embedded broker after %d events", held)
                        await self._restart(broker)
                    self.agents, baseline = self._new_agents(), self.bus.sent
                    await self.agents.start()
        raise InputError(broker.address, "the embedded broker stopped; start again to resume")

    async def _emptied(self, broker: EmbeddedBroker) -> bool:
        """Save the arrivals that only the broker holds, and stop it as soon as they pause. False if they do not."""
        outbox, read = Outbox(self.context.volume), self._arrivals_read
        try:
            return await save_unread_arrivals(self.bus.connection, read, outbox, then=broker.stop)
        except (OSError, KafkaError) as error:
            log.warning("cannot save the arrivals that the embedded broker holds: %s", error)
            return False

    async def _restart(self, broker: EmbeddedBroker) -> None:
        await broker.restart()
        await create_topics(self.bus.connection)
        self._arrivals_read.clear()
        await retry_in_thread(partial(self._advertise, broker))
        await retry_until_done(self._recovery.resend_all)

    def _advertise(self, broker: EmbeddedBroker) -> None:
        advertise(self.context.volume, broker.address, self.bus.connection, self.context.settings.running_stages)

    async def _stop(self) -> None:
        await self.agents.pause(0 if self._fatal.done() else _FINISH_GRACE_S)
        for task in self._background:
            task.cancel()
        await asyncio.gather(self._downloads.stop(), *self._background, return_exceptions=True)
        if self.agents.keep_house:
            await succeeds(partial(asyncio.to_thread, self.housekeeping.update_index))
        await self.agents.stop()
        if self._broker and not self._batch and not await self._broker.dies_within(0):
            await self._emptied(self._broker)
        self._scratch.cleanup()

    def _new_agents(self) -> Agents:
        process, scratch = self.dispatcher.process if self._batch else self._downloads.process, Path(self._scratch.name)
        return Agents(self.context, self.bus, self.dispatcher, process, scratch, self.fail, self._arrivals_read)

    def _has_pending(self, queues: Sequence[str]) -> bool:
        return any(Outbox(self.context.volume).entries(queue) for queue in queues)


@asynccontextmanager
async def running(context: Context, *, batch: bool, observers: Sequence[Observer] = ()) -> AsyncIterator[Service]:
    """Start a service, and stop it on leaving. In a `batch`, a missing file fails at once."""
    settings, volume = context.settings, context.volume
    async with AsyncExitStack() as stack:
        broker = renewing = None
        if settings.broker is None:
            renewing = asyncio.create_task(_keep_renewing(stack.enter_context(sole_service(volume))))
            stack.callback(renewing.cancel)
            volume.sweep_scratch(0)
            broker = await stack.enter_async_context(embedded_broker(settings.kafka.embedded_port, last_port(volume)))
        pool = JobPool(context, warm=not batch)
        stack.callback(pool.stop)
        connection = (
            Connection.embedded(broker.address, settings.kafka, settings.workers)
            if broker
            else Connection(settings.broker or "", settings.kafka)
        )
        bus = await stack.enter_async_context(open_bus(connection))
        bus.warn_of_few_partitions(settings.workers)
        await asyncio.to_thread(prepare_store, context, batch=batch)
        service = Service(context, bus, pool, broker, observers, batch=batch)
        stack.push_async_callback(service._stop)
        if renewing:
            service.spawn(asyncio.wait_for(renewing, None))
        await service._start()
        if broker:
            service._advertise(broker)
        yield service


async def _keep_renewing(renew_lock: Callable[[], None]) -> NoReturn:
    """Renew the store's lock. The first time is soon, to find another service that started in the same instant."""
    await asyncio.sleep(1)
    while True:
        await succeeds(partial(asyncio.to_thread, renew_lock))
        await asyncio.sleep(RENEW_EVERY_S)
