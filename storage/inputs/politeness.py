"""Spare a feed's server: few downloads at once, backoff, and no request while it has asked for a pause.

Turns and pauses are files in the workspace, so they hold across all the job processes of a host.
"""

import itertools
import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TypeVar
from urllib.parse import urlsplit

from filelock import FileLock, Timeout

from storage.errors import UnavailableError
from storage.inputs.locations import without_secrets
from storage.inputs.web import MissingError
from storage.inputs.workspace import short_hash, workspace

T = TypeVar("T")

BACKOFF_S = (0.5, 1.0, 2.0)
"""The waits between tries, where the server names none."""
_LONGEST_PAUSE_S = 3600.0
_LONGEST_WAIT_FOR_TURN_S = 60.0


def patiently(action: Callable[[], T], uri: str, *, patience_s: float) -> T:
    """Do something that asks a server, and try again after a failure that may pass.

    It waits `patience_s` at most. A longer pause is raised with its `retry_after_s`, for the caller to sit out.
    """
    pause = _server_file(uri, "pause")
    for attempt in itertools.count():
        if (wait_s := _left_of(pause)) > patience_s:
            raise UnavailableError(without_secrets(uri), f"the server asked for a pause of {wait_s:.0f} s more", wait_s)
        time.sleep(wait_s)
        patience_s -= wait_s
        try:
            return action()
        except MissingError:
            raise
        except UnavailableError as error:
            if error.retry_after_s:
                _begin(pause, min(error.retry_after_s, _LONGEST_PAUSE_S))
            if attempt == len(BACKOFF_S) or (wait_s := error.retry_after_s or BACKOFF_S[attempt]) > patience_s:
                raise
            time.sleep(wait_s)
            patience_s -= wait_s
    raise AssertionError("unreachable")


@contextmanager
def turn_at(uri: str, at_once: int) -> Iterator[None]:
    """Hold one of the `at_once` turns at an address's server."""
    deadline = time.monotonic() + _LONGEST_WAIT_FOR_TURN_S
    while time.monotonic() < deadline:
        for turn in range(at_once):
            try:
                held = FileLock(_server_file(uri, f"turn{turn}")).acquire(blocking=False)
            except Timeout:
                continue
            with held:
                yield
            return
        time.sleep(0.05)
    raise UnavailableError(without_secrets(uri), "other downloads hold every turn at its server", retry_after_s=1)


def _server_file(uri: str, suffix: str) -> Path:
    return workspace("servers") / f"{short_hash(urlsplit(uri).netloc.lower())}.{suffix}"


def _begin(pause: Path, seconds: float) -> None:
    """Note a pause as a file whose time is the pause's end."""
    end_s = time.time() + max(seconds, _left_of(pause))
    pause.touch()
    os.utime(pause, (end_s, end_s))


def _left_of(pause: Path) -> float:
    with suppress(FileNotFoundError):
        return max(0.0, pause.stat().st_mtime - time.time())
    return 0.0
