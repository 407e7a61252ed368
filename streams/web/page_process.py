"""The one process that reads and draws for the page, so that no number of visitors can delay a product.

It has one thread, a low priority and a short queue. It also keeps HDF5, which can crash, out of the service.
"""

import asyncio
import logging
import multiprocessing
from concurrent.futures import ThreadPoolExecutor
from multiprocessing.connection import Connection
from multiprocessing.process import BaseProcess
from typing import Any

from aiohttp import web
from cachetools import LRUCache

from storage.errors import one_line
from streams.stages.context import Context
from streams.web.answers import Answer, answer_requests

log = logging.getLogger(__name__)

MAX_WAITING = 200
_TIMEOUT_S, _RECYCLE_AFTER = 60, 20_000


class _LostError(Exception):
    """The process crashed or hung, and has been ended."""


class PageProcess:
    """Passes requests to the process, which starts when it is first needed.

    It is no pool of Pebble's, because those stop for good if a process is killed while it has no task.
    """

    def __init__(self, context: Context) -> None:
        self._context, self._waiting, self._answered = context, 0, 0
        self._thread = ThreadPoolExecutor(1, "page")
        self._running: tuple[BaseProcess, Connection] | None = None
        self._logged: LRUCache[str, str] = LRUCache(1000)

    def start(self) -> None:
        self._thread.submit(self._connection)

    def stop(self) -> None:
        self._thread.shutdown(wait=False, cancel_futures=True)
        if running := self._running:
            running[0].kill()
        self._thread.shutdown()
        self._end()

    async def ask(self, request: web.Request, method: str, *arguments: Any) -> bytes:
        """The body that a method of `Answers` gives. If too many wait already, the request is turned away."""
        if self._waiting >= MAX_WAITING:
            raise web.HTTPServiceUnavailable(text="the map is busy\n", headers={"Retry-After": "2"})
        self._waiting += 1
        try:
            answer = await asyncio.wrap_future(self._thread.submit(self._exchange, request, method, arguments))
        except _LostError as error:
            log.warning("the map's process %s on %s, and will be replaced", error, one_line(request.path))
            raise web.HTTPServiceUnavailable(text=f"the map's process {error}\n") from None
        finally:
            self._waiting -= 1
        for name, cause in answer.problems.items():
            if self._logged.get(name) != cause:
                self._logged[name] = cause
                log.warning("%s: %s; the map goes without it", one_line(name), cause)
        return answer.body

    def _exchange(self, request: web.Request, method: str, arguments: tuple[Any, ...]) -> Answer:
        if request.transport is None:  # a map that is panned drops the tiles that it no longer needs
            raise web.HTTPServiceUnavailable(text="the visitor has left\n")
        connection = self._connection()
        try:
            connection.send((method, arguments))
            if not connection.poll(_TIMEOUT_S):
                raise TimeoutError
            answer: Answer | Exception = connection.recv()
        except (EOFError, OSError) as error:
            self._end()
            raise _LostError("ran out of time" if isinstance(error, TimeoutError) else "crashed") from error
        self._answered += 1
        if isinstance(answer, Exception):
            raise answer
        return answer

    def _connection(self) -> Connection:
        if self._running and (self._answered >= _RECYCLE_AFTER or not self._running[0].is_alive()):
            self._end()
        if self._running is None:
            spawning, settings = multiprocessing.get_context("spawn"), self._context.settings
            ours, theirs = spawning.Pipe()
            with theirs:
                arguments = (theirs, self._context.volume, settings.fronts)
                process = spawning.Process(target=answer_requests, args=arguments, daemon=True)
                process.start()
            self._running, self._answered = (process, ours), 0
        return self._running[1]

    def _end(self) -> None:
        if self._running:
            (process, connection), self._running = self._running, None
            process.kill()
            process.join()
            connection.close()
