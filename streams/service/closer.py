"""Close the windows that are due, rebuild those that are stale, and have each finished night filed."""

import asyncio
from collections import defaultdict
from collections.abc import Callable

from seafront.settings.model import NightSettings
from storage.store.commands import CloseWindow, Command, FileNight, RefreshWindow
from storage.store.ledger import Flag
from streams.monitoring.backlog import Backlog
from streams.service.dispatch import Dispatcher
from streams.transport.lanes import Lanes
from streams.windows.state import night_end_s


def window_commands(backlog: Backlog, settings: NightSettings, *, batch_is_over: bool = False) -> list[Command]:
    """The windows to rebuild and to close.

    When a batch is over, event time will move no further. Then a window closes if its night has ended by the wall
    clock, and one whose night is still going on stays provisional.
    """
    timing = backlog.timing(settings)
    due = (
        flag
        for flag in backlog.open
        if not timing.why_open(flag) or (batch_is_over and night_end_s(flag.window) <= timing.now_s)
    )
    refreshes = _grouped(RefreshWindow, backlog.stale, lambda flag: flag.window)
    return [*refreshes, *(CloseWindow(flag.window, (flag.key,)) for flag in due)]


def night_commands(backlog: Backlog) -> list[Command]:
    """The nights to file, which are those that have changed and have no window left to settle."""
    unsettled = {flag.window.night for flag in (*backlog.open, *backlog.stale)}
    flags = [flag for flag in backlog.unfiled if flag.window.night not in unsettled]
    return _grouped(FileNight, flags, lambda flag: flag.window.night)


class Closer:
    """Carries out commands on behalf of one collating agent, if it `owns` their tile or their night."""

    def __init__(self, dispatcher: Dispatcher, owns: Callable[[str], bool], lanes: Lanes) -> None:
        self._dispatcher, self._owns, self._lanes = dispatcher, owns, lanes

    async def execute(self, commands: list[Command]) -> None:
        """Carry out the commands of windows side by side, each tile's in their order, and then file the nights."""
        of_windows = iter([command for command in commands if not isinstance(command, FileNight)])

        async def take_turns() -> None:
            for command in of_windows:
                if self._owns(tile := command.window.tile.name):
                    async with self._lanes.holding(tile):
                        if self._owns(tile):
                            await self._dispatcher.execute(command)

        await asyncio.gather(*(take_turns() for _ in range(self._lanes.count)))
        # Filing only reads the tiles, so collation goes on meanwhile.
        for command in commands:
            if isinstance(command, FileNight) and self._owns(command.window.night.name):
                await self._dispatcher.execute(command)


def _grouped(command: type[Command], flags: list[Flag], by: Callable[[Flag], object]) -> list[Command]:
    groups = defaultdict(list)
    for flag in flags:
        groups[by(flag)].append(flag)
    return [command(group[0].window, tuple(flag.key for flag in group)) for group in groups.values()]
