"""The page and its routes over a store, served from a thread of this process. It can be slowed and stopped."""

import asyncio
import threading

from aiohttp import web

from streams.web.answers import Answers, answer
from streams.web.server import page_app


class PageServer:
    def __init__(self, volume, settings):
        self.volume, self.settings, self.port, self.requests = volume, settings, 0, []
        self.delay_s = 0
        """Before each reply."""
        self.failing = ()
        """Requests whose paths start with one of these get status 503."""
        self._loop = asyncio.new_event_loop()
        threading.Thread(target=self._loop.run_forever, daemon=True).start()

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.stop()
        self._loop.call_soon_threadsafe(self._loop.stop)

    @property
    def url(self):
        return f"http://127.0.0.1:{self.port}/"

    def start(self):
        self._answers = Answers(self.volume, self.settings.fronts, self.settings)
        app = page_app(self.volume, self)
        app.middlewares.insert(0, self._link)
        self._runner = web.AppRunner(app, shutdown_timeout=0.01)
        self._run(self._runner.setup())
        self._run(web.TCPSite(self._runner, "127.0.0.1", self.port).start())
        self.port = self._runner.addresses[0][1]
        return self

    def stop(self):
        if self._runner:
            self._run(self._runner.cleanup())
        self._runner = None

    async def ask(self, _request, method, *arguments):
        """In place of the page's process."""
        return answer(self._answers, method, arguments).body

    @web.middleware
    async def _link(self, request, handler):
        self.requests.append(request.path_qs)
        await asyncio.sleep(self.delay_s)
        if request.path.startswith(self.failing):
            raise web.HTTPServiceUnavailable(text="the map is busy\n")
        return await handler(request)

    def _run(self, work):
        return asyncio.run_coroutine_threadsafe(work, self._loop).result()
