"""Show the downloads that are under way, on a terminal."""

import sys
from contextlib import AbstractContextManager, nullcontext, suppress

from rich.console import Console
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from storage.errors import InputError, one_line
from storage.inputs.download import downloads_under_way


def download_bars() -> Table:
    """A bar for each download. They are read from the disk, because job processes do the downloading."""
    table = Table.grid(padding=(0, 1))
    with suppress(InputError, OSError):  # the download itself reports that
        for target, size in downloads_under_way():
            total = "" if target.total is None else f" of {target.total / 1e6:.1f}"
            name = Text(one_line(target.name.rpartition("/")[2], 40))
            table.add_row(name, ProgressBar(target.total, size, width=20), f"{size / 1e6:.1f}{total} MB")
    return table


def showing_downloads() -> AbstractContextManager[object]:
    """Show the bars for as long as the context lasts, if there is a terminal."""
    if not sys.stderr.isatty():
        return nullcontext()
    return Live(get_renderable=download_bars, console=Console(stderr=True), transient=True, redirect_stdout=False)
