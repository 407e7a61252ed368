"""Whether the service is alive, and whether it is fit for work."""

import asyncio
import time
from collections import deque
from dataclasses import dataclass

from storage.store.commands import CloseWindow, RefreshWindow
from storage.store.dead_letters import DeadLetter
from streams.pipeline import COLLATE, COMMANDS, STAGES
from streams.service.lifecycle import Service
from streams.service.window_commands import night_commands, window_commands
from streams.stages.context import Job, Outcome

_FLOOD_FAILURES, _FLOOD_SAMPLE, _FLOOD_MEMORY_S = 10, 20, 600.0
_PROBE_TIMEOUT_S = 5


@dataclass(frozen=True)
class _Wait:
    """A stretch of time in which work of one kind has waited, and none has finished."""

    since: float
    ran: float
    """When a job process last had some of it."""
    work: set[str]
    lag: int


class Health:
    """Answers `/healthz` and `/readyz`, from the state of a service and from how its recent jobs ended."""

    def __init__(self) -> None:
        self._recent: dict[str, deque[tuple[float, bool]]] = {}
        self._waits: dict[str, _Wait] = {}
        self.lag: dict[str, int] = {}
        """The records that each stage's group has not committed, when last measured."""

    def finished(self, job: Job, outcome: Outcome, seconds: float) -> None:
        self._note(job.name, failed=False)

    def failed(self, letter: DeadLetter) -> None:
        self._note(letter.stage, failed=True)

    async def watch(self, service: Service) -> None:
        """Note which stages and commands have work waiting. It asks nothing of the store or the broker."""
        now, dispatcher = time.monotonic(), service.dispatcher
        for name, work in _waiting_work(service).items():
            lag, wait = self.lag.get(name, 0), self._waits.get(name)
            # A transaction's marker is a record that is never committed, and each partition may end with one.
            is_behind = lag > (service.bus.partition_count(STAGES[name].topics[0]) if name in STAGES else 0)
            if not (work or is_behind or dispatcher.in_progress[name]):
                self._waits.pop(name, None)
            elif wait is None or wait.work - work or lag < wait.lag:  # another host may be finishing it
                self._waits[name] = _Wait(now, now, work, lag)
            else:
                self._waits[name] = _Wait(wait.since, now if dispatcher.running[name] else wait.ran, work, lag)
            waited_s = now - self._waits[name].since if name in self._waits else 0
            service.metrics.stalled.labels(name).set(waited_s)

    def why_dead(self, service: Service) -> str | None:
        """Give a reason to restart the service, if some work waits and none of its kind finishes, for any cause."""
        settings, now = service.context.settings, time.monotonic()
        limits = settings.jobs
        for name, wait in self._waits.items():
            # On an outside broker, work that has not begun here may be another host's longest job.
            elsewhere_s = 2 * limits.timeout_s if settings.broker and not service.dispatcher.in_progress[name] else 0
            longest_s = max(3 * limits.timeout_s + limits.patience_s, limits.stalled_s)
            if now - wait.ran > limits.stalled_s + elsewhere_s or now - wait.since > longest_s:
                return f"no progress: {name} work is waiting, and none has finished for {now - wait.since:.0f} s"
        return None

    async def why_not_ready(self, service: Service) -> str | None:
        """Give a reason why the service is not fit for work, if there is one."""
        if not service.agents.started:
            return "joining the consumer groups"
        if not await service.bus.is_reachable():
            return "the broker does not answer"
        try:
            await asyncio.wait_for(
                asyncio.to_thread(service.context.volume.write, "ready.probe", b"ok"), _PROBE_TIMEOUT_S
            )
        except OSError as error:
            return f"the store cannot be written: {error.strerror or error or 'it does not answer'}"
        for stage, recent in self._recent.items():
            failures = sum(failed and time.monotonic() - when < _FLOOD_MEMORY_S for when, failed in recent)
            if failures >= _FLOOD_FAILURES:
                return f"{failures} of the last {len(recent)} {stage} jobs failed"
        return self.why_dead(service)

    def _note(self, stage: str, *, failed: bool) -> None:
        self._waits.pop(stage, None)
        self._recent.setdefault(stage, deque(maxlen=_FLOOD_SAMPLE)).append((time.monotonic(), failed))


def _waiting_work(service: Service) -> dict[str, set[str]]:
    """What the store last showed as waiting, for each stage and command that this host runs."""
    settings, backlog = service.context.settings, service.survey.last
    if backlog is None:
        return {}
    work = {stage.name: {entry.key for entry in backlog.pending[stage.name]} for stage in settings.running_stages}
    if COLLATE in settings.running_stages:
        due = [*window_commands(backlog, settings.nights), *night_commands(backlog)]
        work |= {name: {command.id for command in due if command.name == name} for name in COMMANDS}
        # A window's command waits its turn behind the collation of a tile.
        if service.dispatcher.running[COLLATE.name]:
            work |= {CloseWindow.name: set(), RefreshWindow.name: set()}
    return work
