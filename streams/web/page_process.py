"""The one process that reads and draws for the page, so that no number of visitors can delay a product.

It has one thread, a low priority and a short queue. It also keeps HDF5, which can crash, out of the service.
"""

import asyncio
import logging
from functools import partial
from typing import Any

from aiohttp import web
from cachetools import LRUCache

from storage.errors import one_line
from streams.processes.fork_server import ForkServer
from streams.processes.on_demand import OnDemand, ProcessLostError
from streams.stages.context import Context
from streams.web.answers import Answer, start_answering

log = logging.getLogger(__name__)

MAX_WAITING = 200
_TIMEOUT_S, _RECYCLE_AFTER = 60, 20_000


class PageProcess:
    """Passes requests to the process, which runs only while there are visitors."""

    def __init__(self, context: Context, fork_server: ForkServer) -> None:
        start = partial(start_answering, context.volume, context.settings)
        self._process = OnDemand(fork_server, start, count=1, recycle_after=_RECYCLE_AFTER)
        self._turn, self._waiting = asyncio.Lock(), 0
        self._logged: LRUCache[str, str] = LRUCache(1000)

    def stop(self) -> None:
        self._process.stop()

    async def ask(self, request: web.Request, method: str, *arguments: Any) -> bytes:
        """The body that a method of `Answers` gives. If too many wait already, the request is turned away."""
        if self._waiting >= MAX_WAITING:
            raise web.HTTPServiceUnavailable(text="the map is busy\n", headers={"Retry-After": "2"})
        self._waiting += 1
        try:
            async with self._turn:
                if request.transport is None:  # a map that is panned drops the tiles that it no longer needs
                    raise web.HTTPServiceUnavailable(text="the visitor has left\n")
                answer: Answer = await self._process.call(method, arguments, timeout_s=_TIMEOUT_S)
        except ProcessLostError as error:
            log.warning("the map's process %s on %s, and will be replaced", error, one_line(request.path))
            raise web.HTTPServiceUnavailable(text=f"the map's process {error}\n") from None
        finally:
            self._waiting -= 1
        for name, cause in answer.problems.items():
            if self._logged.get(name) != cause:
                self._logged[name] = cause
                log.warning("%s: %s; the map goes without it", one_line(name), cause)
        return answer.body
