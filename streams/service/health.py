"""Whether the service is alive, and whether it is fit for work."""

import asyncio
import time
from collections import deque

from storage.store.dead_letters import DeadLetter
from streams.service.lifecycle import Service
from streams.stages.context import Job, Outcome

_FLOOD_FAILURES, _FLOOD_SAMPLE, _FLOOD_MEMORY_S = 10, 20, 600.0
_PROBE_TIMEOUT_S = 5


class Health:
    """Answers `/healthz` and `/readyz`, from the state of a service and from how its recent jobs ended."""

    def __init__(self) -> None:
        self._recent: dict[str, deque[tuple[float, bool]]] = {}

    def finished(self, job: Job, outcome: Outcome, seconds: float) -> None:
        self._note(job.name, failed=False)

    def failed(self, letter: DeadLetter) -> None:
        self._note(letter.stage, failed=True)

    def why_dead(self, service: Service) -> str | None:
        """Give a reason to restart the service, if one job has lasted longer than any should with its retries."""
        limits = service.context.settings.jobs
        stuck_s = time.monotonic() - min(service.dispatcher.in_progress.values(), default=time.monotonic())
        return (
            f"no progress on one message for {stuck_s:.0f} s"
            if stuck_s > 3 * limits.timeout_s + limits.patience_s
            else None
        )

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
        return None

    def _note(self, stage: str, *, failed: bool) -> None:
        self._recent.setdefault(stage, deque(maxlen=_FLOOD_SAMPLE)).append((time.monotonic(), failed))
