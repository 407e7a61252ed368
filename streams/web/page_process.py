"""The one process that reads and draws for the page, so that no number of visitors can delay a product.

It has one thread, a low priority and a short queue. It also keeps HDF5, which can crash, out of the service.
"""

import asyncio
import logging
import multiprocessing
import os
import threading
from concurrent.futures.process import BrokenProcessPool
from typing import Any

from aiohttp import web
from cachetools import LRUCache
from pebble import ProcessExpired, ProcessPool

from storage.errors import one_line
from streams.stages.context import Context
from streams.web import answers

log = logging.getLogger(__name__)

MAX_WAITING = 200
_TIMEOUT_S, _RECYCLE_AFTER = 60, 20_000


class PageProcess:
    """Passes requests to the process, which starts when it is first needed."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._pool = self._new_pool()
        # One at work and one on its way. The rest wait here, where they can be dropped if their visitor has left.
        self._turn, self._waiting = asyncio.Semaphore(2), 0
        self._logged: LRUCache[str, str] = LRUCache(1000)

    def start(self) -> None:
        self._working_pool().schedule(os.getpid)

    def stop(self) -> None:
        self._pool.stop()
        self._pool.join()

    async def ask(self, request: web.Request, method: str, *arguments: Any) -> bytes:
        """The body that a method of `Answers` gives. If too many wait already, the request is turned away."""
        if self._waiting >= MAX_WAITING:
            raise web.HTTPServiceUnavailable(text="the map is busy\n", headers={"Retry-After": "2"})
        self._waiting += 1
        try:
            async with self._turn:
                if request.transport is None:
                    raise web.HTTPServiceUnavailable(text="the visitor has left\n")
                future = self._working_pool().schedule(answers.answer, [method, *arguments], timeout=_TIMEOUT_S)
                answer: answers.Answer = await asyncio.wrap_future(future)
        except (TimeoutError, ProcessExpired, BrokenProcessPool) as error:
            cause = "ran out of time" if isinstance(error, TimeoutError) else "crashed"
            log.warning("the map's process %s on %s, and was replaced", cause, one_line(request.path))
            raise web.HTTPServiceUnavailable(text=f"the map's process {cause}\n") from None
        finally:
            self._waiting -= 1
        for name, cause in answer.problems.items():
            if self._logged.get(name) != cause:
                self._logged[name] = cause
                log.warning("%s: %s; the map goes without it", one_line(name), cause)
        return answer.body

    def _working_pool(self) -> ProcessPool:
        """Pebble gives up on a pool whose process was killed while it had no task."""
        if not self._pool.active:
            threading.Thread(target=self._pool.join, daemon=True).start()
            self._pool = self._new_pool()
        return self._pool

    def _new_pool(self) -> ProcessPool:
        return ProcessPool(
            max_workers=1,
            max_tasks=_RECYCLE_AFTER,
            initializer=answers.start,
            initargs=[self._context.volume, self._context.settings.fronts],
            context=multiprocessing.get_context("spawn"),
        )
