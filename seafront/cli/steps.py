"""Show how far a command is through its many steps."""

import time
from collections.abc import Iterator, Sequence
from typing import TypeVar

import typer

T = TypeVar("T")
_LINE_EVERY_S = 5


def with_progress(steps: Sequence[T]) -> Iterator[T]:
    """Go through some steps, with a bar on a terminal, and otherwise with a line every few seconds."""
    from rich.console import Console
    from rich.progress import track

    if (console := Console(stderr=True)).is_terminal:
        yield from track(steps, "reading", console=console, transient=True)
        return
    said_s = time.monotonic()
    for done, step in enumerate(steps):
        if time.monotonic() - said_s > _LINE_EVERY_S:
            typer.echo(f"{done / len(steps):.0%} done", err=True)
            said_s = time.monotonic()
        yield step
