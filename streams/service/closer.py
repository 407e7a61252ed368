"""Close the windows that are due, and have each finished night filed."""

import asyncio
import json
import time
from collections import defaultdict
from collections.abc import Callable, Sequence

from storage.store.ledger import Flag, Ledger
from storage.store.outbox import Message
from storage.volumes.volume import Volume
from streams.config import NightSettings
from streams.service.dispatch import Dispatcher
from streams.stages.context import Task
from streams.windows.clock import FeedClock
from streams.windows.state import why_open


class Closer:
    """Acts only on tiles and nights whose key its worker owns, and never at once with that worker's agent."""

    def __init__(
        self,
        volume: Volume,
        settings: NightSettings,
        dispatcher: Dispatcher,
        owns: Callable[[str], bool],
        turn: asyncio.Lock,
    ) -> None:
        self._volume, self._ledger, self._settings = volume, Ledger(volume), settings
        self._dispatcher, self._owns, self._turn = dispatcher, owns, turn

    async def tick(self, *, everything: bool = False) -> None:
        """With `everything`, no more granules are coming and there is nothing to wait for."""
        for flag in await asyncio.to_thread(self._due_windows, everything):
            await self._do("close", flag.window.tile.name, [flag])
        for night, flags in (await asyncio.to_thread(self._due_nights)).items():
            await self._do("file", night, flags)

    def _due_windows(self, everything: bool) -> list[Flag]:
        flags, now_s = self._ledger.open_windows(), time.time()
        if everything or not flags:
            return flags
        event_time_s = FeedClock.load(self._volume).event_time_s(now_s, idle_after_s=self._settings.idle_minutes * 60)
        return [
            flag
            for flag in flags
            if not why_open(
                flag.window, touched_s=flag.raised_s, event_time_s=event_time_s, now_s=now_s, settings=self._settings
            )
        ]

    def _due_nights(self) -> dict[str, list[Flag]]:
        nights = defaultdict(list)
        for flag in self._ledger.unfiled_windows():
            nights[flag.window.night.name].append(flag)
        # Listed second: a window is flagged unfiled before its open flag is lowered.
        still_open = {flag.window.night.name for flag in self._ledger.open_windows()} if nights else set()
        return {night: flags for night, flags in nights.items() if night not in still_open}

    async def _do(self, task: Task, key: str, flags: Sequence[Flag]) -> None:
        window = flags[0].window
        request = {"night": window.night.name, "tile": window.tile.name, "flags": [flag.key for flag in flags]}
        name = window.name if task == "close" else window.night.name
        message = Message(
            topic="", key=name, id=f"{name}-{task}", type=task, body=json.dumps(request).encode(), arrived_s=time.time()
        )
        async with self._turn:
            if self._owns(key):
                await self._dispatcher.process(task, message)
