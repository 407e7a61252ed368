"""Close the windows that are due, and have each finished night filed."""

import asyncio
from collections import defaultdict
from collections.abc import Callable

from processors.l3s.night import Night
from storage.store.commands import CloseWindow, Command, FileNight
from storage.store.ledger import Flag, Ledger
from storage.volumes.volume import Volume
from streams.config import NightSettings
from streams.service.dispatch import Dispatcher
from streams.windows.timing import Timing


class Closer:
    """Issues the commands that the ledger calls for, on behalf of one collating agent.

    It acts only on tiles and nights whose key that agent `owns`, and only while it holds the agent's `busy` lock.
    """

    def __init__(
        self,
        volume: Volume,
        settings: NightSettings,
        dispatcher: Dispatcher,
        owns: Callable[[str], bool],
        busy: asyncio.Lock,
    ) -> None:
        self._volume, self._ledger, self._settings = volume, Ledger(volume), settings
        self._dispatcher, self._owns, self._busy = dispatcher, owns, busy

    async def tick(self, *, everything: bool = False) -> None:
        """Close and file what is due. With `everything`, no more granules are coming, so all of it is."""
        for flag in await asyncio.to_thread(self._due_windows, everything):
            await self._execute(CloseWindow(flag.window, (flag.key,)), key=flag.window.tile.name)
        for night, flags in (await asyncio.to_thread(self._due_nights)).items():
            await self._execute(FileNight(flags[0].window, tuple(flag.key for flag in flags)), key=night.name)

    def _due_windows(self, everything: bool) -> list[Flag]:
        flags = self._ledger.open_windows()
        if everything or not flags:
            return flags
        timing = Timing.now(self._volume, self._settings)
        return [flag for flag in flags if not timing.why_open(flag)]

    def _due_nights(self) -> dict[Night, list[Flag]]:
        nights = defaultdict(list)
        for flag in self._ledger.unfiled_windows():
            nights[flag.window.night].append(flag)
        # Listed second: a window is flagged unfiled before its open flag is lowered.
        still_open = {flag.window.night for flag in self._ledger.open_windows()} if nights else set()
        return {night: flags for night, flags in nights.items() if night not in still_open}

    async def _execute(self, command: Command, *, key: str) -> None:
        async with self._busy:
            if self._owns(key):
                await self._dispatcher.execute(command)
