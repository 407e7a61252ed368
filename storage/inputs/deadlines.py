"""Give every request a deadline. A socket's own timeout is not one, since each byte that comes starts it afresh."""

import io
import socket
import threading
import time
import urllib.request
from collections.abc import Callable
from concurrent.futures import Future
from http.client import HTTPConnection, HTTPResponse
from typing import Any, TypeVar

T = TypeVar("T")

DEADLINE_S = 30.0
"""How long a server may be silent, or fall behind the slowest rate."""
_SLOWEST_BYTES_PER_S = 1000


def opener() -> urllib.request.OpenerDirector:
    """An opener of http and https alone, which returns every status as a reply, and times out on a slow one."""
    director = urllib.request.OpenerDirector()
    for handler in (urllib.request.ProxyHandler, _Http, _Https):
        director.add_handler(handler())
    return director


def in_own_thread(action: Callable[[], T]) -> Future[T]:
    """Start a blocking action in a thread that can be abandoned: the program's exit does not wait for it."""
    result: Future[T] = Future()
    result.set_running_or_notify_cancel()

    def run() -> None:
        try:
            result.set_result(action())
        except Exception as error:
            result.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    return result


class _TimedReader(io.RawIOBase):
    """Reads a socket on an allowance of time, which waiting uses up and each byte adds to."""

    def __init__(self, sock: socket.socket) -> None:
        self._socket, self._raw = sock, sock.makefile("rb", buffering=0)
        self._left_s = self._most_s = sock.gettimeout() or DEADLINE_S

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        if self._left_s <= 0:
            raise TimeoutError
        began_s = time.monotonic()
        self._socket.settimeout(self._left_s)
        count = self._raw.readinto(buffer) or 0
        self._left_s = min(self._left_s - (time.monotonic() - began_s) + count / _SLOWEST_BYTES_PER_S, self._most_s)
        return count

    def close(self) -> None:
        self._raw.close()
        super().close()


class _TimedResponse(HTTPResponse):
    def __init__(self, sock: socket.socket, *arguments: Any, **options: Any) -> None:
        super().__init__(sock, *arguments, **options)
        self.fp.close()
        self.fp = io.BufferedReader(_TimedReader(sock))


class _TimedHandler(urllib.request.AbstractHTTPHandler):
    def do_open(self, http_class: Any, req: urllib.request.Request, **options: Any) -> HTTPResponse:
        def connect(*arguments: Any, **keywords: Any) -> HTTPConnection:
            connection: HTTPConnection = http_class(*arguments, **keywords)
            connection.response_class = _TimedResponse
            return connection

        return super().do_open(connect, req, **options)


class _Http(_TimedHandler, urllib.request.HTTPHandler):
    pass


class _Https(_TimedHandler, urllib.request.HTTPSHandler):
    pass
