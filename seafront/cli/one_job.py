"""How a command that does one job begins and ends."""

import atexit
import gc
import logging
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

from seafront.cli.options import settings_from

if TYPE_CHECKING:
    from seafront.settings.model import Settings


def settings_for_one_job(config: Path | None, assignments: list[str] | None, flags: dict[str, Any]) -> "Settings":
    """Load the settings, and tune this process for a single job, which may use all its cores and keep its memory."""
    gc.set_threshold(200_000)  # or it walks the libraries' objects over and over, and again on leaving
    atexit.register(gc.freeze)

    from processors.kernels.compile_notice import NOTICE, when_compiling
    from processors.kernels.strips import THREADS
    from seafront.settings.model import usable_cores
    from streams.processes.allocator import keep_freed_memory

    keep_freed_memory()
    _print_warnings()
    when_compiling(lambda: typer.echo(NOTICE, err=True))
    THREADS.set(min(usable_cores(), 8))
    return settings_from(config, assignments, flags)


def report_and_exit(output: Path, summary: str, failed: Sequence[Exception]) -> None:
    """Print the failures and the summary, then exit: with status 1 if anything failed."""
    for error in failed:
        typer.echo(f"error: {error}", err=True)
    typer.echo(f"{output}: {summary}")
    raise typer.Exit(1 if failed else 0)


def _print_warnings() -> None:
    """Print what the library has to say of an input, such as that it has no mask, on standard error."""
    handler, log = logging.StreamHandler(), logging.getLogger("seafront")
    handler.setFormatter(logging.Formatter("warning: %(message)s"))
    log.handlers, log.propagate = [handler], False
