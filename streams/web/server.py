"""The routes. All are read-only."""

import asyncio
import os
from collections.abc import AsyncIterator
from contextlib import ExitStack, asynccontextmanager
from functools import partial
from pathlib import Path

from aiohttp import web
from aiohttp.typedefs import Handler
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest

from storage.errors import FormatError, InputError
from storage.store.catalog import Catalog
from storage.store.products import PRODUCTS
from storage.volumes.read_only import ReadOnly
from storage.volumes.volume import Volume
from streams.monitoring.status import store_status
from streams.service.health import Health
from streams.service.lifecycle import Service
from streams.web import page_files
from streams.web.errors import BadRequestError, NoFrameError
from streams.web.map_routes import MapRoutes
from streams.web.page_process import PageProcess

_HEADERS = {
    # The browser itself then refuses any request that would leave the service.
    "Content-Security-Policy": "default-src 'self'; img-src 'self' data:; base-uri 'none'; form-action 'none'",
    "X-Content-Type-Options": "nosniff",
}


@asynccontextmanager
async def serving(service: Service, health: Health) -> AsyncIterator[str]:
    """Serve the page, the tiles, the metrics and the probes over HTTP, and yield their address."""
    settings, routes = service.context.settings, _Routes(service, health)
    process = PageProcess(service.context, service.pool.fork_server)
    app = page_app(service.context.volume, process)
    app.add_routes(
        [
            web.get("/metrics", routes.metrics),
            web.get("/healthz", routes.healthz),
            web.get("/readyz", routes.readyz),
            web.get("/api/status", routes.status),
        ]
    )
    runner = web.AppRunner(app, access_log=None, shutdown_timeout=1)
    await runner.setup()
    try:
        try:
            await web.TCPSite(runner, settings.host, settings.port).start()
        except OSError as error:
            raise InputError(f"{settings.host}:{settings.port}", f"cannot listen here: {error.strerror}") from error
        yield f"http://{settings.host}:{runner.addresses[0][1]}/"
    finally:
        await runner.cleanup()
        process.stop()


def page_app(volume: Volume, process: PageProcess) -> web.Application:
    """The page, and the routes that need only a store."""
    app = web.Application(middlewares=[_errors_as_statuses])
    app.on_response_prepare.append(_add_headers)
    products = web.get("/products/{kind}/{name}/{asset}", partial(_product_file, volume))
    app.add_routes([*MapRoutes(process).table(), products, *page_files.table()])
    return app


class _Routes:
    def __init__(self, service: Service, health: Health) -> None:
        self._service, self._health, self._context = service, health, service.context

    async def metrics(self, _: web.Request) -> web.Response:
        body = generate_latest(self._service.metrics.registry)
        return web.Response(body=body, headers={"Content-Type": CONTENT_TYPE_LATEST})

    async def healthz(self, _: web.Request) -> web.Response:
        return _probe_reply(self._health.why_dead(self._service), "ok")

    async def readyz(self, _: web.Request) -> web.Response:
        return _probe_reply(await self._health.why_not_ready(self._service), "ready")

    async def status(self, _: web.Request) -> web.Response:
        return web.json_response(
            await asyncio.to_thread(store_status, self._context.volume, self._context.settings.nights)
        )


async def _product_file(volume: Volume, request: web.Request) -> web.StreamResponse:
    """Send a product's file. It is found through the catalog, so that nothing else can be named."""
    kind = PRODUCTS.get(request.match_info["kind"])
    if kind is None or not kind.downloadable:
        raise web.HTTPNotFound
    product = await asyncio.to_thread(Catalog(ReadOnly(volume)).get, kind, request.match_info["name"])
    asset = product.assets.get(request.match_info["asset"]) if product else None
    if asset is None:
        raise web.HTTPNotFound
    with ExitStack() as stack:
        path = await asyncio.to_thread(stack.enter_context, volume.local(asset.key))
        file = stack.enter_context(path.open("rb"))
        disposition = {"Content-Disposition": f'attachment; filename="{Path(asset.key).name}"'}
        response = web.StreamResponse(headers=disposition)
        response.content_length = os.fstat(file.fileno()).st_size
        await response.prepare(request)
        while request.method != "HEAD" and (block := await asyncio.to_thread(file.read, 1 << 20)):
            await response.write(block)
    return response


@web.middleware
async def _errors_as_statuses(request: web.Request, handler: Handler) -> web.StreamResponse:
    try:
        return await handler(request)
    except BadRequestError as error:
        raise web.HTTPBadRequest(text=f"{error}\n") from None
    except (NoFrameError, FormatError) as error:
        raise web.HTTPNotFound(text=f"{error}\n") from None
    except InputError as error:
        raise web.HTTPServiceUnavailable(text=f"{Path(error.name).name}: {error.cause}\n") from None
    except (ValueError, FileNotFoundError):  # a name that is none, or a product that has just expired
        raise web.HTTPNotFound from None
    except OSError:
        raise web.HTTPServiceUnavailable(text="the store does not answer\n") from None


async def _add_headers(_: web.Request, response: web.StreamResponse) -> None:
    response.headers.update(_HEADERS)
    response.headers.setdefault("Cache-Control", "no-cache")  # or an upgrade could leave a browser with old scripts


def _probe_reply(problem: str | None, otherwise: str) -> web.Response:
    return web.Response(text=f"{problem or otherwise}\n", status=503 if problem else 200)
