"""Close the windows that are due, rebuild those that are stale, and have each finished night filed."""

import asyncio
from collections import defaultdict
from collections.abc import Callable, Sequence

from seafront.settings.model import NightSettings
from storage.store.commands import CloseWindow, Command, FileNight, RefreshWindow
from storage.store.ledger import Flag
from streams.monitoring.backlog import Backlog
from streams.service.dispatch import Dispatcher
from streams.transport.lanes import Lanes
from streams.windows.timing import night_end_s


def window_commands(backlog: Backlog, settings: NightSettings, *, batch_ended_s: float | None = None) -> list[Command]:
    """The windows to rebuild and to close.

    When a batch is over, event time will move no further. Then a window closes if its night had ended by
    `batch_ended_s`, and one whose night is still going on stays provisional.
    """
    timing = backlog.timing(settings)
    due = (
        flag
        for flag in backlog.open
        if not timing.why_open(flag) or (batch_ended_s and night_end_s(flag.window, backlog.area) <= batch_ended_s)
    )
    refreshes = _grouped(RefreshWindow, backlog.stale, lambda flag: flag.window)
    return [*refreshes, *(CloseWindow(flag.window, (flag.key,)) for flag in due)]


def night_commands(backlog: Backlog) -> list[Command]:
    """The nights to file, which are those that have changed and have no window left to settle."""
    unsettled = {flag.window.night for flag in (*backlog.open, *backlog.stale)}
    flags = [flag for flag in backlog.unfiled if flag.window.night not in unsettled]
    return _grouped(FileNight, flags, lambda flag: flag.window.night)


async def run_commands(
    commands: list[Command], dispatcher: Dispatcher, owns: Callable[[str], bool], lanes: Lanes
) -> None:
    """Run the commands whose tile or night one collating agent `owns`: windows side by side, and then nights."""
    of_windows = iter([command for command in commands if not isinstance(command, FileNight)])

    async def take_turns() -> None:
        for command in of_windows:
            if owns(tile := command.window.tile.name):
                async with lanes.holding(tile):
                    if owns(tile):
                        await dispatcher.execute(command)

    await asyncio.gather(*(take_turns() for _ in range(lanes.count)))
    # Filing only reads the tiles, so collation goes on meanwhile.
    for command in commands:
        if isinstance(command, FileNight) and owns(command.window.night.name):
            await dispatcher.execute(command)


def _grouped(command: type[Command], flags: Sequence[Flag], by: Callable[[Flag], object]) -> list[Command]:
    groups = defaultdict(list)
    for flag in flags:
        groups[by(flag)].append(flag)
    return [command(group[0].window, tuple(flag.key for flag in group)) for group in groups.values()]
