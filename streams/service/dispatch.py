"""Take each message or command to its products and their events, or else to a dead letter."""

import asyncio
import itertools
import logging
import time
from collections.abc import Awaitable, Callable, Iterator, Sequence
from dataclasses import replace
from datetime import UTC, datetime
from typing import Protocol

from storage.errors import InputError, RetriableError, SupersededError, UnavailableError, one_line
from storage.inputs.locations import without_secrets
from storage.store.commands import Command
from storage.store.dead_letters import DeadLetter, DeadLetters
from storage.store.outbox import DEFERRED, Message, Outbox
from streams.events.announcements import announcement_in
from streams.events.arrivals import arrivals_in
from streams.events.messages import dead_letter_message, product_messages
from streams.pipeline import COMMANDS, INTAKE, Stage, stages_for
from streams.processes.pool import JobKilledError
from streams.service.retries import backoff_s, retry_in_thread, retry_until_done
from streams.stages.context import Context, Job, Outcome

log = logging.getLogger(__name__)

_MAX_CRASHES = 2
"""A job whose process dies is tried again, in case it was not the job's fault."""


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
        self.in_progress: dict[object, float] = {}
        """When each unfinished job began."""

    async def process(self, stage: Stage, message: Message) -> None:
        """Do what a message asks of a stage. When this returns, the message may be acknowledged."""
        try:
            jobs = list(_jobs_in(stage, message))
        except InputError as error:
            await self._dead_letter(Job(stage.name, stage.entry_point, message, error.name), error.cause)
        else:
            if not (jobs or stage.takes_arrivals):
                return  # it is for another stage, so it was never in this one's queue
            delay_s = self._context.settings.nights.coalesce_s if stage.coalesces else 0
            for job in jobs:
                await self._complete(job, delay_s=min(max(0, message.sent_s + delay_s - time.time()), delay_s))
        await retry_in_thread(lambda: self._outbox.remove(stage.name, message))

    async def execute(self, command: Command) -> None:
        """Do what the clock calls for."""
        await self._complete(Job(command.name, COMMANDS[command.name], command, command.subject))

    async def publish(self, messages: Sequence[Message], stages: Callable[[Message], Sequence[Stage]]) -> None:
        """Queue each message in the outbox for its `stages`, and then send it, so that the broker may lose it."""

        def record() -> None:
            for message in messages:
                for stage in stages(message):
                    self._outbox.add(stage.name, message)

        await retry_in_thread(record)
        await retry_until_done(lambda: self._send(messages))

    async def _complete(self, job: Job, *, delay_s: float = 0) -> None:
        token = object()
        self.in_progress[token] = time.monotonic()
        try:
            await asyncio.sleep(delay_s)
            started = time.monotonic()
            if outcome := await self._outcome_or_dead_letter(job):
                await self._publish_outcome(job, outcome)
                for observer in self._observers:
                    observer.finished(job, outcome, time.monotonic() - started)
        finally:
            del self.in_progress[token]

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
                return await self._run_job(job)
            except (JobKilledError, RetriableError, SupersededError) as error:
                crashed = isinstance(error, JobKilledError)
                crashes += crashed
                if crashes == _MAX_CRASHES or (not crashed and attempt and time.monotonic() > deadline):
                    raise
                log.warning("%s of %s: %s; trying again", job.name, one_line(job.subject), error, extra=_granule(job))
            await asyncio.sleep(backoff_s(attempt))
        raise AssertionError("unreachable")

    async def _deferred(self, job: Job, error: UnavailableError) -> bool:
        """Set aside an arrival whose file may yet come, so that the granules behind it do not wait."""
        arrival = job.request
        if not (self._wait_for_files and job.name == INTAKE.name and isinstance(arrival, Message)):
            return False
        if time.time() - arrival.arrived_s >= self._patience_s:
            return False
        log.info("%s; will try again", error, extra=_granule(job))
        await retry_in_thread(lambda: self._outbox.add(DEFERRED, replace(arrival, attempt=arrival.attempt + 1)))
        return True

    async def _publish_outcome(self, job: Job, outcome: Outcome) -> None:
        volume, settings = self._context.volume, self._context.settings
        messages = [
            message
            for product in (*outcome.made, *outcome.found)
            for message in product_messages(product, volume.uri, job.request.arrived_s)
        ]
        await self.publish(
            messages, lambda message: list(filter(settings.enables, stages_for(announcement_in(message))))
        )

        def clean_up() -> None:
            for flag in outcome.flags:
                volume.delete(flag)
            self._letters.remove(job.name, job.subject)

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
        await retry_until_done(lambda: self._send([dead_letter_message(letter)]))
        for observer in self._observers:
            observer.failed(letter)


def _jobs_in(stage: Stage, message: Message) -> Iterator[Job]:
    """The jobs that a message asks of a stage. An arrival may name many files, or none."""
    if stage.takes_arrivals:
        arrivals = arrivals_in(message)
        for index, arrival in enumerate(arrivals):
            part_id = message.id if len(arrivals) == 1 else f"{message.id}-{index}"
            part = replace(message, id=part_id, body=arrival.model_dump_json(exclude_none=True).encode())
            yield Job(stage.name, stage.entry_point, part, without_secrets(arrival.uri), stage.low_priority)
    elif stage.acts_on(announcement := announcement_in(message)):
        yield Job(stage.name, stage.entry_point, message, announcement.subject, stage.low_priority)


def _granule(job: Job) -> dict[str, str]:
    return {"granule": job.subject}
