"""Send again what the store shows as unfinished."""

import asyncio
import logging
import time
from collections.abc import Sequence

from storage.store.outbox import DEFERRED, Message, Outbox
from streams.pipeline import INTAKE, STAGES
from streams.service.dispatch import Dispatcher
from streams.service.retries import backoff_s
from streams.transport.agent import StageAgent

log = logging.getLogger(__name__)

_STALLED_S = 20.0


class Recovery:
    """Republishes the messages in the outbox that the broker may have lost, or that were deferred."""

    def __init__(self, outbox: Outbox, dispatcher: Dispatcher) -> None:
        self._outbox, self._dispatcher = outbox, dispatcher

    async def resend_all(self) -> None:
        """Send all pending work again, for a broker that has started empty."""
        waiting = await asyncio.to_thread(
            lambda: {message.id: message for stage in STAGES for _, message in self._outbox.messages(stage)}
        )
        await self._resend(list(waiting.values()))

    async def resend_stalled(self, agent: StageAgent) -> None:
        """Send an idle agent the old work of its own partitions, which it can never have been sent."""
        if agent.busy.locked() or time.monotonic() - agent.last_active < _STALLED_S:
            return
        agent.last_active = time.monotonic()
        waiting = await asyncio.to_thread(lambda: list(self._outbox.messages(agent.stage.name)))
        old = [message for entry, message in waiting if time.time() - entry.modified_s > _STALLED_S]
        await self._resend([message for message in old if agent.owns(message.topic, message.key)])

    async def release_deferred(self) -> None:
        """Send again the deferred arrivals that have waited long enough."""
        for entry, message in await asyncio.to_thread(lambda: list(self._outbox.messages(DEFERRED))):
            if time.time() - entry.modified_s >= backoff_s(message.attempt):
                # Out of this queue before it is sent, or a quick second deferral could be erased.
                await asyncio.to_thread(self._outbox.add, INTAKE.name, message)
                await asyncio.to_thread(self._outbox.remove, DEFERRED, message)
                await self._dispatcher.publish([message], lambda _: ())

    async def _resend(self, messages: Sequence[Message]) -> None:
        if messages:
            log.info("resuming %d unfinished piece(s) of work", len(messages))
            await self._dispatcher.publish(messages, lambda _: ())
