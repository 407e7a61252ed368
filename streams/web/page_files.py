"""The routes of the page's own files, and of the service worker that keeps them in a browser for offline use."""

import hashlib
import json
from functools import cache
from pathlib import Path

from aiohttp import web
from xstatic.pkg import leaflet

_PAGE, _LEAFLET = Path(__file__).parent / "page", Path(leaflet.BASE_DIR)
_WORKER = "service-worker.js"


def table() -> list[web.AbstractRouteDef]:
    # A service worker controls only the addresses beneath its own, so it is served from the top.
    return [
        web.get("/", _index),
        web.get(f"/{_WORKER}", _worker),
        web.static("/page", _PAGE),
        web.static("/leaflet", _LEAFLET),
    ]


async def _index(_: web.Request) -> web.FileResponse:
    return web.FileResponse(_PAGE / "index.html")


async def _worker(_: web.Request) -> web.Response:
    return web.Response(text=_worker_script(), content_type="text/javascript")


@cache
def _worker_script() -> str:
    """The worker, headed by the list of the page's files and their digest. So it changes whenever one of them does."""
    files = {f"page/{path.relative_to(_PAGE).as_posix()}": path for path in sorted(_PAGE.rglob("[!.]*.*"))}
    files |= {f"leaflet/{name}": _LEAFLET / name for name in ("leaflet.js", "leaflet.css")}
    version = hashlib.sha256(b"".join(path.read_bytes() for path in files.values())).hexdigest()[:16]
    head = f"const VERSION = {json.dumps(version)};\nconst FILES = {json.dumps(['./', *files])};\n\n"
    return head + (_PAGE / _WORKER).read_text()
