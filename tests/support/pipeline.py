"""The service's own dispatcher, stages and commands in one process, with a list for a broker.

It is for tests that try many histories. Those that need a real broker and real processes have them.
"""

import asyncio
import pickle
import time
from collections import deque

from seafront import load_settings
from storage.inputs.locations import InputRoots
from storage.store.catalog import Catalog
from storage.store.ledger import Ledger
from storage.store.opening import MARK, open_store
from storage.store.outbox import Outbox
from storage.store.stac_index import update_index
from storage.volumes.folder import Folder
from streams.events.announcements import announcement_in
from streams.events.messages import arrival_message
from streams.monitoring.backlog import Backlog
from streams.monitoring.log_lines import JobLogger
from streams.pipeline import INTAKE, STAGES
from streams.processes import job_process
from streams.service.dispatch import Dispatcher
from streams.service.housekeeping import Housekeeping, expire_old_days
from streams.service.recovery import Recovery
from streams.service.window_commands import night_commands, run_commands, window_commands
from streams.stages.context import Context
from streams.transport.lanes import Lanes

DEFAULTS = {"maps.enabled": False, "nights.coalesce_s": 0, "nights.quiet_s": 0, "jobs.patience_s": 0}


class Pipeline:
    def __init__(self, store, overrides=None, *, stages=STAGES):
        self.volume = store if isinstance(store, Folder) else Folder(store)
        open_store(Folder(self.volume.root), create=True)
        self.volume.landmark = MARK
        self.settings = load_settings(overrides=DEFAULTS | (overrides or {}))
        self.context = Context(self.settings, self.volume, InputRoots((), anywhere_local=True))
        self.catalog, self.sent, self._queue, self.stages = (
            Catalog(self.volume),
            [],
            deque(),
            [stage for stage in self.settings.enabled_stages if stage.name in stages and stage.name != "maps"],
        )
        self.ledger = Ledger(self.volume)
        self.dispatcher = Dispatcher(self.context, self._perform, self.send, [JobLogger()], wait_for_files=False)

    def feed(self, *paths, close=None):
        """`close` is "due" for what the clock allows, "all", or "windows" for all but the filing."""
        asyncio.run(self._feed(paths, close))
        return self

    def index(self):
        update_index(self.volume)
        return self

    def expire(self):
        return expire_old_days(self.volume, self.settings, Backlog.of(self.volume))

    def announced(self, kind):
        return [message for message in self.sent if message.type == f"seafront.{kind}"]

    def states(self, kind):
        """Of each event, such as "final-1", by the name of its product."""
        return [
            (announcement_in(message).name, "-".join(message.id.split("-")[-2:])) for message in self.announced(kind)
        ]

    async def send(self, messages):
        self.sent += messages
        self._queue += messages

    async def _perform(self, job):
        return pickle.loads(pickle.dumps(job_process.perform(job, self.context)))  # as a job process returns it

    async def _feed(self, paths, close):
        await Recovery(Outbox(self.volume), self.dispatcher).resend_all()
        for path in paths:
            await self.dispatcher.enqueue(INTAKE, [arrival_message(str(path))])
            await self._deliver()
        await self._deliver()
        while close:
            backlog = Backlog.of(self.volume)
            ended_s = None if close == "due" else time.time()
            commands = window_commands(backlog, self.settings.nights, batch_ended_s=ended_s)
            commands = commands or (night_commands(backlog) if close != "windows" else [])
            if not all(backlog.damaged.values()):
                await Housekeeping(self.volume, self.settings, self.dispatcher).mend(backlog)
            elif commands:
                await run_commands(commands, self.dispatcher, lambda key: True, Lanes(1))
            else:
                return
            await self._deliver()

    async def _deliver(self):
        while self._queue:
            message = self._queue.popleft()
            for stage in self.stages:
                if message.topic in stage.topics:
                    await self.dispatcher.process(stage, message)
