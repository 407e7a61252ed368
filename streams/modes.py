"""The two ways to run the service: through a batch of inputs, or until told to stop."""

import asyncio
import logging
import signal
from collections.abc import Awaitable, Callable, Iterator, Sequence
from contextlib import contextmanager

from storage.errors import InputError
from storage.inputs.locations import InputRoots, is_remote, local_path
from storage.store.opening import open_store, volume_at
from streams.config import Settings
from streams.monitoring.gauges import measure_backlog, measure_size
from streams.pipeline import COLLATE, STAGES
from streams.service.dispatch import Observer
from streams.service.expiry import expire_old_days
from streams.service.health import Health
from streams.service.indexer import Indexer
from streams.service.lifecycle import Service, running
from streams.service.watcher import Watcher
from streams.stages.context import Context
from streams.transport.lag import consumer_lag
from streams.web.server import serving

log = logging.getLogger("seafront")


async def run_batch(uris: Sequence[str], settings: Settings, observers: Sequence[Observer] = ()) -> bool:
    """Process the inputs and whatever the store left unfinished. False if a signal cut it short."""
    context = _context(settings.model_copy(update={"stages": tuple(STAGES)}), uris)
    indexer = Indexer(context.volume)
    with _stop_signal() as stop:
        async with running(context, batch=True, observers=[indexer, *observers]) as service:

            async def work() -> None:
                await service.submit(uris)
                await service.drain()
                await asyncio.to_thread(indexer.update)

            await service.run_until(_first_of(work(), stop.wait()))
            return not stop.is_set()


async def serve(
    settings: Settings,
    observers: Sequence[Observer] = (),
    alongside: Callable[[Service], Awaitable[None]] | None = None,
) -> None:
    """Run the service until a signal stops it. `alongside` is run once, when it has started."""
    for folder in settings.watch:
        if not folder.is_dir():
            raise InputError(folder, "is not a folder, so it cannot be watched")
    context, health = _context(settings, ()), Health()
    volume, indexer = context.volume, Indexer(context.volume)
    with _stop_signal() as stop:
        async with (
            running(context, batch=False, observers=[health, indexer, *observers]) as service,
            serving(service, health) as address,
        ):
            log.info("serving %s at %s with broker %s", volume.uri(), address, service.bus.connection.servers)
            if context.roots.anywhere_local:
                log.warning("no --watch or --input-root is set, so an arrival may name any file on this host")

            async def measure() -> None:
                await asyncio.to_thread(measure_backlog, volume, settings, service.metrics)
                for stage, lag in (await consumer_lag(service.bus.connection, settings.running_stages)).items():
                    service.metrics.lag.labels(stage).set(lag)

            service.every(1, service.close_windows)
            service.every(5, measure)
            service.every(2, lambda: asyncio.to_thread(indexer.update))
            service.every(300, lambda: asyncio.to_thread(measure_size, volume, service.metrics))
            if COLLATE.name in settings.stages:
                service.every(
                    settings.retention.check_every_s, lambda: asyncio.to_thread(expire_old_days, volume, settings)
                )
            for folder in settings.watch:
                service.every(5, Watcher(folder, volume, settings.watcher, service.submit).run)
            if alongside:
                service.every(float("inf"), lambda: alongside(service))
            await service.run_until(stop.wait())
            log.info("stopping")


def _context(settings: Settings, inputs: Sequence[str]) -> Context:
    assert settings.store is not None
    if settings.reference and not settings.reference.exists():
        raise InputError(settings.reference, "no such file or folder to take the reference from")
    if settings.model:
        from storage.models.model_file import read_model  # slow to import, and seldom needed

        read_model(settings.model)  # or every granule would become a dead letter
    configured = (*settings.input_roots, *map(str, settings.watch))
    resolved = [root if is_remote(root) else str(local_path(root)) for root in configured]
    # What the operator names on the command line is allowed too.
    named = [uri for uri in inputs if is_remote(uri) or (configured and uri.startswith("/"))]
    roots = InputRoots((*resolved, *named), anywhere_local=not configured)
    return Context(settings, open_store(volume_at(settings.store), create=True), roots)


@contextmanager
def _stop_signal() -> Iterator[asyncio.Event]:
    stop, loop = asyncio.Event(), asyncio.get_running_loop()
    for number in (signal.SIGINT, signal.SIGTERM):
        loop.add_signal_handler(number, stop.set)
    try:
        yield stop
    finally:
        for number in (signal.SIGINT, signal.SIGTERM):
            loop.remove_signal_handler(number)


async def _first_of(*work: Awaitable[object]) -> None:
    tasks = [asyncio.ensure_future(each) for each in work]
    try:
        done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
        for task in done:
            task.result()
    finally:
        for task in tasks:
            task.cancel()
