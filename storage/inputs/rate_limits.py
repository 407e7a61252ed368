"""Limit the load on a feed's server: downloads at once, its `Retry-After`, and its `Crawl-delay`.

The limits are kept as files in the workspace, so they hold across all the processes of a host.
"""

import os
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from urllib.parse import urlsplit

from filelock import FileLock, Timeout
from protego import Protego

from storage.errors import InputError, UnavailableError
from storage.inputs.locations import without_secrets
from storage.inputs.workspace import short_hash, workspace

_LONGEST_PAUSE_S, _LONGEST_CRAWL_DELAY_S, _LONGEST_WAIT_FOR_TURN_S = 3600.0, 60.0, 60.0
_ROBOTS_KEPT_S, _ROBOTS_RETRY_S = 3600.0, 300.0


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


def begin_pause(uri: str, seconds: float) -> None:
    """Note that an address's server has asked for no requests for a while."""
    _set_timer(_server_file(uri, "pause"), min(max(seconds, pause_left_s(uri)), _LONGEST_PAUSE_S))


def pause_left_s(uri: str) -> float:
    return _left_s(_server_file(uri, "pause"), _LONGEST_PAUSE_S)


@contextmanager
def after_crawl_delay(uri: str, read_robots: Callable[[], str]) -> Iterator[None]:
    """Wait until the server's `Crawl-delay` has passed since the last request, and then let one request be sent."""
    timer = _server_file(uri, "delay")
    lock = FileLock(timer.with_suffix(".lock"), timeout=4 * _LONGEST_CRAWL_DELAY_S)
    try:
        lock.acquire(poll_interval=0.01)
    except Timeout:
        raise UnavailableError(without_secrets(uri), "other requests are waiting for its server", 1) from None
    with ExitStack() as held:
        held.callback(lock.release)
        if delay_s := _crawl_delay_s(uri, read_robots, timer):
            held.callback(_set_timer, timer, delay_s)
            time.sleep(_left_s(timer, delay_s))
        else:
            held.close()
        yield


def _crawl_delay_s(uri: str, read_robots: Callable[[], str], timer: Path) -> float:
    """The delay that the server's robots.txt asks for. While that cannot be read, the last one known holds."""
    file = _server_file(uri, "robots")
    if not _left_s(file, _ROBOTS_KEPT_S):
        time.sleep(_left_s(timer, _LONGEST_CRAWL_DELAY_S))
        try:
            file.write_text(str(Protego.parse(read_robots()).crawl_delay("seafront") or 0))
            _set_timer(file, _ROBOTS_KEPT_S)
        except InputError:
            _set_timer(file, _ROBOTS_RETRY_S)
        _set_timer(timer, _stored_delay_s(uri))
    return _stored_delay_s(uri)


def _stored_delay_s(uri: str) -> float:
    with suppress(FileNotFoundError, ValueError):
        return min(max(0.0, float(_server_file(uri, "robots").read_text())), _LONGEST_CRAWL_DELAY_S)
    return 0.0


def _server_file(uri: str, suffix: str) -> Path:
    return workspace("servers") / f"{short_hash(urlsplit(uri).netloc.lower())}.{suffix}"


def _set_timer(file: Path, seconds: float) -> None:
    """A timer is a file whose modification time is when it runs out."""
    file.touch()
    os.utime(file, (time.time() + seconds,) * 2)


def _left_s(timer: Path, longest_s: float) -> float:
    """The time left on a timer. One with more than `longest_s` was set while the clock was ahead, and is void."""
    with suppress(FileNotFoundError):
        left_s = timer.stat().st_mtime - time.time()
        return left_s if 0 < left_s <= longest_s + 1 else 0.0
    return 0.0
