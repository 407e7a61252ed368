"""Take each message or command to its products and their events, or else to a dead letter."""

import asyncio
import itertools
import logging
import time
from collections import Counter, deque
from collections.abc import Awaitable, Callable, Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from datetime import UTC, datetime
from functools import partial
from typing import Protocol

from storage.errors import InputError, RefusedError, RetriableError, SupersededError, UnavailableError, one_line
from storage.inputs.locations import without_secrets
from storage.store.catalog import day_of
from storage.store.commands import Command, FileNight
from storage.store.dead_letters import DeadLetter, DeadLetters
from storage.store.opening import MARK
from storage.store.outbox import DEFERRED, Message, Outbox
from storage.store.retention import keep_day
from storage.store.summary import note_change
from streams.events.announcements import announcement_in
from streams.events.arrivals import arrivals_in
from streams.events.messages import dead_letter_message, is_of_batch, product_messages
from streams.pipeline import COMMANDS, INTAKE, STAGES, Priority, Stage, leading_to, stages_for
from streams.processes.pool import JobKilledError
from streams.service.retries import backoff_s, deferral_s, retry_in_thread, retry_until_done, succeeds
from streams.stages.context import Context, Job, Outcome

log = logging.getLogger(__name__)

_MAX_CRASHES = 2
"""A job whose process dies is tried again, in case it was not the job's fault."""
_YIELD_S = 5.0
"""How long after its event was sent a stage of low priority waits for those of high priority."""
_GATHER_S = 60.0
"""In a batch, how long a stage that coalesces waits for those that feed it, so that one job serves several events."""


class Observer(Protocol):
    """Something that is told how each job ended, such as the metrics or the log."""

    def finished(self, job: Job, outcome: Outcome, seconds: float) -> None: ...

    def failed(self, letter: DeadLetter) -> None: ...


class Dispatcher:
    """Runs jobs, retries what may succeed, publishes what they make, and writes dead letters for the rest."""

    def __init__(
        self,
        context: Context,
        run_job: Callable[[Job], Awaitable[Outcome]],
        send: Callable[[Sequence[Message]], Awaitable[None]],
        observers: Sequence[Observer],
        *,
        wait_for_files: bool,
    ) -> None:
        self._context, self._run_job, self._send, self._observers = context, run_job, send, observers
        self._outbox, self._letters = Outbox(context.volume), DeadLetters(context.volume)
        self._patience_s, self._wait_for_files = context.settings.jobs.patience_s, wait_for_files
        self._reported: deque[tuple[str, str, float]] = deque(maxlen=1000)
        self.in_progress = Counter[str]()
        """How many jobs of each stage or command have begun and not ended."""
        self.running = Counter[str]()
        """How many of those are with a job process now, and are not waiting for the store or the broker."""
        self.activity = 0
        """A count that rises whenever the store's backlog may have changed."""

    async def process(self, stage: Stage, message: Message, *, downloads: bool = False) -> None:
        """Do what a message asks of a stage. When this returns, the message may be acknowledged."""
        try:
            jobs = [replace(job, downloads=downloads) for job in _jobs_in(stage, message)]
        except InputError as error:
            await self._dead_letter(Job(stage.name, stage.entry_point, message, error.name), error.cause)
        else:
            if not (jobs or stage.takes_arrivals):
                return  # it is for another stage, so it was never in this one's queue
            delay_s = self._context.settings.nights.coalesce_s if stage.coalesces else 0
            if stage.priority == Priority.LOW:
                await self._after(
                    [each for each in STAGES.values() if each.priority == Priority.HIGH], message, _YIELD_S
                )
            elif stage.coalesces and not self._wait_for_files:
                await self._after(leading_to(stage) - {stage}, message, _GATHER_S)
            for job in jobs:
                await self._complete(job, delay_s=min(max(0, message.sent_s + delay_s - time.time()), delay_s))
        await retry_in_thread(lambda: self._outbox.remove(stage.name, message))
        self.activity += 1

    async def execute(self, command: Command) -> None:
        """Do what the clock calls for."""
        # A batch files its nights when there is nothing left to delay.
        beside_data = isinstance(command, FileNight) and self._wait_for_files
        await self._complete(Job(command.name, COMMANDS[command.name], command, command.subject, beside_data))
        self.activity += 1

    async def enqueue(self, stage: Stage, messages: Sequence[Message]) -> None:
        """Give a stage some work. It is written to the outbox and then sent, so that the broker may lose it."""
        with _counted(self.in_progress, stage.name):
            await retry_in_thread(lambda: self._outbox.add(stage.name, *messages))
            await self.resend(stage, messages)

    async def resend(self, stage: Stage, messages: Sequence[Message]) -> None:
        """Send work that is in a stage's queue. What the broker refuses becomes a dead letter."""
        try:
            await retry_until_done(lambda: self._send(messages))
        except RefusedError as error:
            if len(messages) > 1:
                for message in messages:
                    await self.resend(stage, [message])
            else:
                await self._dead_letter(Job(stage.name, stage.entry_point, messages[0], error.name), error.cause)
                await retry_in_thread(lambda: self._outbox.remove(stage.name, messages[0]))
        self.activity += 1

    async def _after(self, stages: Collection[Stage], message: Message, longest_s: float) -> None:
        """Wait until some stages are at rest, or a message is this old."""
        deadline = time.monotonic() + min(message.sent_s + longest_s - time.time(), longest_s)
        while time.monotonic() < deadline and any(self.in_progress[stage.name] for stage in stages):
            await asyncio.sleep(0.1)

    async def _complete(self, job: Job, *, delay_s: float = 0) -> None:
        with _counted(self.in_progress, job.name):
            await asyncio.sleep(delay_s)
            started = time.monotonic()
            if outcome := await self._outcome_or_dead_letter(job):
                try:
                    await self._publish_outcome(job, outcome)
                except RefusedError as error:
                    await self._dead_letter(job, f"its products are made, but cannot be announced: {error}")
                    return
                for observer in self._observers:
                    observer.finished(job, outcome, time.monotonic() - started)

    async def _outcome_or_dead_letter(self, job: Job) -> Outcome | None:
        """Run a job. None means that it has been deferred, or has become a dead letter."""
        try:
            return await self._run_with_retries(job)
        except InputError as error:
            if not (isinstance(error, UnavailableError) and await self._deferred(job, error)):
                await self._dead_letter(job, error.cause if error.name == job.subject else str(error))
        except (JobKilledError, RetriableError, SupersededError) as error:
            await self._dead_letter(job, str(error))
        except Exception as error:
            log.error("%s failed on %s", job.name, one_line(job.subject), exc_info=error, extra=_granule(job))
            await self._dead_letter(job, f"internal error: {type(error).__name__}: {error}")
        return None

    async def _run_with_retries(self, job: Job) -> Outcome:
        deadline, crashes = time.monotonic() + self._patience_s, 0
        for attempt in itertools.count():
            try:
                with _counted(self.running, job.name):
                    return await self._run_job(job)
            except (JobKilledError, RetriableError, SupersededError) as error:
                crashed = isinstance(error, JobKilledError)
                crashes += crashed
                if await self._waited_for_the_store():
                    deadline = time.monotonic() + self._patience_s
                elif crashes >= _MAX_CRASHES or (not crashed and attempt and time.monotonic() > deadline):
                    raise
                log.warning("%s of %s: %s; trying again", job.name, one_line(job.subject), error, extra=_granule(job))
            await asyncio.sleep(backoff_s(attempt))
        raise AssertionError("unreachable")

    async def _waited_for_the_store(self) -> bool:
        """Wait while the store is away, and return whether it was. That is no job's fault, and costs no patience."""
        probe = partial(asyncio.to_thread, self._context.volume.read, MARK)
        if await succeeds(probe):
            return False
        await retry_until_done(probe)
        return True

    async def _deferred(self, job: Job, error: UnavailableError) -> bool:
        """Set aside an arrival whose file may yet come, so that the granules behind it do not wait."""
        arrival = job.request
        if not (job.name == INTAKE.name and isinstance(arrival, Message)):
            return False
        if not self._wait_for_files and error.retry_after_s is None:
            return False
        pause_s = deferral_s(arrival.attempt, error.retry_after_s, self._patience_s)
        if pause_s is None:
            return False
        log.info("%s; will try again in %.3g s", error, pause_s, extra=_granule(job))
        deferred = replace(arrival, attempt=arrival.attempt + 1, sent_s=time.time() + pause_s)
        await retry_in_thread(lambda: self._outbox.add(DEFERRED, deferred))
        return True

    async def _publish_outcome(self, job: Job, outcome: Outcome) -> None:
        """Queue the products' events for the stages that follow, send them, and then lower the job's flags."""
        volume, settings = self._context.volume, self._context.settings
        products = [*outcome.made, *outcome.found]
        messages = [
            message for product in products for message in product_messages(product, volume.uri, job.request.arrived_s)
        ]
        queued = [
            (stage.name, message)
            for message in messages
            for stage in filter(settings.enables, stages_for(announcement_in(message)))
        ]

        def record() -> None:
            days = {(product.kind, day_of(product.name)) for product in products}
            for _, day in days if is_of_batch(job.request.id) else ():
                keep_day(volume, day)
            note_change(volume, days)
            for queue, message in queued:
                self._outbox.add(queue, message)

        def clean_up() -> None:
            for flag in outcome.flags:
                volume.delete(flag)
            self._letters.remove(job.name, job.subject)

        await retry_in_thread(record)
        try:
            await retry_until_done(lambda: self._send(messages))
        except RefusedError:
            for queue, message in queued:
                await retry_in_thread(partial(self._outbox.remove, queue, message))
            raise
        await retry_in_thread(clean_up)

    async def _dead_letter(self, job: Job, cause: str) -> None:
        letter = DeadLetter(
            stage=job.name, subject=job.subject, cause=one_line(cause), failed_at=datetime.now(UTC), request=job.request
        )

        def record() -> None:
            self._letters.add(letter)
            # Left up, the flags would set the same command off again every second.
            for flag in job.request.flags if isinstance(job.request, Command) else ():
                self._context.volume.delete(flag)

        await retry_in_thread(record)
        try:
            await retry_until_done(lambda: self._send([dead_letter_message(letter)]))
        except RefusedError as error:
            log.warning("dead letter %s is only in the store: %s", letter.id, error.cause)
        # A worker that stalls loses its place in its group, and the broker then delivers its last message again.
        if (attempt := (letter.id, job.request.id, job.request.arrived_s)) not in self._reported:
            self._reported.append(attempt)
            for observer in self._observers:
                observer.failed(letter)


def _jobs_in(stage: Stage, message: Message) -> Iterator[Job]:
    """The jobs that a message asks of a stage. An arrival may name many files, or none."""
    if stage.takes_arrivals:
        arrivals = arrivals_in(message)
        for index, arrival in enumerate(arrivals):
            part_id = message.id if len(arrivals) == 1 else f"{message.id}-{index}"
            part = replace(message, id=part_id, body=arrival.model_dump_json(exclude_none=True).encode())
            yield Job(stage.name, stage.entry_point, part, without_secrets(arrival.uri), stage.in_background)
    elif stage.acts_on(announcement := announcement_in(message)):
        yield Job(stage.name, stage.entry_point, message, announcement.subject, stage.in_background)


@contextmanager
def _counted(counts: Counter[str], name: str) -> Iterator[None]:
    counts[name] += 1
    try:
        yield
    finally:
        counts[name] -= 1


def _granule(job: Job) -> dict[str, str]:
    return {"granule": job.subject}
