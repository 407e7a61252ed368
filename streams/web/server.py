"""/metrics, /healthz, /readyz and the page."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from aiohttp import web
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest

from storage.errors import InputError
from streams.health import Health
from streams.service import Service
from streams.status import store_status


@asynccontextmanager
async def serving(service: Service, health: Health) -> AsyncIterator[str]:
    """Yields the address."""
    settings = service.context.settings

    async def metrics(_: web.Request) -> web.Response:
        return web.Response(
            body=generate_latest(service.metrics.registry), headers={"Content-Type": CONTENT_TYPE_LATEST}
        )

    async def healthz(_: web.Request) -> web.Response:
        return _verdict(health.why_dead(service), "ok")

    async def readyz(_: web.Request) -> web.Response:
        return _verdict(await health.why_not_ready(service), "ready")

    async def status(_: web.Request) -> web.Response:
        return web.json_response(await asyncio.to_thread(store_status, service.context.volume, settings.nights))

    app = web.Application()
    app.add_routes(
        [
            web.get("/metrics", metrics),
            web.get("/healthz", healthz),
            web.get("/readyz", readyz),
            web.get("/", status),
            web.get("/api/status", status),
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


def _verdict(problem: str | None, otherwise: str) -> web.Response:
    return web.Response(text=f"{problem or otherwise}\n", status=503 if problem else 200)
