"""The two ways to run the service: through a batch of inputs, or until told to stop."""

import asyncio
import logging
import math
import signal
import time
from collections.abc import Awaitable, Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial

from seafront.settings.model import Settings
from storage.errors import InputError
from storage.inputs.locations import InputRoots, is_remote, local_path
from storage.store.opening import open_store, volume_at
from streams.feeds.batch import FeedBatch
from streams.feeds.configured import with_feeds, with_store_area
from streams.feeds.following import follow_feeds, read_feeds
from streams.monitoring.gauges import measure_backlog, measure_catalog
from streams.pipeline import INTAKE, STAGES
from streams.service.dispatch import Observer
from streams.service.health import Health
from streams.service.housekeeping import COUNT_EVERY_S
from streams.service.lifecycle import Service, running
from streams.service.watcher import Watcher
from streams.stages.context import Context
from streams.transport.lag import consumer_lag
from streams.web.server import serving

log = logging.getLogger("seafront")


async def run_batch(
    uris: Sequence[str], settings: Settings, observers: Sequence[Observer] = (), feeds: Sequence[FeedBatch] = ()
) -> bool:
    """Process the inputs, the feeds' files and whatever the store left unfinished. False if a signal cut it short."""
    context = _context(settings.model_copy(update={"stages": tuple(STAGES)}), uris)
    with _stop_signal() as stop:
        async with running(context, batch=True, observers=observers) as service:

            async def work() -> None:
                await service.submit(uris)
                await read_feeds(feeds, partial(service.dispatcher.enqueue, INTAKE))
                for night in sorted({flag.window.night.name for flag in (await service.drain()).open}):
                    log.warning("the night of %s has not ended, so it stays provisional", night)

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
    if "latest_regions" not in settings.model_fields_set:
        context = replace(context, settings=context.settings.with_latest_view_of_area())
    volume = context.volume
    with _stop_signal() as stop:
        async with (
            running(context, batch=False, observers=[health, *observers]) as service,
            serving(service, health) as address,
        ):
            log.info("serving %s at %s with broker %s", volume.uri(), address, service.bus.connection.servers)
            if not await asyncio.to_thread(volume.folders, "catalog"):
                log.info("the store is empty; if it should not be, check that its disk is mounted")
            # With only feeds and the embedded broker, arrivals can come from nowhere but this host.
            if context.roots.anywhere_local and (settings.broker or not settings.feeds):
                log.warning("no --watch or --input-root is set, so an arrival may name any file on this host")

            _start_timers(service, health)
            for folder in settings.watch:
                service.every(1, "watch", Watcher(folder, volume, settings.watcher, service.submit).run)
            if INTAKE in settings.running_stages:
                announce = partial(service.dispatcher.enqueue, INTAKE)
                service.spawn(follow_feeds(context.settings, volume, announce, service.metrics.registry))
            if alongside:
                service.spawn(asyncio.wait_for(alongside(service), None))
            await service.run_until(stop.wait())
            log.info("stopping")


def _start_timers(service: Service, health: Health) -> None:
    volume, settings, metrics = service.context.volume, service.context.settings, service.metrics

    measured_after, measured_s = -1, -math.inf

    async def measure_work() -> None:
        nonlocal measured_after, measured_s
        measure_backlog(backlog := await service.survey.current(), settings, metrics)
        # The lag takes many requests, so an idle service measures it only as often as `/healthz` needs it.
        is_idle = service.dispatcher.activity == measured_after and not any(
            (*health.lag.values(), *backlog.pending.values())
        )
        if is_idle and time.monotonic() - measured_s < settings.jobs.stalled_s / 2:
            return
        measured_after, measured_s = service.dispatcher.activity, time.monotonic()
        health.lag = await consumer_lag(service.bus.connection, settings.running_stages)
        for stage, lag in health.lag.items():
            metrics.lag.labels(stage).set(lag)

    async def measure_store() -> None:
        await asyncio.to_thread(measure_catalog, volume, await service.survey.current(), metrics)

    service.every(1, "windows", service.settle_windows)
    service.every(1, "filing", service.file_nights)
    service.every(1, "health", lambda: health.watch(service))
    service.every(5, "backlog", measure_work)
    service.every(120, "sizes", measure_store)
    service.keep_house(1, "mending", service.housekeeping.mend)
    service.keep_house(2, "index", service.housekeeping.index)
    service.keep_house(settings.retention.check_every_s, "expiry", service.housekeeping.expire)
    service.keep_house(COUNT_EVERY_S, "silence", service.housekeeping.count_silence)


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
    roots = with_feeds(InputRoots((*resolved, *named), anywhere_local=not configured), settings, named)
    volume = open_store(volume_at(settings.store), create=True)
    return Context(with_store_area(settings, volume), volume, roots)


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
