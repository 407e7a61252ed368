"""Whether the service is alive, and whether it is fit for work."""

import asyncio
import time
from collections import deque

from storage.store.dead_letters import DeadLetter
from storage.store.outbox import Message
from streams.service.lifecycle import Service
from streams.stages.context import Outcome, Task

_FLOOD_FAILURES, _FLOOD_SAMPLE, _FLOOD_MEMORY_S = 10, 20, 600.0
_PROBE_TIMEOUT_S = 5


class Health:
    def __init__(self) -> None:
        self._recent: dict[str, deque[tuple[float, bool]]] = {}

    def finished(self, task: Task, message: Message, outcome: Outcome, seconds: float) -> None:
        self._note(task, failed=False)

    def failed(self, letter: DeadLetter) -> None:
        self._note(letter.stage, failed=True)

    def why_dead(self, service: Service) -> str | None:
        """A reason to restart it: a message has been in hand for longer than any job and its retries."""
        limits = service.context.settings.jobs
        stuck_s = time.monotonic() - min(service.dispatcher.in_hand.values(), default=time.monotonic())
        return (
            f"no progress on one message for {stuck_s:.0f} s"
            if stuck_s > 3 * limits.timeout_s + limits.patience_s
            else None
        )

    async def why_not_ready(self, service: Service) -> str | None:
        if not service.crew.joined:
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
        return None

    def _note(self, stage: str, *, failed: bool) -> None:
        self._recent.setdefault(stage, deque(maxlen=_FLOOD_SAMPLE)).append((time.monotonic(), failed))
