"""Run a command in a child process, so that a file that crashes HDF5 ends as any other bad file does.

The child says which file it is reading. If it dies of one, it is started again, and refuses that file by name.
"""

import json
import os
import select
import signal
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NoReturn

from storage.netcdf.crashes import SUPERVISOR, Supervisor
from storage.volumes.atomic import ON_PARTIAL

READ_FILES_HERE = (
    "mask", "fronts", "grid", "collate", "fill", "catalog", "train", "export", "matchup",
    "extract", "anomaly", "animate",
)  # fmt: skip
"""The commands that open input files in their own process. The service has its job processes for that."""

_CRASHES = (signal.SIGSEGV, signal.SIGBUS, signal.SIGABRT, signal.SIGFPE, signal.SIGILL)
_PASSED_ON = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
# A damaged file can send HDF5 round a loop for ever.
OPENING_LIMIT_S = 300.0


def run_supervised(command: Callable[[], None]) -> NoReturn:
    """Run a command in a child process, and exit with its status. After a crash, run it again without that file."""
    fatal: dict[str, str] = {}
    while True:
        with tempfile.TemporaryDirectory(prefix="seafront-") as scratch:
            status, name, cause = _run_once(command, fatal, scratch)
        if name is None or cause is None or name in fatal:
            break
        fatal[name] = cause
    if status < 0:
        if -status in _CRASHES:
            print(f"error: the command crashed ({signal.Signals(-status).name})", file=sys.stderr)
            sys.exit(1)
        with suppress(OSError):  # SIGKILL has no handler
            signal.signal(-status, signal.SIG_DFL)
        os.kill(os.getpid(), -status)
    sys.exit(status)


def _run_once(command: Callable[[], None], fatal: dict[str, str], scratch: str) -> tuple[int, str | None, str | None]:
    """Run the command once. Return its status, the file that it read last, and how that file ended it, if it did."""
    (reading, writing), (lifeline, held) = os.pipe(), os.pipe()
    sys.stdout.flush()
    if (child := os.fork()) == 0:
        os.close(reading)
        os.close(held)
        _run_as_child(command, fatal, scratch, writing, lifeline)
    os.close(writing)
    os.close(lifeline)
    name, opening, partials, cause = None, False, [], None
    with _passing_signals_to(child), os.fdopen(reading, "rb", buffering=0) as reports:
        while True:
            if not select.select([reports], [], [], OPENING_LIMIT_S if opening else None)[0]:
                os.kill(child, signal.SIGKILL)
                cause = f"the file is damaged (the HDF5 library did not open it in {OPENING_LIMIT_S:g} s)"
            if cause or not (line := reports.readline()).endswith(b"\n"):
                break
            report = json.loads(line)
            partials += report.get("partial", [])
            # A spoilt heap may crash only after the file is closed.
            name, opening = report.get("file") or name, report.get("opening", False)
        status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    os.close(held)
    for partial in partials:
        Path(partial).unlink(missing_ok=True)
    if -status in _CRASHES:
        cause = f"the file is damaged (it crashed the HDF5 library with {signal.Signals(-status).name})"
    return status, name, cause


def _run_as_child(
    command: Callable[[], None], fatal: dict[str, str], scratch: str, reports: int, lifeline: int
) -> NoReturn:
    def report(**facts: object) -> None:
        os.write(reports, json.dumps(facts).encode() + b"\n")

    def exit_with_the_parent() -> None:
        os.read(lifeline, 1)
        os._exit(1)

    def interrupt_once(*_: object) -> None:
        signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C comes from the terminal, and again from the parent
        raise KeyboardInterrupt

    threading.Thread(target=exit_with_the_parent, daemon=True).start()
    signal.signal(signal.SIGINT, interrupt_once)
    tempfile.tempdir = scratch
    SUPERVISOR.set(Supervisor(lambda name, opening: report(file=name, opening=opening), fatal))
    ON_PARTIAL.set(lambda path: report(partial=[str(path.absolute())]))
    status = 0
    try:
        command()
    except SystemExit as leaving:
        status = leaving.code if isinstance(leaving.code, int) else int(leaving.code is not None)
    except BaseException:
        sys.excepthook(*sys.exc_info())
        status = 1
    with suppress(OSError):
        sys.stdout.flush()
        sys.stderr.flush()
    os._exit(status)  # the parent's cleaning up is not ours


@contextmanager
def _passing_signals_to(child: int) -> Iterator[None]:
    def pass_on(number: int, _: object) -> None:
        with suppress(ProcessLookupError):
            os.kill(child, number)

    before = {
        number: signal.signal(number, pass_on) for number in _PASSED_ON if signal.getsignal(number) != signal.SIG_IGN
    }
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
