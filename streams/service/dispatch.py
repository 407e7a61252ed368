"""See one message through: to its products and their events, or to a dead letter. Never to nothing."""

import asyncio
import json
import logging
import time
from collections.abc import Awaitable, Callable, Iterator, Sequence
from dataclasses import replace
from datetime import UTC, datetime
from typing import Protocol

from aiokafka.errors import KafkaError

from storage.errors import InputError, UnavailableError, one_line
from storage.inputs.locations import without_secrets
from storage.store.dead_letters import DeadLetter, DeadLetters
from storage.store.outbox import Message, Outbox
from streams.config import STAGES, Stage
from streams.events.arrivals import arrivals_in
from streams.events.messages import DEFERRED, announcements, obituary, reference_in
from streams.processes.pool import JobKilledError
from streams.stages.context import Context, Outcome, Task

log = logging.getLogger(__name__)

_LIVES = 2
"""A job whose process dies is tried again, in case it was not the job's fault."""


class Observer(Protocol):
    def finished(self, task: Task, message: Message, outcome: Outcome, seconds: float) -> None: ...

    def failed(self, letter: DeadLetter) -> None: ...


def backoff_s(attempt: int) -> float:
    return min(0.25 * 2.0 ** min(attempt, 10), 15)


class Dispatcher:
    def __init__(
        self,
        context: Context,
        run_job: Callable[[Task, Message], Awaitable[Outcome]],
        send: Callable[[Sequence[Message]], Awaitable[None]],
        observers: Sequence[Observer],
        *,
        wait_for_files: bool,
    ) -> None:
        self._context, self._run_job, self._send, self._observers = context, run_job, send, observers
        self._outbox, self._letters = Outbox(context.volume), DeadLetters(context.volume)
        self._patience_s, self._wait_for_files = context.settings.jobs.patience_s, wait_for_files
        self.in_hand: dict[object, float] = {}
        """When work began on each message now being handled."""

    async def process(self, task: Task, message: Message) -> None:
        """Returns only when the message may be acknowledged."""
        try:
            work = list(self._work_in(task, message))
        except InputError as error:
            await self._bury(task, message, error.name, error.cause)
            await self._stubbornly(lambda: self._outbox.remove(task, message))
            return
        for part, subject in work:
            ticket = object()
            self.in_hand[ticket] = time.monotonic()
            try:
                await self._see_through(task, part, subject)
            finally:
                del self.in_hand[ticket]
        if task == "mask" or (work and task in STAGES):
            await self._stubbornly(lambda: self._outbox.remove(task, message))

    async def announce(self, messages: Sequence[Message], queues: Callable[[Message], Sequence[str]]) -> None:
        """Into the outbox first, so that the broker may lose them."""

        def record() -> None:
            for message in messages:
                for queue in queues(message):
                    self._outbox.add(queue, message)

        await self._stubbornly(record)
        await self._persevere(lambda: self._send(messages))

    def _work_in(self, task: Task, message: Message) -> Iterator[tuple[Message, str]]:
        """The jobs that a message asks of a stage, each with a name for what it works on."""
        if task == "mask":
            arrivals = arrivals_in(message)
            for index, arrival in enumerate(arrivals):
                part_id = message.id if len(arrivals) == 1 else f"{message.id}-{index}"
                body = arrival.model_dump_json(exclude_none=True).encode()
                yield replace(message, id=part_id, body=body), without_secrets(arrival.uri)
        elif task in ("close", "file"):
            yield message, message.key
        elif task in (reference := reference_in(message)).stages:
            yield message, reference.subject

    async def _see_through(self, task: Task, message: Message, subject: str) -> None:
        if task == "collate":
            await asyncio.sleep(min(max(0, message.sent_s + self._coalesce_s - time.time()), self._coalesce_s))
        started = time.monotonic()
        try:
            outcome = await self._run_patiently(task, message, subject)
        except UnavailableError as error:
            if self._wait_for_files and task == "mask" and time.time() - message.arrived_s < self._patience_s:
                # Set aside, so that the granules behind it do not wait.
                log.info("%s; will try again", error, extra={"granule": subject})
                await self._stubbornly(
                    lambda: self._outbox.add(DEFERRED, replace(message, attempt=message.attempt + 1))
                )
            else:
                await self._bury(task, message, subject, _cause(error, subject))
        except (InputError, JobKilledError, OSError) as error:
            await self._bury(task, message, subject, _cause(error, subject))
        except Exception as error:
            log.error("%s failed on %s", task, one_line(subject), exc_info=error, extra={"granule": subject})
            await self._bury(task, message, subject, f"internal error: {type(error).__name__}: {error}")
        else:
            await self._publish(task, message, subject, outcome)
            for observer in self._observers:
                observer.finished(task, message, outcome, time.monotonic() - started)

    async def _run_patiently(self, task: Task, message: Message, subject: str) -> Outcome:
        deadline, lives, attempt = time.monotonic() + self._patience_s, _LIVES, 0
        while True:
            try:
                return await self._run_job(task, message)
            except (JobKilledError, OSError) as error:
                lives -= isinstance(error, JobKilledError)
                if not lives or (isinstance(error, OSError) and attempt and time.monotonic() > deadline):
                    raise
                log.warning("%s of %s: %s; trying again", task, one_line(subject), error, extra={"granule": subject})
            await asyncio.sleep(backoff_s(attempt))
            attempt += 1

    async def _publish(self, task: Task, message: Message, subject: str, outcome: Outcome) -> None:
        volume = self._context.volume
        events = [
            event
            for product in (*outcome.made, *outcome.found)
            for event in announcements(product, volume.uri, message.arrived_s)
        ]
        await self.announce(events, self._stages_for)

        def tidy() -> None:
            for flag in outcome.flags:
                volume.delete(flag)
            self._letters.remove(task, subject)

        await self._stubbornly(tidy)

    async def _bury(self, task: Task, message: Message, subject: str, cause: str) -> None:
        letter = DeadLetter(
            stage=task, subject=subject, cause=one_line(cause), failed_at=datetime.now(UTC), message=message
        )

        def record() -> None:
            self._letters.add(letter)
            # Left up, the flags would set the same task off again every second.
            for flag in json.loads(message.body)["flags"] if task in ("close", "file") else ():
                self._context.volume.delete(flag)

        await self._stubbornly(record)
        await self._persevere(lambda: self._send([obituary(letter)]))
        for observer in self._observers:
            observer.failed(letter)

    def _stages_for(self, event: Message) -> list[Stage]:
        return [stage for stage in reference_in(event).stages if self._context.settings.has_work_for(stage)]

    @property
    def _coalesce_s(self) -> float:
        return self._context.settings.nights.coalesce_s

    async def _stubbornly(self, action: Callable[[], None]) -> None:
        await self._persevere(lambda: asyncio.to_thread(action))

    @staticmethod
    async def _persevere(action: Callable[[], Awaitable[None]]) -> None:
        """There is no giving up on the store or the broker: a dead letter would need them too."""
        attempt = 0
        while True:
            try:
                return await action()
            except (OSError, KafkaError) as error:
                log.warning("the store or the broker is failing (%s); trying again", error)
            await asyncio.sleep(backoff_s(attempt))
            attempt += 1


def _cause(error: Exception, subject: str) -> str:
    return error.cause if isinstance(error, InputError) and error.name == subject else str(error)
