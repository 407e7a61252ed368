"""Send again what the store shows as unfinished."""

import asyncio
import logging
import time
from collections.abc import Container, Sequence

from storage.store.outbox import DEFERRED, Message, Outbox
from storage.volumes.volume import Entry
from streams.monitoring.backlog import Backlog
from streams.pipeline import INTAKE, STAGES, Stage
from streams.service.dispatch import Dispatcher
from streams.transport.agent import StageAgent

log = logging.getLogger(__name__)

_STALLED_S = 20.0
_LONGEST_DEFERRAL_S = 2 * 3600.0


class Recovery:
    """Republishes the messages in the outbox that the broker may have lost, or that were deferred."""

    def __init__(self, outbox: Outbox, dispatcher: Dispatcher) -> None:
        self._outbox, self._dispatcher = outbox, dispatcher
        self._deferred: dict[Entry, list[Message]] = {}

    async def resend_all(self) -> None:
        """Send all pending work again, for a broker that has started empty."""
        queues, sent = await asyncio.to_thread(self._outbox.queues), set[str]()
        for stage in STAGES.values():
            messages = await asyncio.to_thread(self._outbox.read, queues[stage.name])
            await self._resend(stage, [message for message in messages if message.id not in sent])
            sent |= {message.id for message in messages}

    async def resend_stalled(self, agent: StageAgent, backlog: Backlog, in_hand: Container[Message] = ()) -> None:
        """Send an idle agent the old work of its own partitions that is not `in_hand`, and so was never received."""
        if agent.lanes.in_use or time.monotonic() - agent.last_active < _STALLED_S:
            return
        agent.last_active = time.monotonic()
        old = [entry for entry in backlog.pending[agent.stage.name] if abs(time.time() - entry.modified_s) > _STALLED_S]
        messages = [message for message in await asyncio.to_thread(self._outbox.read, old) if message not in in_hand]
        await self._resend(agent.stage, [message for message in messages if agent.owns(message.topic, message.key)])

    async def release_deferred(self, backlog: Backlog) -> None:
        """Send again the deferred arrivals whose time has come."""
        self._deferred = {
            entry: self._deferred.get(entry) or await asyncio.to_thread(self._outbox.read, [entry])
            for entry in backlog.pending[DEFERRED]
        }
        due = [entry for entry, read in self._deferred.items() if any(map(_is_due, read))]
        # Read afresh, because another host may have released them.
        for message in await asyncio.to_thread(self._outbox.read, due):
            if _is_due(message):
                # Out of this queue before it is sent, or a quick second deferral could be erased.
                await asyncio.to_thread(self._outbox.add, INTAKE.name, message)
                await asyncio.to_thread(self._outbox.remove, DEFERRED, message)
                await self._dispatcher.resend(INTAKE, [message])
        self._deferred = {entry: read for entry, read in self._deferred.items() if entry not in due}

    async def _resend(self, stage: Stage, messages: Sequence[Message]) -> None:
        if messages:
            log.info("resuming %d unfinished piece(s) of %s work", len(messages), stage.name)
            await self._dispatcher.resend(stage, messages)


def _is_due(deferred: Message) -> bool:
    """Whether its time has come, or lies so far ahead that the clock must have been set back since."""
    return not 0 < deferred.sent_s - time.time() < _LONGEST_DEFERRAL_S
